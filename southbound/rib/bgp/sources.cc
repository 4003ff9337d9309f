#include "southbound/rib/bgp/sources.h"

#include <algorithm>

namespace pcc::rib::bgp {
namespace {

// Of a source whose feed keeps failing. Any more share the last one's time.
constexpr size_t kMostHolds = 16;
// For an End-of-RIB that no route has gone before.
constexpr std::chrono::seconds kEarlySettleTime{10};
// A refresh is our doing, so it must cost no steering however short bgp.restart_hold is.
constexpr std::chrono::milliseconds kRefreshHold = std::chrono::minutes(15);

}  // namespace

std::optional<SourceId> Sources::FindExisting(const SourceKey& key) const {
  const auto found = ids_.find(key);
  return found == ids_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<SourceId> Sources::Find(const SourceKey& key) {
  if (const auto id = FindExisting(key)) return id;
  if (free_.empty()) {
    if (sources_.size() > UINT16_MAX) return std::nullopt;
    free_.push_back(sources_.size());
    sources_.emplace_back();
  }
  const SourceId id = free_.back();
  free_.pop_back();
  sources_[id] = {.key = key};
  return ids_[key] = id;
}

std::vector<SourceId> Sources::AllOf(const Address& speaker, Family family) const {
  std::vector<SourceId> all;
  for (auto next = ids_.lower_bound({speaker});
       next != ids_.end() && next->first.speaker == speaker; ++next) {
    if (next->first.family == family) all.push_back(next->second);
  }
  return all;
}

pcep::Time Sources::Arm(pcep::Time time) {
  deadline_ = std::min(deadline_, time);
  return time;
}

void Sources::Interrupt(SourceId id, Ending ending, pcep::Time now) {
  Source& source = sources_[id];
  source.feed = 0;
  source.heard = false;
  source.settled_at = pcep::kNever;
  if (ending == Ending::kStopped) {
    ++source.stops;
    source.dropped_at = pcep::kNever;
  }
  ++source.epoch;
  const bool for_refresh = ending == Ending::kRefresh;
  // Refreshes in a row share a hold, which starts again.
  if (for_refresh && source.refreshing()) source.holds.pop_back();
  if (source.holds.size() < kMostHolds || for_refresh) {
    const auto hold = for_refresh ? kRefreshHold : settings_.restart_hold;
    source.holds.push_back({.until = Arm(now + hold), .for_refresh = for_refresh});
  }
  source.holds.back().below = source.epoch;
}

void Sources::Complete(SourceId id, pcep::Time now) {
  Source& source = sources_[id];
  if (source.holds.empty()) return;
  const bool early = source.feed != 0 && !source.heard && !source.refreshing();
  pcep::Time time = now + (early ? kEarlySettleTime : kSettleTime);
  // The End-of-RIB of a refresh does not say that a restarted speaker has all its routes back.
  for (const Source::Hold& hold : source.holds) {
    if (source.refreshing() && !hold.for_refresh) time = std::max(time, hold.until);
  }
  source.settled_at = Arm(time);
}

void Sources::Drop(SourceId id, pcep::Time now) {
  Source& source = sources_[id];
  if (source.routes == 0) return;
  source.withdrawn_below = ++source.epoch;
  source.dropped_at = std::min(source.dropped_at, Arm(now + settings_.withdraw_delay));
  sweep_ = true;
}

void Sources::Flush() {
  for (Source& source : sources_) EraseBelow(source, source.epoch);
}

void Sources::EraseBelow(Source& source, uint32_t epoch) {
  if (epoch <= source.erased_below) return;
  source.erased_below = epoch;
  std::erase_if(source.holds, [&](const Source::Hold& hold) { return hold.below <= epoch; });
  sweep_ |= source.routes != 0;
}

void Sources::RunTimers(pcep::Time now) {
  if (now < deadline_) return;
  deadline_ = pcep::kNever;
  const auto ends = [&](pcep::Time& time) {
    if (time <= now) return std::exchange(time, pcep::kNever) != pcep::kNever;
    Arm(time);
    return false;
  };
  for (Source& source : sources_) {
    uint32_t below = 0;
    for (Source::Hold& hold : source.holds) below = ends(hold.until) ? hold.below : below;
    if (ends(source.dropped_at)) below = std::max(below, source.withdrawn_below);
    if (ends(source.settled_at)) below = source.epoch;
    EraseBelow(source, below);
  }
}

void Sources::Prune() {
  absl::erase_if(ids_, [this](const auto& entry) {
    const Source& source = sources_[entry.second];
    if (source.feed != 0 || source.routes != 0) return false;
    free_.push_back(entry.second);
    return true;
  });
}

}  // namespace pcc::rib::bgp
