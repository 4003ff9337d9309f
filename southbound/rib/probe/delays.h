// From timestamps to the one-way delays of an LSP's lists.
//
// No clock need be synchronised. The lists end at one router, so whatever their `outward` times
// have in common, be it the return trip or a clock's offset, leaves their differences exact. The
// fastest list is taken to need half of the shortest round trip.
#pragma once

#include <deque>
#include <span>
#include <vector>

#include "southbound/rib/probe/stamp.h"

namespace pcc::rib::probe {

struct Sample {
  // From our sending to the reflector's receiving, by the two clocks. In loopback, the round trip.
  WallTime outward{};
  // Without the time spent in the reflector.
  WallTime round_trip{};
};

// Oldest first.
using Samples = std::deque<Sample>;

// No path can explain the change from one sample to the other, so the far clock has been set.
bool FarClockStepped(const Sample& before, const Sample& after);

// One delay in microseconds for each list. None may be without samples.
std::vector<float> EstimateDelays(std::span<const Samples* const> lists);

}  // namespace pcc::rib::probe
