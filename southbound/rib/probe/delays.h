// From timestamps to the one-way delays of an LSP's lists.
//
// No clock need be synchronised. The lists end at one router, so whatever their `outward` times
// have in common, be it the return trip or a clock's offset, leaves their differences exact. What
// remains is to split a round trip. The shortest that the LSP has ever had is halved. Whatever a
// round trip has grown by since is put down to the way out, unless a reflector's timestamps show
// that the way back has slowed.
#pragma once

#include <absl/container/inlined_vector.h>

#include <span>

#include "southbound/rib/probe/stamp.h"

namespace pcc::rib::probe {

struct Sample {
  // From our sending to the reflector's receiving, by the two clocks. In loopback, the round trip.
  WallTime outward{};
  // Without the time spent in the reflector.
  WallTime round_trip{};

  // From the reflector's sending to our receiving, by the two clocks. In loopback, 0.
  WallTime back() const { return round_trip - outward; }
};

// Oldest first. A window of the default length needs no allocation.
using Samples = absl::InlinedVector<Sample, 10>;

// No path can explain the change from one sample to the other, so the far clock has been set.
bool FarClockStepped(const Sample& before, const Sample& after);

class DelayEstimator {
 public:
  // One delay in microseconds for each series of samples, none of which may be empty.
  absl::InlinedVector<float, 8> Estimate(std::span<const Samples* const> series);

 private:
  // How long the way back takes, given a sample of the fastest list.
  WallTime WayBack(const Sample& best);

  WallTime shortest_ever_ = WallTime::max();
  // How much of a round trip beyond that is known to be spent on the way back.
  WallTime slower_back_{};
  Sample last_best_;
};

}  // namespace pcc::rib::probe
