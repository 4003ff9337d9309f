#include "southbound/rib/policy/selector.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>

#include "southbound/rib/policy/wire.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// Of each kind in v1::ForwardingState.
constexpr int kMostListed = 8;
constexpr size_t kMostLoggedInHurry = 20;

// A copy, since reassessing reorders the members.
absl::InlinedVector<Entry*, 4> MembersOf(const Policy& policy) {
  return {policy.members.begin(), policy.members.end()};
}

}  // namespace

void Selector::Detach(Entry& entry) {
  bindings_.Release(entry.bindings, entry.policy->id);
  entry.bindings.clear();
  probing_.Unwatch(entry);
  table_.Leave(entry);
}

void Selector::Place(Entry& entry, const PolicyKey& key, const Candidacy& candidacy) {
  if (entry.policy != nullptr && *entry.policy->key == key) {
    return table_.Rank(entry, candidacy, entry.valid);
  }
  if (entry.policy != nullptr) Detach(entry);
  entry.confirmed = false;
  entry.candidacy = candidacy;
  table_.Join(entry, key);
}

void Selector::Adopt(Entry& entry, const Candidacy& candidacy, const Assessment& assessment) {
  const PolicyId policy = entry.policy->id;
  bindings_.Hold(assessment.bindings, policy);
  bindings_.Release(entry.bindings, policy);
  for (const Shortage& shortage : assessment.shortages) bindings_.Await(shortage, policy);
  entry.bindings = assessment.bindings;
  if (entry.state != assessment.state) {
    entry.state = assessment.state;
    entry.confirmed = false;
  }
  entry.reached = assessment.reached;
  entry.unproven = assessment.unproven;
  table_.Rank(entry, candidacy, assessment.valid);
  GiveRole(entry);
}

const Assessment& Selector::Reassess(Entry& entry, const Standing& failure) {
  const Assessment& assessment = validator_.Assess(entry, failure);
  if (assessment.state != entry.state && !entry.answering) {
    table_.QueuePut(entry);
    LogChange(entry, assessment);
  }
  Adopt(entry, entry.candidacy, assessment);
  return assessment;
}

void Selector::LogChange(const Entry& entry, const Assessment& assessment) {
  if (!assessment.valid && (entry.valid || assessment.fault)) {
    if (hurried_ && ++downs_in_hurry_ > kMostLoggedInHurry) return;
    Log(Level::kWarning, "{} is down: {}", entry.name, validator_.reason());
  } else if (!assessment.shortages.empty()) {
    // RFC 9256 section 6.2 demands this alert.
    Log(Level::kWarning, "{} goes without a binding SID: {}", entry.name,
        assessment.shortages.front().fault.reason);
  }
}

void Selector::Reassess(Policy& policy) {
  dataplane_.Rewatch(policy.id);
  for (Entry* entry : MembersOf(policy)) Reassess(*entry);
}

void Selector::Review(Policy& policy) {
  dataplane_.Rewatch(policy.id);
  // Keeping the winner's lists spares Forward()'s second assessment of it.
  const Entry* winner = nullptr;
  std::vector<Forwarding::List> lists;
  for (Entry* entry : MembersOf(policy)) {
    const Assessment& assessment = Reassess(*entry);
    if (entry != &policy.best() || !entry->valid || !dataplane_.forwards()) continue;
    winner = entry;
    lists = assessment.lists;
  }
  Settle(policy, winner == &policy.best() ? Program(policy, std::move(lists)) : Forward(policy));
}

Standing Selector::Forward(Policy& policy) {
  if (!dataplane_.forwards()) return {};
  while (policy.best().valid) {
    const Assessment& assessment = validator_.Assess(policy.best());
    if (assessment.valid && assessment.unproven == policy.best().unproven) {
      return Program(policy, assessment.lists);
    }
    // The network has changed, and the news of it is still in the queue.
    Reassess(policy.best());
  }
  return Program(policy, {});
}

Standing Selector::Program(Policy& policy, std::vector<Forwarding::List> lists) {
  const Entry& best = policy.best();
  if (best.unproven) return {Standing::kPending};
  Forwarding forwarding{.lists = std::move(lists),
                        .steered = SteeredInto(policy),
                        .explicit_null = best.candidacy.explicit_null,
                        .drop = Drops(best),
                        .from_pce = best.route.present};
  AddBindings(policy, forwarding.bindings);
  return dataplane_.Program(policy.ref(), forwarding);
}

