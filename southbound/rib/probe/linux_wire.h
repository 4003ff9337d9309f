// Sends probes down lists that need not be installed, and reads their replies. It needs
// CAP_NET_RAW.
//
// Probes leave by a packet socket, except those SRv6 probes that the kernel can route, which take a
// raw one. Each socket hands its packets back with the times at which they left. Replies come to
// two UDP sockets, one for S-BFD and one for the rest. The kernel drops an IPv4 packet that claims
// to be from this host, so loopback probes of that family are read from a second packet socket.
#pragma once

#include "southbound/rib/probe/first_hops.h"
#include "southbound/rib/probe/outbox.h"
#include "southbound/rib/probe/wire.h"

namespace pcc::rib::probe {

class LinuxWire final : public Wire {
 public:
  // `run` is called when a reply is waiting, after Wake(), and at the time given to RunAt().
  static std::expected<std::unique_ptr<LinuxWire>, std::string> Open(event_base* loop,
                                                                     std::function<void()> run);
  LinuxWire(event_base* loop, std::function<void()> run)
      : loop_(loop), run_(std::move(run)), timer_(loop, run_) {}

  void Configure(const v1::RibFile::Kernel& settings) { first_hops_->Configure(settings); }
  // Replies carry the time at which they came. So unless they are `urgent`, and if `time` is near,
  // they wait until then and cost no wake-up.
  void RunAt(pcep::Time time, bool urgent);

  Clocks Now() override { return {std::chrono::steady_clock::now(), WallNow()}; }
  uint32_t FindExits(const Course& course, bool doubtful) override;
  void Queue(const Course& course, uint32_t exit, pcep::ByteView payload, uint32_t tag) override;
  std::vector<Unsent> Flush() override;
  bool Receive(Receiver& receiver) override;
  void Wake() override { timer_.After({}); }

 private:
  struct Inlet {
    Socket socket;
    uint16_t port = 0;
    uint32_t drops = 0;
    // The last slice left replies unread.
    bool behind = false;
    std::optional<runtime::Event> readable;
  };

  struct Outlet {
    Socket socket;
    Outbox outbox;
    bool used = false;
  };

  std::expected<void, int> OpenSockets();
  std::expected<void, int> OpenPort(Inlet& inlet);
  std::expected<void, int> OpenIpv4Tap();
  void Listen(Inlet& inlet, Socket socket);
  void WakeForReplies(bool wake);
  bool Drain(Inlet& inlet, absl::FunctionRef<void(const Datagram&)> visit);

  event_base* const loop_;
  const std::function<void()> run_;
  runtime::Event timer_;
  std::unique_ptr<FirstHops> first_hops_;
  // What FindExits() last found.
  std::span<const FirstHops::Hop> hops_;
  Outlet direct_;
  // Closed if the kernel has no IPv6.
  Outlet routed_;
  Inlet stamp_;
  Inlet sbfd_;
  // The tap sees every IPv4 packet that the host receives, so it is opened only when a probe needs
  // it.
  Inlet ipv4_tap_;
  bool wakes_for_replies_ = true;
  pcep::Bytes packet_;
  std::vector<Unsent> unsent_;
  // A probe with the longest Segment Routing Header fits.
  Inbox inbox_{2304};
};

}  // namespace pcc::rib::probe
