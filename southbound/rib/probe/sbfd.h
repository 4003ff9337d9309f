// The BFD control packet (RFC 5880 section 4.1) as Seamless BFD uses it (RFC 7880).
//
//   | version, diagnostic | state, P F C A D M | multiplier | length |
//   | my discriminator | your discriminator | desired TX | required RX | required echo RX |
#pragma once

#include <optional>

#include "pcep/wire/bytes.h"

namespace pcc::rib::probe {

struct SbfdPacket {
  enum State : uint8_t { kAdminDown, kDown, kInit, kUp };

  State state = kDown;
  bool poll = false;
  bool final = false;
  // Set by an initiator, and clear from a reflector.
  bool demand = false;
  uint8_t multiplier = 0;
  uint32_t my_discriminator = 0;
  uint32_t your_discriminator = 0;
  uint32_t desired_tx_us = 0;
  uint32_t required_rx_us = 0;

  // Nothing for a packet that RFC 5880 section 6.8.6 discards. Authentication is not supported.
  static std::optional<SbfdPacket> Read(pcep::ByteView packet);
  pcep::Bytes Write() const;
  // The reflector's answer (RFC 7880 section 7.2.2).
  SbfdPacket Reflected(uint32_t shortest_interval_us) const;
};

}  // namespace pcc::rib::probe
