#include "southbound/rib/kernel/netlink.h"

#include <sys/socket.h>

#include <algorithm>
#include <cerrno>

namespace pcc::rib {
namespace {

// Room for some 30,000 notifications. The memory is used only while they wait.
constexpr int kReceiveBuffer = 16 << 20;
constexpr int kNotificationsPerDrain = 256;

std::unexpected<KernelError> SystemError(int number) {
  return std::unexpected(KernelError{number, std::strerror(number)});
}

Bytes PayloadOf(const nlmsghdr* header) {
  return {static_cast<const uint8_t*>(mnl_nlmsg_get_payload(header)),
          mnl_nlmsg_get_payload_len(header)};
}

std::unexpected<KernelError> Refusal(const nlmsghdr* header, int number) {
  auto error = SystemError(number);
  if (header->nlmsg_type == NLMSG_ERROR && (header->nlmsg_flags & NLM_F_ACK_TLVS) != 0) {
    const Bytes words = Payload<nlmsgerr>(PayloadOf(header))[NLMSGERR_ATTR_MSG];
    if (words.size() > 1) error.error().text.append(": ").append(words.begin(), words.end() - 1);
  }
  return error;
}

}  // namespace

Bytes FindAttribute(Bytes bytes, uint16_t type) {
  const auto* attribute = reinterpret_cast<const nlattr*>(bytes.data());
  const uint8_t* const end = bytes.data() + bytes.size();
  for (; mnl_attr_ok(attribute, end - reinterpret_cast<const uint8_t*>(attribute));
       attribute = mnl_attr_next(attribute)) {
    if (mnl_attr_get_type(attribute) != type) continue;
    return {static_cast<const uint8_t*>(mnl_attr_get_payload(attribute)),
            mnl_attr_get_payload_len(attribute)};
  }
  return {};
}

void Request::Append(Bytes bytes) {
  const size_t start = buffer_.size();
  buffer_.resize(start + MNL_ALIGN(bytes.size()));
  std::ranges::copy(bytes, buffer_.data() + start);
  message()->nlmsg_len = buffer_.size();
}

void Request::Put(uint16_t type, Bytes payload) {
  buffer_.resize(buffer_.size() + MNL_ATTR_HDRLEN + MNL_ALIGN(payload.size()));
  mnl_attr_put(message(), type, payload.size(), payload.data());
}

size_t Request::Open(Bytes header) {
  const size_t start = buffer_.size();
  Append(header);
  return start;
}

void Request::Close(size_t opened) {
  const uint16_t length = buffer_.size() - opened;
  std::memcpy(&buffer_[opened], &length, sizeof length);
}

std::expected<Netlink, KernelError> Netlink::Open(std::span<const int> groups) {
  Netlink netlink;
  netlink.socket_.reset(mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK));
  mnl_socket* const socket = netlink.socket_.get();
  if (socket == nullptr || mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID) < 0) {
    return SystemError(errno);
  }
  for (const int option : {NETLINK_CAP_ACK, NETLINK_EXT_ACK, NETLINK_GET_STRICT_CHK}) {
    int on = 1;
    if (mnl_socket_setsockopt(socket, option, &on, sizeof on) < 0) return SystemError(errno);
  }
  // Without CAP_NET_ADMIN, the second option gives what net.core.rmem_max allows.
  for (const int option : {SO_RCVBUFFORCE, SO_RCVBUF}) {
    const int size = kReceiveBuffer;
    if (setsockopt(netlink.fd(), SOL_SOCKET, option, &size, sizeof size) == 0) break;
  }
  for (int group : groups) {
    if (mnl_socket_setsockopt(socket, NETLINK_ADD_MEMBERSHIP, &group, sizeof group) < 0) {
      return SystemError(errno);
    }
  }
  return netlink;
}

// A filter only saves work, so it is no error to lack one.
void Netlink::Filter(std::span<sock_filter> program) {
  const sock_fprog filter{static_cast<uint16_t>(program.size()), program.data()};
  setsockopt(fd(), SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter);
}

int Netlink::Receive(Visit visit) {
  int left = mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size());
  if (left < 0) return errno;
  for (const auto* header = reinterpret_cast<const nlmsghdr*>(buffer_.data());
       mnl_nlmsg_ok(header, left); header = mnl_nlmsg_next(header, &left)) {
    visit(*header, PayloadOf(header));
  }
  return 0;
}

// No request asks for an acknowledgement, so only the failures are answered.
Netlink::Failures Netlink::Send(std::span<Request> requests) {
  const uint32_t first = sequence_ + 1;
  std::vector<uint8_t> batch;
  for (Request& request : requests) {
    request.message()->nlmsg_seq = ++sequence_;
    batch.insert(batch.end(), request.bytes().begin(), request.bytes().end());
  }
  Failures failures;
  int error = mnl_socket_sendto(socket_.get(), batch.data(), batch.size()) < 0 ? errno : 0;
  while (error == 0) {
    error = Receive([&](const nlmsghdr& header, Bytes payload) {
      const uint32_t index = header.nlmsg_seq - first;
      if (header.nlmsg_type != NLMSG_ERROR || index >= requests.size()) return;
      failures.emplace_back(index, Refusal(&header, -ReadAs<int>(payload)).error());
    });
  }
  if (error == EAGAIN) return failures;
  failures.clear();
  for (size_t i = 0; i < requests.size(); ++i) failures.emplace_back(i, SystemError(error).error());
  return failures;
}

std::expected<void, KernelError> Netlink::Ask(Request request) {
  nlmsghdr* const message = request.message();
  message->nlmsg_seq = ++sequence_;
  // A dump ends with NLMSG_DONE and is not acknowledged.
  message->nlmsg_flags |= NLM_F_ACK;
  interrupted_ = false;
  if (mnl_socket_sendto(socket_.get(), message, message->nlmsg_len) < 0) return SystemError(errno);
  return {};
}

std::expected<bool, KernelError> Netlink::Read(Visit visit) {
  std::expected<bool, KernelError> more = true;
  const int error = Receive([&](const nlmsghdr& header, Bytes payload) {
    if (header.nlmsg_seq != sequence_) return;
    interrupted_ |= (header.nlmsg_flags & NLM_F_DUMP_INTR) != 0;
    if (header.nlmsg_type != NLMSG_ERROR && header.nlmsg_type != NLMSG_DONE) {
      visit(header, payload);
    } else if (const int result = ReadAs<int>(payload); result < 0) {
      more = Refusal(&header, -result);
    } else if (interrupted_) {
      more = SystemError(EINTR);
    } else {
      more = false;
    }
  });
  return error != 0 ? SystemError(error) : more;
}

Netlink::Drained Netlink::Drain(Visit visit) {
  for (int reads = 0; reads < kNotificationsPerDrain; ++reads) {
    const int error = Receive(visit);
    if (error != 0) return error == EAGAIN ? Drained::kAll : Drained::kOverflowed;
  }
  return Drained::kSome;
}

}  // namespace pcc::rib
