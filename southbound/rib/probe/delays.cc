#include "southbound/rib/probe/delays.h"

#include <algorithm>

namespace pcc::rib::probe {
namespace {

// A reflector that overstates its own time makes a round trip look short, and the shortest is
// remembered for good. So where there are samples to spare, the quickest is passed over.
Sample QuickestToTrust(std::span<const Sample> samples) {
  constexpr size_t kFewestToSpare = 4;
  Sample first{.round_trip = WallTime::max()};
  Sample second = first;
  for (const Sample& sample : samples) {
    if (sample.round_trip <= second.round_trip) second = sample;
    if (second.round_trip <= first.round_trip) std::swap(first, second);
  }
  return samples.size() < kFewestToSpare ? first : second;
}

}  // namespace

bool FarClockStepped(const Sample& before, const Sample& after) {
  // Allows for drift, and for a coarse clock.
  constexpr std::chrono::milliseconds kTolerance{10};
  return std::chrono::abs(after.outward - before.outward) >
         std::max(before.round_trip, after.round_trip) + kTolerance;
}

absl::InlinedVector<float, 8> DelayEstimator::Estimate(std::span<const Samples* const> series) {
  // Clocks drift, so each series is judged over the same stretch of time.
  size_t count = SIZE_MAX;
  for (const Samples* samples : series) count = std::min(count, samples->size());

  // Queues and busy processors only ever add to a sample, so the least is the truest.
  absl::InlinedVector<WallTime, 8> outward;
  Sample best{.round_trip = WallTime::max()};
  for (const Samples* samples : series) {
    const auto recent = std::span(*samples).last(count);
    outward.push_back(std::ranges::min(recent, {}, &Sample::outward).outward);
    best = std::ranges::min(QuickestToTrust(recent), best, {}, &Sample::round_trip);
  }
  const WallTime fastest = std::ranges::min(outward);
  const WallTime fastest_delay = best.round_trip - WayBack(best);
  absl::InlinedVector<float, 8> delays;
  for (const WallTime own : outward) {
    delays.push_back(
        std::chrono::round<std::chrono::microseconds>(own - fastest + fastest_delay).count());
  }
  return delays;
}

WallTime DelayEstimator::WayBack(const Sample& best) {
  // Smaller changes are jitter, whose errors would add up.
  constexpr std::chrono::milliseconds kLeastStep{1};
  // A clock that drifts or is set changes back() too, but leaves the round trip as it was.
  const WallTime step = best.round_trip - last_best_.round_trip;
  if (std::chrono::abs(step) >= kLeastStep) {
    slower_back_ += std::clamp(best.back() - last_best_.back(), std::min(step, WallTime(0)),
                               std::max(step, WallTime(0)));
  }
  last_best_ = best;
  shortest_ever_ = std::min(shortest_ever_, best.round_trip);
  slower_back_ = std::clamp(slower_back_, WallTime(0), best.round_trip - shortest_ever_);
  return shortest_ever_ / 2 + slower_back_;
}

}  // namespace pcc::rib::probe
