// Requests and answers on a routing netlink socket.
#pragma once

#include <absl/functional/function_ref.h>
#include <libmnl/libmnl.h>
#include <linux/filter.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <expected>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace pcc::rib {

using Bytes = std::span<const uint8_t>;

template <typename T>
Bytes BytesOf(const T& value) {
  return {reinterpret_cast<const uint8_t*>(&value), sizeof value};
}

// Zeroes if `bytes` is too short.
template <typename T>
T ReadAs(Bytes bytes) {
  T value{};
  if (bytes.size() >= sizeof value) std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

// The payload of the attribute of this type among those in `bytes`; empty if there is none.
Bytes FindAttribute(Bytes bytes, uint16_t type);

// A netlink message's payload: a fixed header, then attributes.
template <typename Header>
struct Payload {
  explicit Payload(Bytes bytes)
      : header(ReadAs<Header>(bytes)),
        attributes(bytes.subspan(std::min<size_t>(bytes.size(), MNL_ALIGN(sizeof(Header))))) {}

  Bytes operator[](uint16_t type) const { return FindAttribute(attributes, type); }

  Header header;
  Bytes attributes;
};

class Request {
 public:
  template <typename Header>
  Request(uint16_t type, uint16_t flags, const Header& header) {
    buffer_.reserve(256);
    mnl_nlmsg_put_header(buffer_.data());
    message()->nlmsg_type = type;
    message()->nlmsg_flags = flags | NLM_F_REQUEST;
    Append(BytesOf(header));
  }

  void Put(uint16_t type, Bytes payload);
  void Put32(uint16_t type, uint32_t value) { Put(type, BytesOf(value)); }
  // Appends a header that starts with a 16-bit length, as those of attributes and next hops do.
  // Close() sets that length to cover all that has been added since.
  size_t Open(Bytes header);
  size_t OpenNest(uint16_t type) {
    return Open(BytesOf(nlattr{.nla_type = static_cast<uint16_t>(type | NLA_F_NESTED)}));
  }
  void Close(size_t opened);

  Bytes bytes() const { return buffer_; }
  nlmsghdr* message() { return reinterpret_cast<nlmsghdr*>(buffer_.data()); }

 private:
  void Append(Bytes bytes);

  std::vector<uint8_t> buffer_ = std::vector<uint8_t>(sizeof(nlmsghdr));
};

struct KernelError {
  int number = 0;
  // The error in words, with the kernel's own explanation if it gave one.
  std::string text;
};

// The kernel answers a routing request before the call that sends it returns, so nothing here
// waits.
class Netlink {
 public:
  using Visit = absl::FunctionRef<void(const nlmsghdr& header, Bytes payload)>;
  // Each request that failed, by its place in the batch, and why.
  using Failures = std::vector<std::pair<size_t, KernelError>>;

  // With `groups`, the socket is for Drain() alone.
  static std::expected<Netlink, KernelError> Open(std::span<const int> groups = {});
  // The kernel drops the notifications that the classic BPF `program` refuses.
  void Filter(std::span<sock_filter> program);

  // Sends the requests in one call. They take effect in order, and one failure stops no other.
  Failures Send(std::span<Request> requests);

  // Sends a request whose answers are to be read.
  std::expected<void, KernelError> Ask(Request request);
  // Visits up to 32 KiB of those answers; true if more follow. A dump during which its table has
  // changed ends with EINTR.
  std::expected<bool, KernelError> Read(Visit visit);

  // Visits some of the notifications that are waiting.
  enum class Drained { kAll, kSome, kOverflowed };
  Drained Drain(Visit visit);

  int fd() const { return mnl_socket_get_fd(socket_.get()); }
  uint32_t port() const { return mnl_socket_get_portid(socket_.get()); }

 private:
  // Visits the messages of one datagram. Returns 0, or the error number.
  int Receive(Visit visit);

  std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_{nullptr, mnl_socket_close};
  std::vector<uint8_t> buffer_ = std::vector<uint8_t>(1 << 16);
  uint32_t sequence_ = 0;
  bool interrupted_ = false;
};

}  // namespace pcc::rib
