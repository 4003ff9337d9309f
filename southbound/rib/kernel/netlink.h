// Requests and answers on a routing netlink socket.
#pragma once

#include <absl/functional/function_ref.h>
#include <libmnl/libmnl.h>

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

  nlmsghdr* message() { return reinterpret_cast<nlmsghdr*>(buffer_.data()); }

 private:
  void Append(Bytes bytes);

  std::vector<uint8_t> buffer_ = std::vector<uint8_t>(sizeof(nlmsghdr));
};

struct KernelError {
  int number = 0;
  // With the kernel's own explanation, if it gave one.
  std::string text;
};

class Netlink {
 public:
  using Answers = std::vector<std::vector<uint8_t>>;

  // With `groups`, the socket does not block and is for Drain() alone.
  static std::expected<Netlink, KernelError> Open(std::span<const int> groups = {});

  // Returns the payloads of the answers. A dump that the kernel interrupts is taken again.
  std::expected<Answers, KernelError> Talk(Request request);
  // Visits the notifications that are waiting. False if some were lost.
  bool Drain(absl::FunctionRef<void(const nlmsghdr& header, Bytes payload)> visit);

  int fd() const { return mnl_socket_get_fd(socket_.get()); }
  uint32_t port() const { return mnl_socket_get_portid(socket_.get()); }

 private:
  std::expected<Answers, KernelError> TalkOnce(Request& request);

  std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_{nullptr, mnl_socket_close};
  std::vector<uint8_t> buffer_ = std::vector<uint8_t>(1 << 17);
  uint32_t sequence_ = 0;
};

}  // namespace pcc::rib
