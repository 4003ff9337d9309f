#include "southbound/rib/probe/linux_wire.h"

#include <event2/event.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/net_tstamp.h>

#include <cerrno>
#include <cstring>
#include <random>

namespace pcc::rib::probe {
namespace {

constexpr int kRepliesPerSlice = 256;

// sockaddr_ll, with room for the longest link-layer address.
struct LinkDestination {
  uint16_t family = AF_PACKET;
  uint16_t protocol = 0;
  uint32_t interface = 0;
  uint16_t hardware_type = 0;
  uint8_t packet_type = 0;
  uint8_t address_size = 0;
  std::array<uint8_t, 32> address{};
};
static_assert(offsetof(LinkDestination, address) == offsetof(sockaddr_ll, sll_addr));

// The time is taken before the link's queue, in which traffic waits too.
void AskForSendTimes(const Socket& socket) {
  socket.Set(SOL_SOCKET, SO_TIMESTAMPING, SOF_TIMESTAMPING_TX_SCHED | SOF_TIMESTAMPING_SOFTWARE);
}

}  // namespace

std::expected<std::unique_ptr<LinuxWire>, std::string> LinuxWire::Open(event_base* loop,
                                                                       std::function<void()> run) {
  auto wire = std::make_unique<LinuxWire>(loop, std::move(run));
  if (const auto opened = wire->OpenSockets(); !opened) {
    // systemd's RestrictAddressFamilies gives the second.
    if (opened.error() == EPERM || opened.error() == EAFNOSUPPORT) {
      return std::unexpected("probes need CAP_NET_RAW and packet sockets");
    }
    return std::unexpected(std::string("cannot open sockets for probes: ") +
                           std::strerror(opened.error()));
  }
  auto first_hops = FirstHops::Open(loop);
  if (!first_hops) {
    return std::unexpected("cannot read the kernel's tables for probes: " +
                           first_hops.error().text);
  }
  wire->first_hops_ = std::move(*first_hops);
  return wire;
}

std::expected<void, int> LinuxWire::OpenSockets() {
  // With protocol 0 it receives nothing.
  auto labelled = Socket::Open(AF_PACKET, SOCK_DGRAM, 0);
  if (!labelled) return std::unexpected(labelled.error());
  labelled_ = std::move(*labelled);
  AskForSendTimes(labelled_);
  if (auto srv6 = Socket::Open(AF_INET6, SOCK_RAW, IPPROTO_RAW)) {
    srv6_ = std::move(*srv6);
    AskForSendTimes(srv6_);
  }
  if (auto opened = OpenPort(stamp_); !opened) return opened;
  // RFC 7881 section 2 has a port for each session. Ours share one, and differ in discriminator.
  return OpenPort(sbfd_);
}

std::expected<void, int> LinuxWire::OpenPort(Inlet& inlet) {
  constexpr int kAttempts = 100;
  std::random_device random;
  // The range that BFD reflectors expect (RFC 5881 section 4).
  std::uniform_int_distribution<uint16_t> ports(49152, 65535);
  const Address any{.size = static_cast<uint8_t>(srv6_ ? 16 : 4)};
  for (int attempt = 1;; ++attempt) {
    inlet.port = ports(random);
    auto socket = Socket::OpenUdp({any, inlet.port});
    if (socket) {
      Listen(inlet, std::move(*socket));
      return {};
    }
    if (socket.error() != EADDRINUSE || attempt == kAttempts)
      return std::unexpected(socket.error());
  }
}

std::expected<void, int> LinuxWire::OpenIpv4Tap() {
  auto tap = Socket::Open(AF_PACKET, SOCK_DGRAM, 0);
  if (!tap) return std::unexpected(tap.error());
  // UDP to this host, from our port to our port, and from the address that it is for. A jump counts
  // the instructions that it skips.
  sock_filter program[] = {
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 9),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_UDP, 0, 10),
      BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0),
      BPF_STMT(BPF_LD | BPF_W | BPF_IND, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, uint32_t{stamp_.port} << 16 | stamp_.port, 0, 7),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 12),
      BPF_STMT(BPF_MISC | BPF_TAX, 0),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 16),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_X, 0, 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, static_cast<uint32_t>(SKF_AD_OFF + SKF_AD_PKTTYPE)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_HOST, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
      BPF_STMT(BPF_RET | BPF_K, 0),
  };
  const sock_fprog filter{std::size(program), program};
  const sockaddr_ll every_link{.sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_IP)};
  tap->Set(SOL_SOCKET, SO_TIMESTAMPNS, 1);
  if (setsockopt(tap->fd(), SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) != 0 ||
      bind(tap->fd(), reinterpret_cast<const sockaddr*>(&every_link), sizeof every_link) != 0) {
    return std::unexpected(errno);
  }
  Listen(ipv4_tap_, std::move(*tap));
  return {};
}

