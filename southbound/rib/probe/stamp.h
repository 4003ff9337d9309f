// STAMP's unauthenticated packets (RFC 8762 sections 4.2.1 and 4.3.1, RFC 8972 section 3).
//
//   offset     0         4    12     14    16   24        28   36     38  40   41
//   sender     sequence  T1   error  SSID  zeros
//   reflector  sequence  T3   error  SSID  T2   sequence  T1   error  0   TTL  zeros
//                                               '---- the sender's -----------'
#pragma once

#include <array>
#include <chrono>
#include <optional>

#include "pcep/wire/bytes.h"

namespace pcc::rib::probe {

inline constexpr size_t kStampSize = 44;

// Since 1970 by some router's clock, which may step.
using WallTime = std::chrono::nanoseconds;

// What a reply repeats of its probe.
struct StampEcho {
  uint32_t sequence = 0;
  uint64_t timestamp = 0;
};

struct StampReply {
  StampEcho echo;
  WallTime received{};
  WallTime sent{};
};

uint64_t ToNtp(WallTime time);

std::array<uint8_t, kStampSize> WriteStampProbe(const StampEcho& probe, uint16_t session);
// For a probe that has come back as it was sent.
std::optional<StampEcho> ReadStampProbe(pcep::ByteView packet);
std::optional<StampReply> ReadStampReply(pcep::ByteView packet);

// A stateless reflector's answer, as long as the probe. Nothing if it would have to be longer.
std::optional<pcep::Bytes> ReflectStamp(pcep::ByteView probe, uint8_t ttl, WallTime received,
                                        WallTime now);
// Whether the packet is one of ReflectStamp()'s recent answers, which another reflector has
// answered or an echo service has returned. To answer it would begin an endless exchange.
bool IsOwnReflection(pcep::ByteView packet, WallTime now);

}  // namespace pcc::rib::probe
