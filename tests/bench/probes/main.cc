// The two ends of a veth pair, for the benchmark of probes. Each runs until it is killed.
//
//   bench_probes far-end INTERFACE      returns each labelled packet without its labels
//   bench_probes floor INTERFACE RATE   sends that many probes a second, and reads them back
//
// The floor is the least that probing can cost: one ready-made packet, no timestamps, and one
// wake-up and two system calls for each batch.
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <span>
#include <string_view>
#include <thread>

#include "tests/bench/load/common.h"

namespace bench {
namespace {

constexpr size_t kBatch = 256;
constexpr size_t kLabelSize = 4;

// A packet socket that receives one protocol on one interface.
int Open(int interface, uint16_t protocol) {
  constexpr int kBufferBytes = 64 << 20;
  const int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
  const sockaddr_ll link{
      .sll_family = AF_PACKET, .sll_protocol = htons(protocol), .sll_ifindex = interface};
  if (fd < 0 || bind(fd, reinterpret_cast<const sockaddr*>(&link), sizeof link) != 0) {
    Fail("cannot open a packet socket: {}", std::strerror(errno));
  }
  setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &kBufferBytes, sizeof kBufferBytes);
  return fd;
}

// Packets, and the messages that describe them to the kernel.
struct Batch {
  Batch() {
    for (size_t i = 0; i < kBatch; ++i) {
      parts[i] = {packets[i].data(), packets[i].size()};
      messages[i].msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1};
    }
  }

  // driver/probe_scenarios.py gives both ends this address.
  void AddressTo(int interface, uint16_t protocol) {
    to = {.sll_family = AF_PACKET,
          .sll_protocol = htons(protocol),
          .sll_ifindex = interface,
          .sll_halen = ETH_ALEN,
          .sll_addr = {2, 0, 0, 0, 0, 1}};
    for (mmsghdr& message : messages) {
      message.msg_hdr.msg_name = &to;
      message.msg_hdr.msg_namelen = sizeof to;
    }
  }

  std::array<std::array<uint8_t, 128>, kBatch> packets{};
  std::array<iovec, kBatch> parts{};
  std::array<mmsghdr, kBatch> messages{};
  sockaddr_ll to{};
};

// It polls, because waking it would cost the sender time that a real link does not.
[[noreturn]] void ServeFarEnd(int interface) {
  const int fd = Open(interface, ETH_P_MPLS_UC);
  Batch in;
  Batch out;
  out.AddressTo(interface, ETH_P_IP);
  while (true) {
    const size_t count = std::max(recvmmsg(fd, in.messages.data(), kBatch, 0, nullptr), 0);
    for (size_t i = 0; i < count; ++i) {
      std::span<uint8_t> rest(in.packets[i].data(), in.messages[i].msg_len);
      for (bool bottom = false; !bottom && rest.size() >= kLabelSize;) {
        bottom = (rest[2] & 1) != 0;
        rest = rest.subspan(kLabelSize);
      }
      out.parts[i] = {rest.data(), rest.size()};
    }
    sendmmsg(fd, out.messages.data(), count, 0);
    if (count < kBatch) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

[[noreturn]] void RunFloor(int interface, size_t rate) {
  // As long as pcc-rib's own tick.
  constexpr std::chrono::milliseconds kTick{5};
  // Three labels, then the IPv4 and UDP headers and a STAMP probe.
  constexpr size_t kProbeSize = 3 * kLabelSize + 20 + 8 + 44;
  const size_t count = std::clamp<size_t>(rate * kTick / std::chrono::seconds(1), 1, kBatch);
  const int fd = Open(interface, ETH_P_IP);
  Batch in;
  Batch out;
  out.AddressTo(interface, ETH_P_MPLS_UC);
  out.packets[0][2 * kLabelSize + 2] = 1;
  out.parts.fill({out.packets[0].data(), kProbeSize});
  for (Clock::time_point next = Clock::now();; next += kTick) {
    std::this_thread::sleep_until(next);
    recvmmsg(fd, in.messages.data(), kBatch, 0, nullptr);
    sendmmsg(fd, out.messages.data(), count, 0);
  }
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  const int interface = argc > 2 ? static_cast<int>(if_nametoindex(argv[2])) : 0;
  if (interface != 0 && argc == 3 && std::string_view(argv[1]) == "far-end") {
    bench::ServeFarEnd(interface);
  }
  if (interface != 0 && argc == 4 && std::string_view(argv[1]) == "floor") {
    bench::RunFloor(interface, std::strtoul(argv[3], nullptr, 10));
  }
  bench::Fail("usage: bench_probes far-end INTERFACE | floor INTERFACE RATE");
}
