// The small numbers by which the parts of the agent name things to each other.
#pragma once

#include <cstddef>
#include <cstdint>

namespace pcc {

using PlspId = uint32_t;
// 0 and 0xFFFFF are reserved (RFC 8231 section 7.3).
inline constexpr PlspId kMaxPlspId = 0xFFFFE;

// A configured PCE's place among the others, which it keeps for as long as any LSP refers to it.
using PeerSlot = uint8_t;
inline constexpr size_t kMaxPeers = 32;
inline constexpr PeerSlot kNoPeer = 0xFF;
using PeerMask = uint32_t;
inline PeerMask MaskOf(PeerSlot slot) { return PeerMask{1} << slot; }

// Names one TCP connection. It is never reused, so news of an old connection is harmless.
using LinkId = uint64_t;

// A PCUpd or PCInitiate that is owed an answer, for as long as its session lasts.
struct Requester {
  PeerSlot peer = kNoPeer;
  LinkId link = 0;
  uint32_t srp_id = 0;
  bool srp_remove = false;
  // It came in a PCUpd, so some refusals are reports rather than errors.
  bool is_update = false;
};

}  // namespace pcc
