#include "southbound/rib/probe/delays.h"

#include <algorithm>

namespace pcc::rib::probe {

bool FarClockStepped(const Sample& before, const Sample& after) {
  // Allows for drift, and for a coarse clock.
  constexpr std::chrono::milliseconds kTolerance{10};
  return std::chrono::abs(after.outward - before.outward) >
         std::max(before.round_trip, after.round_trip) + kTolerance;
}

std::vector<float> EstimateDelays(std::span<const Samples* const> lists) {
  // Clocks drift, so each list is judged over the same stretch of time.
  size_t count = SIZE_MAX;
  for (const Samples* samples : lists) count = std::min(count, samples->size());

  // Queues and busy processors only ever add to a sample, so the least is the truest.
  std::vector<WallTime> outward;
  WallTime round_trip = WallTime::max();
  for (const Samples* samples : lists) {
    WallTime& least = outward.emplace_back(WallTime::max());
    for (auto sample = samples->end() - count; sample != samples->end(); ++sample) {
      least = std::min(least, sample->outward);
      round_trip = std::min(round_trip, sample->round_trip);
    }
  }
  const WallTime fastest = std::ranges::min(outward);
  std::vector<float> delays;
  delays.reserve(outward.size());
  for (const WallTime own : outward) {
    delays.push_back(
        std::chrono::round<std::chrono::microseconds>(own - fastest + round_trip / 2).count());
  }
  return delays;
}

}  // namespace pcc::rib::probe
