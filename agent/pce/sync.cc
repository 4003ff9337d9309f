#include "agent/pce/sync.h"

#include <algorithm>
#include <utility>

namespace pcc {

// Queues again what was sent after the version that the PCE has.
bool Sync::Rewind(uint64_t to) {
  if (to > version || version - to > history.size()) return false;
  auto sent = history.rbegin();
  for (uint64_t missed = version - to; missed > 0; --missed, ++sent) {
    if (sent->id == 0) continue;
    changed.push(sent->id);
    if (sent->removal) {
      removed.push_front(sent->snapshot);
    } else if (sent->snapshot) {
      earlier[sent->id] = sent->snapshot;
    }
  }
  return true;
}

std::optional<uint64_t> Sync::VersionToOffer() {
  if (!vouched) return std::nullopt;
  // If LSPs changed during the outage, offer a version that the PCE cannot have, so that the sync
  // is not skipped.
  return changed.empty() && removed.empty() ? version : NextVersion({});
}

uint64_t Sync::NextVersion(Sent sent) {
  if (state == SyncState::kFull) return version;
  if (vouched) {
    if (history.size() == kMaxHistory) history.pop_front();
    history.push_back(std::move(sent));
  }
  return ++version;
}

Sync::Plan Sync::Prepare(const Negotiated& negotiated, std::optional<uint64_t> ours,
                         std::optional<uint64_t> theirs) {
  const bool comparable = negotiated.has(Negotiated::kDbVersion) && ours && theirs;
  if (comparable && vouched && *ours == *theirs) {
    state = SyncState::kDone;
    return Plan::kSkipped;
  }
  if (comparable && (negotiated.has(Negotiated::kDeltaSync) || *ours == *theirs)) {
    // RFC 8232 section 4.2: the PCE now purges nothing, so a full sync would not do.
    if (!vouched || !Rewind(*theirs)) {
      Forget();
      return Plan::kImpossible;
    }
    prepared = SyncState::kIncremental;
  } else {
    Forget();
    // Start above the PCE's version, which may be that of an earlier run of the agent, so that it
    // never equals one of ours by chance. Versions near the maximum wrap round to 1.
    const uint64_t latest = std::max(version, theirs.value_or(0));
    version = latest < UINT64_MAX - (uint64_t{1} << 48) ? latest : 0;
    prepared = SyncState::kFull;
  }
  state = SyncState::kAwaitingTrigger;
  return Plan::kNeeded;
}

void Sync::Start(uint32_t trigger_srp_id) {
  state = state == SyncState::kAwaitingTrigger ? prepared : SyncState::kFull;
  srp_id = trigger_srp_id;
  if (state == SyncState::kIncremental) {
    incremental_left = changed.size();
    return;
  }
  Unvouch();
  changed.clear();
  cursor = 1;
  ++version;
}

std::optional<uint64_t> Sync::Finish(bool versioned) {
  state = SyncState::kDone;
  srp_id = 0;
  // The marker has a version of its own, so a PCE that missed it cannot claim to be in step.
  const auto last = versioned ? std::optional(NextVersion({})) : std::nullopt;
  vouched = versioned;
  return last;
}

void Sync::Unvouch() {
  vouched = false;
  history.clear();
}

void Sync::Forget() {
  Unvouch();
  known.clear();
  changed.clear();
  removed.clear();
  earlier.clear();
}

}  // namespace pcc
