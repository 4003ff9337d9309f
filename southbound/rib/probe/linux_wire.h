// Sends probes down lists that need not be installed, and reads their replies. It needs
// CAP_NET_RAW.
//
// Labelled probes leave by a packet socket, and SRv6 probes by a raw one. Replies come to two UDP
// sockets, one for S-BFD and one for the rest. The kernel drops an IPv4 packet that claims to be
// from this host, so loopback probes of that family are read from a second packet socket.
#pragma once

#include "southbound/rib/probe/first_hops.h"
#include "southbound/rib/probe/socket.h"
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
  void RunAt(pcep::Time time);

  Clocks Now() override { return {std::chrono::steady_clock::now(), WallNow()}; }
  Sent Send(const Course& course, pcep::ByteView payload, uint32_t turn) override;
  bool Receive(Visit visit) override;
  void Wake() override { timer_.After({}); }

 private:
  struct Inlet {
    Socket socket;
    uint16_t port = 0;
    uint32_t drops = 0;
    std::optional<runtime::Event> readable;
  };

  std::expected<void, int> OpenSockets();
  std::expected<void, int> OpenPort(Inlet& inlet);
  std::expected<void, int> OpenIpv4Tap();
  void Listen(Inlet& inlet, Socket socket);
  Sent SendLabelled(const Course& course, pcep::ByteView packet, uint32_t turn);
  Sent Transmit(const Socket& socket, pcep::ByteView packet, const void* to, socklen_t to_size);
  bool Drain(Inlet& inlet, absl::FunctionRef<void(const Datagram&)> visit);

  event_base* const loop_;
  const std::function<void()> run_;
  runtime::Event timer_;
  std::unique_ptr<FirstHops> first_hops_;
  Socket labelled_;
  // Closed if the kernel has no IPv6.
  Socket srv6_;
  Inlet stamp_;
  Inlet sbfd_;
  // It sees every IPv4 packet that the host receives, so it is opened only for the first such
  // probe.
  Inlet ipv4_tap_;
  std::array<uint8_t, 4096> buffer_{};
};

}  // namespace pcc::rib::probe
