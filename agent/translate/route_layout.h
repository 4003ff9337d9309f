// The few facts of the SR and SRv6 subobjects' layout that the fast paths use. Everything else goes
// through the codec.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "pcep/wire/bytes.h"

namespace pcc::route_layout {

inline constexpr uint8_t kLoose = 0x80;
inline constexpr uint8_t kAsNumber = 32;
inline constexpr uint8_t kSr = 36;
inline constexpr uint8_t kSrv6 = 40;

// Masks of a subobject's fourth byte (RFC 8664 and RFC 9603, section 4.3.1 of each; RFC 9933).
inline constexpr uint8_t kSrNoSid = 0x04;
inline constexpr uint8_t kSrNoNai = 0x08;
inline constexpr uint8_t kSrv6NoSid = 0x01;
inline constexpr uint8_t kSrv6NoNai = 0x02;
inline constexpr uint8_t kAlgorithm = 0x10;

// A strict hop with a label and nothing else: type 36, length 8, no NAI type, flags F and M.
inline constexpr size_t kPlainLabelSize = 8;
inline constexpr uint32_t kPlainLabelHead = 0x24080009;

inline void PutPlainLabel(uint32_t label, char* out) {
  const uint64_t hop = pcep::NetworkOrder(uint64_t{kPlainLabelHead} << 32 | label << 12);
  std::memcpy(out, &hop, sizeof hop);
}

}  // namespace pcc::route_layout