void Selector::Settle(Policy& policy, Standing standing) {
  // An unproven path has not been programmed, so the answer is about the path before it.
  if (policy.best().unproven) standing = {Standing::kPending};
  while (standing.failed()) {
    if (!policy.best().valid) {
      Log(Level::kError, "{}: {}", policy.key->ToString(), standing.reason);
      break;
    }
    Reassess(policy.best(), standing);
    standing = Forward(policy);
  }
  Entry& leader = policy.best();
  Entry* const former = std::exchange(policy.leader, &leader);
  if (former != nullptr && former != &leader) {
    former->confirmed = false;
    GiveRole(*former);
  }
  if (standing.kind != Standing::kPending) leader.confirmed = true;
  GiveRole(leader);
  if (attractor_ != nullptr) attractor_->OnSettled(policy);
  if (standing.kind == Standing::kPending) return;
  if (hurried_ && !leader.answering) return undescribed_.push_back(policy.id);
  Redescribe(policy);
}

void Selector::SetHurried(bool hurried) {
  hurried_ = hurried;
  if (hurried) return;
  if (const size_t downs = std::exchange(downs_in_hurry_, 0); downs > kMostLoggedInHurry) {
    Log(Level::kWarning, "{} more LSPs went down at the same time", downs - kMostLoggedInHurry);
  }
}

void Selector::CatchUp(int quota) {
  for (; quota > 0 && !hurried_ && !undescribed_.empty(); --quota, undescribed_.pop_front()) {
    if (Policy* policy = table_.FindPolicy(undescribed_.front())) Redescribe(*policy);
  }
}

void Selector::Redescribe(Policy& policy) {
  // In each of these cases the policy is about to be settled.
  if (policy.leader == nullptr || policy.leader->role == Role::kGoingUp || policy.awaited) return;
  std::string described = Describe(policy);
  if (described == policy.forwarding) return;
  policy.forwarding = std::move(described);
  policy.only_cause = !policy.leader->forwards();
  Announce(*policy.leader);
}

void Selector::Select(Policy& policy) {
  if (!policy.members.empty()) return Settle(policy, Forward(policy));
  if (attractor_ != nullptr) attractor_->OnErased(policy);
  dataplane_.Forget(policy.ref());
  bindings_.Forget(policy.id);
  table_.ErasePolicy(policy);
}

bool Selector::Drops(const Entry& leader) const {
  return !leader.valid && leader.candidacy.drop_upon_invalid && dataplane_.can_drop();
}

void Selector::GiveRole(Entry& entry) {
  const bool leads = entry.policy->leader == &entry;
  Role role = Role::kGoingUp;
  if (!entry.valid) {
    role = leads && Drops(entry) ? Role::kDropping : Role::kDown;
  } else if (leads ? entry.confirmed : entry.reached) {
    role = leads ? Role::kActive : Role::kStandby;
  }
  if (std::exchange(entry.role, role) != role) Announce(entry);
}

void Selector::Announce(Entry& entry) {
  if (!entry.answering) table_.QueuePut(entry);
}

// RFC 9256 section 6.2: a path without a binding SID leaves the policy the one that it has.
void Selector::AddBindings(const Policy& policy, std::vector<Sid>& sids) const {
  const auto binder = std::ranges::find_if(
      policy.members, [](const Entry* member) { return !member->bindings.empty(); });
  if (binder == policy.members.end()) return;
  for (const Binding& binding : (*binder)->bindings) {
    if (bindings_.Holds(binding.sid, policy.id)) sids.push_back(binding.sid);
  }
}

SharedPrefixes Selector::SteeredInto(const Policy& policy) const {
  if (settings_.steering.empty()) return nullptr;
  const auto found = settings_.steering.find(*policy.key);
  return found == settings_.steering.end() ? nullptr : found->second;
}

std::string Selector::Describe(const Policy& policy) const {
  const bool forwards = policy.leader->forwards();
  const SharedPrefixes steered = forwards ? SteeredInto(policy) : nullptr;
  const bool installed = forwards && (steered || dataplane_.forwards());
  if (!installed && attractor_ == nullptr) return {};
  v1::ForwardingState state;
  if (steered) {
    state.set_steered_count(steered->size());
    for (const Prefix& prefix : *steered) {
      if (state.steered_size() == kMostListed) break;
      state.add_steered(prefix.ToString());
    }
  }
  if (attractor_ != nullptr) attractor_->Describe(policy, state);
  if (!installed && state.ByteSizeLong() == 0) return {};
  std::vector<Sid> sids;
  if (forwards) AddBindings(policy, sids);
  for (const Sid& sid : sids) {
    if (state.binding_sids_size() == kMostListed) break;
    SetValue(*state.add_binding_sids(), sid);
  }
  if (forwards) dataplane_.Describe(policy.id, state);
  state.set_next_hop_count(state.next_hops_size());
  while (state.next_hops_size() > kMostListed) state.mutable_next_hops()->RemoveLast();
  std::string bytes;
  AppendMessage(bytes, v1::LspState::kForwardingFieldNumber, state);
  return bytes;
}

}  // namespace pcc::rib
