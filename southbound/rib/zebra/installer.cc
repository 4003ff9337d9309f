#include "southbound/rib/zebra/installer.h"

#include <fmt/format.h>

#include <algorithm>

namespace pcc::rib::zebra {
namespace {

constexpr int kSlice = 128;
// A PCE's update does not say which first labels are no longer used, so a policy that has gathered
// more than this many is validated afresh.
constexpr size_t kMostWatched = 8;

bool Contains(const auto& labels, Label label) { return std::ranges::count(labels, label) != 0; }

}  // namespace

Installer::Installer(Outbox& out, Requests& requests, StateFile& state, const KernelLabels& kernel,
                     Dataplane::News& news)
    : out_(out),
      requests_(requests),
      state_(state),
      news_(news),
      fallbacks_(out, first_labels_, kernel) {
  for (const auto& [key, record] : state.records()) {
    Policy& policy = policies_[key] = {.key = key, .sent = record.path};
    if (record.from_pce) policy.held = record.path;
    NoteBindings(policy);
  }
}

Installer::Policy& Installer::Find(PolicyId id, const Key& key) {
  if (Policy* known = Find(id)) return *known;
  Policy& policy = policies_[key];
  policy.key = key;
  policy.id = id;
  policy.current = false;
  if (id >= by_id_.size()) by_id_.resize(id + 1);
  by_id_[id] = &policy;
  return policy;
}

FirstLabels::State Installer::Watch(PolicyId id, const Key& key, Label first) {
  return Watch(Find(id, key), first);
}

FirstLabels::State Installer::Watch(Policy& policy, Label first) {
  if (!Contains(policy.watched, first)) policy.watched.push_back(first);
  return first_labels_.Watch(first, policy.key);
}

void Installer::Rewatch(PolicyId id) {
  Policy* const policy = Find(id);
  if (policy == nullptr || !connected_) return;
  UnwatchAll(*policy);
  for (const Path* path : {&policy->held, &policy->sent}) {
    if (!path->empty()) Watch(*policy, path->labels.front());
  }
}

void Installer::UnwatchAll(Policy& policy) {
  for (const Label label : policy.watched) first_labels_.Unwatch(label, policy.key);
  policy.watched.clear();
}

void Installer::Want(PolicyId id, const Key& key, Path path, bool from_pce) {
  Policy& policy = Find(id, key);
  // While zebra is away every path is down, which says nothing of what the PCE wants.
  const bool replaces_held = !policy.held.empty() && from_pce && (connected_ || !path.empty());
  if (policy.current && policy.wanted == path && policy.from_pce == from_pce && !replaces_held) {
    return;
  }
  if (replaces_held) policy.held = {};
  if (policy.watched.size() > kMostWatched && policy.wanted.labels != path.labels) {
    TellChanged(policy);
  }
  policy.wanted = std::move(path);
  policy.from_pce = from_pce;
  policy.current = true;
  NoteBindings(policy);
  // In a reload a binding label may come to this policy before its former one has let it go.
  for (const Key& user : labels_.UsersOf(policy.wanted.binding)) {
    if (user == key) continue;
    Policy& former = policies_.at(user);
    for (Path* claim : {&former.wanted, &former.held}) {
      if (claim->binding == policy.wanted.binding) claim->binding = kNoLabel;
    }
    NoteBindings(former);
    Queue(former);
  }
  Queue(policy);
}

void Installer::Forget(PolicyId id) {
  Policy* const policy = Find(id);
  if (policy == nullptr) return;
  by_id_[id] = nullptr;
  policy->id.reset();
  policy->wanted = {};
  NoteBindings(*policy);
  Queue(*policy);
}

void Installer::EndLoad() {
  if (std::exchange(loaded_, true)) return;
  for (auto& [key, policy] : policies_) {
    if (!policy.id) Queue(policy);
  }
}

void Installer::EndHold() {
  holding_ = false;
  for (auto& [key, policy] : policies_) {
    if (!policy.held.empty()) DropHeld(policy);
  }
}

void Installer::DropHeld(Policy& policy) {
  policy.held = {};
  NoteBindings(policy);
  Queue(policy);
}

void Installer::RewriteAll() {
  for (auto& [key, policy] : policies_) {
    policy.stale = true;
    Queue(policy);
  }
}

Standing Installer::StandingOf(PolicyId id) const {
  const Policy* const policy = Find(id);
  if (policy == nullptr || policy->wanted.empty()) return {};
  if (policy->sent == policy->target()) {
    if (policy->state == State::kUp) return {};
    if (policy->state == State::kDown) return {Standing::kDown, "zebra says the policy is down"};
  }
  return {Standing::kPending};
}

const Path* Installer::Installed(PolicyId id) const {
  const Policy* const policy = Find(id);
  return policy != nullptr && policy->state == State::kUp ? &policy->sent : nullptr;
}

void Installer::Queue(Policy& policy) {
  if (!std::exchange(policy.queued, true)) queue_.push_back(policy.key);
}

// Tells the label manager of a change to the policy's three paths.
void Installer::NoteBindings(Policy& policy) {
  const auto before = policy.bindings;
  policy.bindings.clear();
  for (const Label label : {policy.wanted.binding, policy.held.binding, policy.sent.binding}) {
    if (label == kNoLabel || Contains(policy.bindings, label)) continue;
    policy.bindings.push_back(label);
    if (!Contains(before, label)) labels_.Use(label, policy.key);
  }
  for (const Label label : before) {
    if (!Contains(policy.bindings, label)) labels_.Leave(label, policy.key);
  }
}

void Installer::Work() {
  if (!connected_) return;
  int quota = kSlice;
  for (; quota > 0 && !queue_.empty(); --quota) {
    Policy& policy = policies_.at(queue_.front());
    queue_.pop_front();
    policy.queued = false;
    Reconcile(policy);
  }
  fallbacks_.Work(quota);
}

void Installer::Reconcile(Policy& policy) {
  // What zebra may still have stays until the RIB has decided.
  if (policy.held.empty() && !(policy.id ? policy.current : loaded_)) return;
  if (policy.target().empty()) {
    Withdraw(policy);
    if (policy.id) return fallbacks_.Add(policy.key);
    fallbacks_.Remove(policy.key);
    UnwatchAll(policy);
    policies_.erase(Key(policy.key));
    return;
  }
  if (!Prepare(policy)) return;
  if (policy.sent != policy.target() || policy.state == State::kUnknown || policy.stale) {
    fallbacks_.Remove(policy.key);
    EvictFromBinding(policy);
    Send(policy, policy.target());
  } else {
    state_.Put(policy.key, {policy.sent, policy.from_pce || !policy.held.empty()});
  }
}

// False if the target must wait, for zebra's answer or for the RIB to act on it.
bool Installer::Prepare(Policy& policy) {
  const bool held = !policy.held.empty();
  const auto first = Watch(policy, policy.target().labels.front());
  if (first == FirstLabels::State::kDown && held) DropHeld(policy);
  if (first != FirstLabels::State::kUp) return false;
  // Only now that a label resolves has the IGP surely reserved its blocks. Just after FRR has
  // started, a binding label inside one would be granted, and the IGP would be refused the block.
  const Label binding = policy.target().binding;
  if (binding == kNoLabel) return true;
  const auto reservation = labels_.Reserve(binding);
  if (reservation == LabelManager::State::kRefused && held) {
    policy.held.binding = kNoLabel;
    NoteBindings(policy);
    return true;
  }
  return reservation == LabelManager::State::kReserved;
}

// zebra would merge two policies' routes for one label, and remove both with either.
void Installer::EvictFromBinding(const Policy& taker) {
  const Label binding = taker.target().binding;
  for (const Key& user : labels_.UsersOf(binding)) {
    Policy& former = policies_.at(user);
    if (&former == &taker || former.sent.binding != binding) continue;
    if (former.state == State::kUnknown) {
      Withdraw(former);
    } else {
      Send(former, {.labels = former.sent.labels});
    }
    Queue(former);
  }
}

// The requests go in one write, so that zebra as a rule installs only what the last one says.
void Installer::Send(Policy& policy, const Path& path) {
  const auto set_on_the_way = [&](const Path& step) {
    requests_.Set(policy.key, NameOf(policy), step);
    out_.Join();
  };
  if (policy.state == State::kUnknown) {
    policy.serial = ++serials_;
  } else if (policy.sent.binding != path.binding && policy.sent.binding != kNoLabel) {
    // If the list does not resolve, zebra removes the new binding label and leaks the former one.
    set_on_the_way({path.labels, policy.sent.binding});
  }
  // zebra writes a policy's next hops, and tells bgpd and staticd, only if the list changes. With
  // an implicit null at its end the list is another, yet forwards the same. Deleting the policy
  // does it too, but its routes might be on the IGP's path for a moment, or withdrawn.
  if (policy.stale && policy.sent.labels == path.labels) {
    if (path.labels.size() < kMostLabels) {
      Path padded = path;
      padded.labels.push_back(kImplicitNull);
      set_on_the_way(padded);
    } else {
      Delete(policy);
      out_.Join();
      policy.serial = ++serials_;
    }
  }
  requests_.Set(policy.key, NameOf(policy), path);
  policy.sent = path;
  policy.state = State::kAsked;
  policy.stale = false;
  state_.Put(policy.key, {policy.sent, policy.from_pce || !policy.held.empty()});
  NoteBindings(policy);
}

void Installer::Delete(const Policy& policy) {
  requests_.Delete(policy.key);
  deleted_[0][policy.key] = policy.sent;
}

void Installer::Withdraw(Policy& policy) {
  if (policy.sent.empty()) return;
  Delete(policy);
  policy.sent = {};
  policy.state = State::kUnknown;
  state_.Put(policy.key, {});
  NoteBindings(policy);
}

std::string Installer::NameOf(const Policy& policy) const {
  return fmt::format("{}{}", tag_, policy.serial);
}

}  // namespace pcc::rib::zebra
