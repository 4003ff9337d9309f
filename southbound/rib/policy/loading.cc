#include "southbound/rib/policy/loading.h"

#include <algorithm>

namespace pcc::rib {

Loading::Progress Loading::Step() {
  const auto begin = [this](Phase phase) {
    phase_ = phase;
    next_ = 0;
    return Progress::kMore;
  };
  switch (phase_) {
    case Phase::kPrune:
      if (next_ >= table_.slots()) return begin(Phase::kPlace);
      if (Entry* entry = table_.At(next_); entry && !Prune(*entry)) return Progress::kBlocked;
      break;
    case Phase::kPlace:
      if (plan_.lsps.empty()) return begin(Phase::kRevalidate);
      if (!PlaceNextPolicy()) return Progress::kBlocked;
      break;
    case Phase::kRevalidate:
    case Phase::kWithdraw:
      if (next_ >= table_.policy_ids()) {
        return phase_ == Phase::kWithdraw ? Progress::kDone : begin(Phase::kWithdraw);
      }
      if (Policy* policy = table_.FindPolicy(next_); policy && !Revisit(*policy)) {
        return Progress::kBlocked;
      }
      break;
  }
  ++next_;
  return Progress::kMore;
}

bool Loading::Unwanted(const Entry& entry) const {
  return !entry.intent.pce_initiated && !entry.intent.on_demand &&
         !plan_.names.contains(entry.name);
}

bool Loading::Prune(Entry& entry) {
  Policy& policy = *entry.policy;
  // A policy that stays loses its old paths in the step that gives it the new ones.
  if (!Unwanted(entry) || plan_.policies.contains(*policy.key)) return true;
  if (policy.awaited) return false;
  Remove(entry);
  // Members that are about to go too must not take over in between.
  for (Entry* other : std::vector<Entry*>(policy.members.begin(), policy.members.end())) {
    if (Unwanted(*other)) Remove(*other);
  }
  Reselect(policy);
  return true;
}

bool Loading::PlaceNextPolicy() {
  const PolicyKey key = plan_.lsps.front().policy;
  const auto end = std::ranges::find_if(
      plan_.lsps, [&](const PlacedIntent& placed) { return placed.policy != key; });
  const auto blocked = [&](const PlacedIntent& placed) {
    const Entry* entry = table_.Find(placed.name);
    return entry != nullptr && entry->policy->awaited;
  };
  const Policy* existing = table_.FindPolicy(key);
  if ((existing != nullptr && existing->awaited) || std::any_of(plan_.lsps.begin(), end, blocked)) {
    return false;
  }

  const bool first = existing == nullptr || Visit(*existing);
  if (existing != nullptr && first) {
    for (Entry* entry : std::vector<Entry*>(existing->members.begin(), existing->members.end())) {
      if (Unwanted(*entry)) Remove(*entry);
    }
  }
  Policy* policy = nullptr;
  for (auto count = end - plan_.lsps.begin(); count > 0; --count, plan_.lsps.pop_front()) {
    Entry& entry = Reconfigure(plan_.lsps.front());
    policy = entry.policy;
    if (!first) selector_.Reassess(entry);
  }
  Visit(*policy);
  first ? selector_.Review(*policy) : selector_.Select(*policy);
  return true;
}

Entry& Loading::Reconfigure(PlacedIntent& placed) {
  Entry* entry = table_.Find(placed.name);
  Policy* const former = entry != nullptr ? entry->policy : nullptr;
  if (entry != nullptr && entry->intent.pce_initiated) {
    // The file takes a name back from a PCE.
    Remove(*entry);
    entry = nullptr;
  }
  if (entry == nullptr) {
    entry = &table_.Insert(std::move(placed.name));
    ++difference_.added;
  } else if (entry->intent == placed.intent) {
    if (new_router_) table_.QueuePut(*entry);
    return *entry;
  } else {
    if (!AsksTheSame(entry->intent, placed.intent)) {
      entry->route = {};
      ++entry->instance;
    }
    ++difference_.changed;
  }
  // A PCE's changes to the candidate path's attributes last until the file changes them.
  const bool keep = entry->route.present && entry->intent.candidacy == placed.intent.candidacy;
  entry->intent = std::move(placed.intent);
  selector_.Place(*entry, placed.policy, keep ? entry->candidacy : entry->intent.candidacy);
  table_.QueuePut(*entry);
  if (former != nullptr && former != entry->policy) Reselect(*former);
  return *entry;
}

bool Loading::Revisit(Policy& policy) {
  if (policy.members.empty()) {
    if (phase_ == Phase::kWithdraw) selector_.Select(policy);
    return true;
  }
  if (phase_ == Phase::kWithdraw || (policy.id < visited_.size() && visited_[policy.id])) {
    return true;
  }
  if (policy.awaited) return false;
  selector_.Review(policy);
  return true;
}

void Loading::Remove(Entry& entry) {
  table_.QueueDelete(entry.name);
  selector_.Detach(entry);
  table_.Erase(entry);
  ++difference_.removed;
}

void Loading::Reselect(Policy& policy) {
  if (!policy.members.empty()) selector_.Select(policy);
}

bool Loading::Visit(const Policy& policy) {
  if (policy.id >= visited_.size()) visited_.resize(policy.id + 1);
  const bool first = !visited_[policy.id];
  visited_[policy.id] = true;
  return first;
}

}  // namespace pcc::rib