void LinuxWire::Listen(Inlet& inlet, Socket socket) {
  inlet.socket = std::move(socket);
  inlet.readable.emplace(loop_, inlet.socket.fd(), EV_READ | EV_PERSIST, run_).Add();
}

void LinuxWire::RunAt(pcep::Time time) {
  if (time == pcep::kNever) return timer_.Cancel();
  timer_.After(std::max(time - std::chrono::steady_clock::now(), pcep::Duration{}));
}

Wire::Sent LinuxWire::Send(const Course& course, pcep::ByteView payload, uint32_t turn) {
  if (course.mode == v1::PROBE_MODE_LOOPBACK && !course.source.ipv6() && !ipv4_tap_.socket) {
    const auto opened = OpenIpv4Tap();
    if (!opened) return {.failure = std::strerror(opened.error()), .busy = true};
  }
  const Inlet& inlet = course.mode == v1::PROBE_MODE_SBFD ? sbfd_ : stamp_;
  const auto packet = WritePacket(course, inlet.port, payload);
  if (!packet) return {.failure = packet.error()};
  if (course.labelled()) return SendLabelled(course, *packet, turn);
  sockaddr_in6 to{};
  const socklen_t to_size = ToSockaddr(std::get<Address>(course.sids.front()), 0, to);
  return Transmit(srv6_, *packet, &to, to_size);
}

Wire::Sent LinuxWire::SendLabelled(const Course& course, pcep::ByteView packet, uint32_t turn) {
  auto hop = first_hops_->Find(std::get<Label>(course.sids.front()), turn, Now().steady);
  if (!hop) return {.failure = std::move(hop.error())};
  for (const Sid& sid : std::span(course.sids).subspan(1)) {
    hop->labels.push_back(std::get<Label>(sid));
  }
  const uint16_t bare = course.source.ipv6() ? ETH_P_IPV6 : ETH_P_IP;
  LinkDestination to{.protocol = htons(hop->labels.empty() ? bare : ETH_P_MPLS_UC),
                     .interface = hop->interface};
  to.address_size = std::min(hop->link_address.size(), to.address.size());
  std::copy_n(hop->link_address.begin(), to.address_size, to.address.begin());
  return Transmit(labelled_, PushLabels(hop->labels, packet), &to, sizeof to);
}

Wire::Sent LinuxWire::Transmit(const Socket& socket, pcep::ByteView packet, const void* to,
                               socklen_t to_size) {
  Sent sent{.at = WallNow()};
  if (sendto(socket.fd(), packet.data(), packet.size(), 0, static_cast<const sockaddr*>(to),
             to_size) < 0) {
    sent.busy = errno == EAGAIN || errno == ENOMEM;
    sent.failure = std::strerror(errno);
  }
  // The kernel hands the packet back with its time, unless it is still waiting for a neighbour.
  while (const auto copy = socket.Receive(buffer_, MSG_ERRQUEUE)) {
    if (copy->payload.size() >= packet.size() &&
        std::ranges::equal(copy->payload.last(packet.size()), packet)) {
      sent.at = copy->at;
    }
  }
  return sent;
}

bool LinuxWire::Drain(Inlet& inlet, absl::FunctionRef<void(const Datagram&)> visit) {
  if (!inlet.socket) return true;
  for (int count = 0; count < kRepliesPerSlice; ++count) {
    const auto datagram = inlet.socket.Receive(buffer_);
    if (datagram) {
      visit(*datagram);
      continue;
    }
    // A queue that overflowed had more than one packet in it.
    if (count <= 1) return true;
    const uint32_t drops = inlet.socket.Drops();
    return std::exchange(inlet.drops, drops) == drops;
  }
  return false;
}

bool LinuxWire::Receive(Visit visit) {
  bool whole = Drain(stamp_, [&](const Datagram& got) {
    const bool own = got.source_port == stamp_.port && got.source == got.destination;
    // With accept_local the kernel delivers what the tap has seen too.
    if (own && !got.source.ipv6()) return;
    visit({own ? v1::PROBE_MODE_LOOPBACK : v1::PROBE_MODE_STAMP, got.source_port, got.payload,
           got.at});
  });
  whole &= Drain(sbfd_, [&](const Datagram& got) {
    visit({v1::PROBE_MODE_SBFD, got.source_port, got.payload, got.at});
  });
  whole &= Drain(ipv4_tap_, [&](const Datagram& got) {
    visit({v1::PROBE_MODE_LOOPBACK, stamp_.port,
           ReadIpv4Udp(got.payload).value_or(pcep::ByteView()), got.at});
  });
  return whole;
}

}  // namespace pcc::rib::probe
