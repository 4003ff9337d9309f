#include "southbound/rib/probe/socket.h"

#include <linux/sock_diag.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>

#include "southbound/rib/kernel/netlink.h"

namespace pcc::rib::probe {
namespace {

// The kernel lowers this size to net.core.rmem_max and wmem_max.
constexpr int kBufferBytes = 4 << 20;

Address Unmapped(const in6_addr& address) {
  return Address::From(BytesOf(address).last(IN6_IS_ADDR_V4MAPPED(&address) ? 4 : 16));
}

void ReadAncillary(cmsghdr& header, Datagram& datagram) {
  const Bytes data(CMSG_DATA(&header), header.cmsg_len - CMSG_LEN(0));
  const auto is = [&](int level, int type) {
    return header.cmsg_level == level && header.cmsg_type == type;
  };
  if (is(SOL_SOCKET, SCM_TIMESTAMPNS) || is(SOL_SOCKET, SCM_TIMESTAMPING)) {
    const auto time = ReadAs<timespec>(data);
    datagram.at = std::chrono::seconds(time.tv_sec) + WallTime(time.tv_nsec);
  } else if (is(IPPROTO_IP, IP_TTL) || is(IPPROTO_IPV6, IPV6_HOPLIMIT)) {
    datagram.ttl = ReadAs<int>(data);
  } else if (is(IPPROTO_IP, IP_PKTINFO)) {
    datagram.destination = Address::From(BytesOf(ReadAs<in_pktinfo>(data).ipi_addr));
  } else if (is(IPPROTO_IPV6, IPV6_PKTINFO)) {
    datagram.destination = Unmapped(ReadAs<in6_pktinfo>(data).ipi6_addr);
  }
}

Datagram ReadDatagram(mmsghdr& received, const sockaddr_in6& sender) {
  msghdr& message = received.msg_hdr;
  Datagram datagram{.payload = {static_cast<uint8_t*>(message.msg_iov->iov_base), received.msg_len},
                    .truncated = (message.msg_flags & MSG_TRUNC) != 0};
  for (cmsghdr* header = CMSG_FIRSTHDR(&message); header != nullptr;
       header = CMSG_NXTHDR(&message, header)) {
    ReadAncillary(*header, datagram);
  }
  if (datagram.at == WallTime(0)) datagram.at = WallNow();
  if (sender.sin6_family != AF_INET && sender.sin6_family != AF_INET6) return datagram;
  datagram.reply_to = sender;
  datagram.source_port = ntohs(sender.sin6_port);
  datagram.source = sender.sin6_family == AF_INET6
                        ? Unmapped(sender.sin6_addr)
                        : Address::From(BytesOf(ReadAs<sockaddr_in>(BytesOf(sender)).sin_addr));
  return datagram;
}

}  // namespace

Inbox::Inbox(size_t longest_packet)
    : bytes_(std::make_unique_for_overwrite<uint8_t[]>(kPackets * longest_packet)) {
  for (int i = 0; i < kPackets; ++i) {
    slots_[i].part = {&bytes_[i * longest_packet], longest_packet};
    Prepare(i);
  }
}

void Inbox::Prepare(int index) {
  Slot& slot = slots_[index];
  slot.sender = {};
  messages_[index].msg_hdr = {.msg_name = &slot.sender,
                              .msg_namelen = sizeof slot.sender,
                              .msg_iov = &slot.part,
                              .msg_iovlen = 1,
                              .msg_control = slot.ancillary.data(),
                              .msg_controllen = slot.ancillary.size()};
}

WallTime WallNow() { return std::chrono::system_clock::now().time_since_epoch(); }

socklen_t ToSockaddr(const Address& address, uint16_t port, sockaddr_in6& out) {
  out = {.sin6_family = AF_INET6, .sin6_port = htons(port)};
  if (address.ipv6()) {
    out.sin6_addr = ReadAs<in6_addr>(address.view());
    return sizeof out;
  }
  const sockaddr_in ipv4{
      .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = ReadAs<in_addr>(address.view())};
  std::memcpy(&out, &ipv4, sizeof ipv4);
  return sizeof ipv4;
}

Socket::~Socket() {
  if (fd_ >= 0) close(fd_);
}

std::expected<Socket, int> Socket::Open(int family, int type, int protocol) {
  Socket opened;
  opened.fd_ = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
  if (!opened) return std::unexpected(errno);
  opened.Set(SOL_SOCKET, SO_RCVBUF, kBufferBytes);
  opened.Set(SOL_SOCKET, SO_SNDBUF, kBufferBytes);
  return opened;
}

std::expected<Socket, int> Socket::OpenUdp(const ListenAddress& listen) {
  auto opened = Open(listen.address.ipv6() ? AF_INET6 : AF_INET, SOCK_DGRAM, 0);
  if (!opened) return opened;
  opened->Set(SOL_SOCKET, SO_TIMESTAMPNS, 1);
  opened->Set(IPPROTO_IP, IP_PKTINFO, 1);
  opened->Set(IPPROTO_IP, IP_RECVTTL, 1);
  // RFC 7881 section 6.1.
  opened->Set(IPPROTO_IP, IP_TTL, 255);
  if (listen.address.ipv6()) {
    opened->Set(IPPROTO_IPV6, IPV6_V6ONLY, 0);
    opened->Set(IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
    opened->Set(IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1);
    opened->Set(IPPROTO_IPV6, IPV6_UNICAST_HOPS, 255);
  }
  sockaddr_in6 address{};
  const socklen_t length = ToSockaddr(listen.address, listen.port, address);
  if (bind(opened->fd_, reinterpret_cast<sockaddr*>(&address), length) != 0) {
    return std::unexpected(errno);
  }
  return opened;
}

void Socket::Set(int level, int option, int value) const {
  setsockopt(fd_, level, option, &value, sizeof value);
}

int Socket::Receive(Inbox& inbox, absl::FunctionRef<void(const Datagram&)> visit, int flags) const {
  const int count = recvmmsg(fd_, inbox.messages_.data(), Inbox::kPackets, flags, nullptr);
  for (int i = 0; i < count; ++i) {
    visit(ReadDatagram(inbox.messages_[i], inbox.slots_[i].sender));
    inbox.Prepare(i);
  }
  return std::max(count, 0);
}

bool Socket::Answer(const Datagram& request, pcep::ByteView payload) const {
  sockaddr_in6 to = request.reply_to;
  iovec part{const_cast<uint8_t*>(payload.data()), payload.size()};
  alignas(cmsghdr) uint8_t ancillary[CMSG_SPACE(sizeof(in6_pktinfo))] = {};
  msghdr message{.msg_name = &to, .msg_namelen = sizeof to, .msg_iov = &part, .msg_iovlen = 1};
  const auto send_from = [&](int level, int type, const auto& info) {
    message.msg_control = ancillary;
    message.msg_controllen = CMSG_SPACE(sizeof info);
    auto* const header = reinterpret_cast<cmsghdr*>(ancillary);
    header->cmsg_len = CMSG_LEN(sizeof info);
    header->cmsg_level = level;
    header->cmsg_type = type;
    std::memcpy(CMSG_DATA(header), &info, sizeof info);
  };
  // RFC 7881 section 6.1: for a probe to 127/8, the kernel chooses the source.
  const Address& own = request.destination;
  if (own.ipv6()) {
    send_from(IPPROTO_IPV6, IPV6_PKTINFO, in6_pktinfo{.ipi6_addr = ReadAs<in6_addr>(own.view())});
  } else if (own.bytes[0] != IN_LOOPBACKNET) {
    send_from(IPPROTO_IP, IP_PKTINFO, in_pktinfo{.ipi_spec_dst = ReadAs<in_addr>(own.view())});
  }
  return sendmsg(fd_, &message, 0) >= 0;
}

uint32_t Socket::Drops() const {
  uint32_t memory[SK_MEMINFO_VARS] = {};
  socklen_t size = sizeof memory;
  getsockopt(fd_, SOL_SOCKET, SO_MEMINFO, memory, &size);
  return memory[SK_MEMINFO_DROPS];
}

}  // namespace pcc::rib::probe
