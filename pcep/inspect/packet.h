#pragma once

#include <cstdint>
#include <optional>

#include "pcep/wire/bytes.h"
#include "pcep/wire/socket_address.h"

namespace pcep::inspect {

enum class LinkType : uint8_t { kEthernet, kRawIp, kLoopback, kLinuxCooked, kLinuxCookedV2 };

struct TcpSegment {
  SocketAddress source;
  SocketAddress destination;
  uint32_t sequence = 0;
  std::optional<uint32_t> acknowledged;
  bool syn = false;
  ByteView payload;
  size_t uncaptured = 0;  // Bytes of payload beyond the capture's snapshot length.
};

// Empty for anything but TCP over IPv4 or IPv6, and for IP fragments.
std::optional<TcpSegment> ParsePacket(LinkType link, ByteView packet);

}  // namespace pcep::inspect
