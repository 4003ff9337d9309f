// The wait for fresh evidence that a list works: a reply, over each of its exits, to a probe that
// was sent after the proof began. No list is given traffic without one.
#pragma once

#include <algorithm>

#include "pcep/session/time.h"
#include "southbound/rib/probe/exit_set.h"

namespace pcc::rib::probe {

// How long a list has to answer, which allows for finding the neighbour. It is also the longest
// round trip that can be relied on.
inline constexpr std::chrono::seconds kProofTime{2};

struct Proof {
  // A list is probed at least this often meanwhile, so that a long interval does not hold up a PCE.
  static constexpr std::chrono::milliseconds kInterval{100};
  // Time alone is no evidence, since this program may not have run.
  static constexpr uint32_t kFewestRounds = 10;

  // A probe has gone over each exit. The list's own probes follow one another at `interval`.
  void OnRound(pcep::Time now, pcep::Duration interval) {
    if (rounds++ == 0) began = now;
    next_round = interval > kInterval ? now + kInterval : pcep::kNever;
    if (rounds == kFewestRounds) fails_at = std::max(now + kInterval, began + kProofTime);
  }

  ExitSet unheard;
  // Of the probes that are sent for the proof alone.
  pcep::Time next_round;
  pcep::Time began{};
  pcep::Time fails_at = pcep::kNever;
  uint32_t rounds = 0;
  // Our own socket was too full for one of the probes.
  bool hindered = false;
  // A first attempt failed while this host was dropping packets.
  bool repeated = false;
};

}  // namespace pcc::rib::probe
