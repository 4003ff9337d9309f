#include "southbound/rib/kernel/netlink.h"

#include <algorithm>
#include <cerrno>

namespace pcc::rib {
namespace {

constexpr int kDumpAttempts = 5;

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
  netlink.socket_.reset(
      mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | (groups.empty() ? 0 : SOCK_NONBLOCK)));
  mnl_socket* const socket = netlink.socket_.get();
  if (socket == nullptr || mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID) < 0) {
    return SystemError(errno);
  }
  for (const int option : {NETLINK_CAP_ACK, NETLINK_EXT_ACK, NETLINK_GET_STRICT_CHK}) {
    int on = 1;
    if (mnl_socket_setsockopt(socket, option, &on, sizeof on) < 0) return SystemError(errno);
  }
  for (int group : groups) {
    if (mnl_socket_setsockopt(socket, NETLINK_ADD_MEMBERSHIP, &group, sizeof group) < 0) {
      return SystemError(errno);
    }
  }
  return netlink;
}

std::expected<Netlink::Answers, KernelError> Netlink::Talk(Request request) {
  for (int attempt = 1;; ++attempt) {
    auto answers = TalkOnce(request);
    if (answers || answers.error().number != EINTR || attempt == kDumpAttempts) return answers;
  }
}

std::expected<Netlink::Answers, KernelError> Netlink::TalkOnce(Request& request) {
  nlmsghdr* const message = request.message();
  message->nlmsg_seq = ++sequence_;
  // A dump ends with NLMSG_DONE and is not acknowledged.
  message->nlmsg_flags |= NLM_F_ACK;
  if (mnl_socket_sendto(socket_.get(), message, message->nlmsg_len) < 0) return SystemError(errno);
  Answers answers;
  bool interrupted = false;
  for (;;) {
    int left = mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size());
    if (left < 0 && errno == EINTR) continue;
    if (left < 0) return SystemError(errno);
    for (const auto* header = reinterpret_cast<const nlmsghdr*>(buffer_.data());
         mnl_nlmsg_ok(header, left); header = mnl_nlmsg_next(header, &left)) {
      if (header->nlmsg_seq != sequence_) continue;
      interrupted |= (header->nlmsg_flags & NLM_F_DUMP_INTR) != 0;
      const Bytes payload = PayloadOf(header);
      if (header->nlmsg_type != NLMSG_ERROR && header->nlmsg_type != NLMSG_DONE) {
        answers.emplace_back(payload.begin(), payload.end());
        continue;
      }
      if (const int error = ReadAs<int>(payload); error < 0) return Refusal(header, -error);
      if (interrupted) return SystemError(EINTR);
      return answers;
    }
  }
}

bool Netlink::Drain(absl::FunctionRef<void(const nlmsghdr&, Bytes)> visit) {
  // Bounded, so that a storm of notifications cannot keep the caller from its signals.
  constexpr int kMostReads = 4096;
  bool complete = true;
  for (int reads = 0; reads < kMostReads; ++reads) {
    int left = mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size());
    if (left < 0 && errno == EAGAIN) break;
    if (left < 0) complete = false;
    for (const auto* header = reinterpret_cast<const nlmsghdr*>(buffer_.data());
         mnl_nlmsg_ok(header, left); header = mnl_nlmsg_next(header, &left)) {
      visit(*header, PayloadOf(header));
    }
  }
  return complete;
}

}  // namespace pcc::rib
