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
constexpr std::chrono::milliseconds kLongestUnread{20};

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
    // systemd's RestrictAddressFamilies gives EAFNOSUPPORT.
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
  // With protocol 0 a packet socket receives nothing.
  auto direct = Socket::Open(AF_PACKET, SOCK_DGRAM, 0);
  if (!direct) return std::unexpected(direct.error());
  direct_.socket = std::move(*direct);
  AskForSendTimes(direct_.socket);
  if (auto srv6 = Socket::Open(AF_INET6, SOCK_RAW, IPPROTO_RAW)) {
    routed_.socket = std::move(*srv6);
    AskForSendTimes(routed_.socket);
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
  const Address any{.size = static_cast<uint8_t>(routed_.socket ? 16 : 4)};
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
  inlet.readable.emplace(loop_, inlet.socket.fd(), EV_READ | EV_PERSIST, run_);
  if (wakes_for_replies_) inlet.readable->Add();
}

void LinuxWire::WakeForReplies(bool wake) {
  if (std::exchange(wakes_for_replies_, wake) == wake) return;
  for (Inlet* inlet : {&stamp_, &sbfd_, &ipv4_tap_}) {
    if (inlet->readable) wake ? inlet->readable->Add() : inlet->readable->Cancel();
  }
}

void LinuxWire::RunAt(pcep::Time time, bool urgent) {
  const pcep::Time now = std::chrono::steady_clock::now();
  const bool behind = stamp_.behind || sbfd_.behind || ipv4_tap_.behind;
  WakeForReplies(urgent || behind || time > now + kLongestUnread);
  if (time == pcep::kNever) return timer_.Cancel();
  timer_.After(std::max(time, now) - now);
}

uint32_t LinuxWire::FindExits(const Course& course, bool doubtful) {
  hops_ = first_hops_->Find(course.sids.front(), doubtful, std::chrono::steady_clock::now());
  return std::clamp<size_t>(hops_.size(), 1, kMostExits);
}

void LinuxWire::Queue(const Course& course, uint32_t exit, pcep::ByteView payload, uint32_t tag) {
  if (course.mode == v1::PROBE_MODE_LOOPBACK && !course.source.ipv6() && !ipv4_tap_.socket) {
    const auto opened = OpenIpv4Tap();
    if (!opened) return unsent_.push_back({tag, std::strerror(opened.error()), /*busy=*/true});
  }
  packet_.clear();
  if (course.labelled()) AppendLabels(course, hops_[exit].labels, packet_);
  const bool bare_ipv6 = !course.labelled() || course.source.ipv6();
  const uint16_t protocol = !packet_.empty() ? ETH_P_MPLS_UC : bare_ipv6 ? ETH_P_IPV6 : ETH_P_IP;
  const Inlet& inlet = course.mode == v1::PROBE_MODE_SBFD ? sbfd_ : stamp_;
  if (auto written = AppendPacket(course, inlet.port, payload, packet_); !written) {
    return unsent_.push_back({tag, std::move(written.error())});
  }
  if (hops_.empty()) {
    sockaddr_in6 to{};
    const socklen_t to_size = ToSockaddr(std::get<Address>(course.sids.front()), 0, to);
    routed_.used = true;
    return routed_.outbox.Add(packet_, BytesOf(to).first(to_size), tag);
  }
  const FirstHops::Hop& hop = hops_[exit];
  if (!hop.failure.empty()) return unsent_.push_back({tag, hop.failure});
  LinkDestination to{.protocol = htons(protocol), .interface = hop.interface};
  to.address_size = std::min(hop.link_address.size(), to.address.size());
  std::copy_n(hop.link_address.begin(), to.address_size, to.address.begin());
  direct_.used = true;
  direct_.outbox.Add(packet_, BytesOf(to), tag);
}

std::vector<Wire::Unsent> LinuxWire::Flush() {
  for (Outlet* outlet : {&direct_, &routed_}) {
    outlet->outbox.Flush(outlet->socket, [this](uint32_t tag, int error) {
      unsent_.push_back({tag, std::strerror(error), /*busy=*/error == EAGAIN || error == ENOMEM});
    });
  }
  return std::exchange(unsent_, {});
}

bool LinuxWire::Drain(Inlet& inlet, absl::FunctionRef<void(const Datagram&)> visit) {
  if (!inlet.socket) return true;
  for (int total = 0; total < kRepliesPerSlice;) {
    const int count = inlet.socket.Receive(inbox_, visit);
    total += count;
    if (count == Inbox::kPackets) continue;
    // A queue that overflowed had more than one packet in it.
    if (total <= 1 && !inlet.behind) return true;
    inlet.behind = false;
    const uint32_t drops = inlet.socket.Drops();
    return std::exchange(inlet.drops, drops) == drops;
  }
  inlet.behind = true;
  return false;
}

bool LinuxWire::Receive(Receiver& receiver) {
  // Departures come first, since a reply is timed from its probe's. There are no more of them than
  // the last slice sent.
  const auto depart = [&](const Datagram& sent) { receiver.OnDeparture(sent.payload, sent.at); };
  for (const Outlet* outlet : {&direct_, &routed_}) {
    while (outlet->used &&
           outlet->socket.Receive(inbox_, depart, MSG_ERRQUEUE) == Inbox::kPackets) {
    }
  }
  const auto visit = [&](const Reply& reply) { receiver.OnReply(reply); };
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
