// The half of the installer that acts on what zebra says.
#include <fmt/format.h>

#include <random>

#include "southbound/rib/zebra/installer.h"
#include "southbound/runtime/log.h"

namespace pcc::rib::zebra {
namespace {

constexpr std::string_view kNamePrefix = "pcc-rib ";

}  // namespace

void Installer::OnConnected() {
  connected_ = true;
  warned_of_strays_ = false;
  tag_ = fmt::format("{}{:08x} ", kNamePrefix, std::random_device()());
  // The connection may have ended before zebra read these deletions.
  for (auto& deleted : deleted_) {
    for (auto& [key, path] : std::exchange(deleted, {})) {
      Policy& policy = policies_[key];
      policy.key = key;
      if (policy.sent.empty()) policy.sent = std::move(path);
      NoteBindings(policy);
    }
  }
  for (auto& [key, policy] : policies_) {
    policy.current = false;
    Queue(policy);
    TellChanged(policy);
  }
}

void Installer::OnAway() {
  connected_ = false;
  requests_.Reset();
  first_labels_.Reset();
  labels_.Reset();
  fallbacks_.Reset();
  for (auto& [key, policy] : policies_) {
    policy.watched.clear();
    policy.state = State::kUnknown;
    policy.stale = policy.adopted = false;
    TellChanged(policy);
  }
}

void Installer::OnMessage(const Message& message) {
  if (const auto* status = std::get_if<PolicyStatus>(&message)) {
    OnStatus(*status);
  } else if (const auto* answer = std::get_if<LabelAnswer>(&message)) {
    const Label label = labels_.OnAnswer(*answer).value_or(kNoLabel);
    for (const Key& user : labels_.UsersOf(label)) Queue(policies_.at(user));
  } else if (const auto* route = std::get_if<RouteChanged>(&message)) {
    fallbacks_.OnRouteChanged(route->address);
  } else if (std::holds_alternative<BarrierPassed>(message)) {
    for (const PolicyStatus& last : requests_.OnBarrierPassed()) Settle(last.key, last.up);
  }
}

void Installer::OnStatus(const PolicyStatus& status) {
  if (status.name == Fallbacks::kName) return;
  if (!FirstLabel::OfProbe(status.key)) {
    const auto found = policies_.find(status.key);
    if (found == policies_.end()) return OnStray(status);
    Policy& policy = found->second;
    if (policy.state == State::kUnknown) return;
    const bool inherited = status.name != NameOf(policy);
    // The status is about an earlier policy of the same colour and endpoint, since deleted.
    if (inherited && (status.name.starts_with(tag_) || deleted_[0].contains(status.key) ||
                      deleted_[1].contains(status.key))) {
      return;
    }
    if (inherited && status.up && !std::exchange(policy.adopted, true)) {
      // The name shows that zebra had the policy already, from pathd or an earlier connection. Its
      // next hops may be stale, and FRR 8.4 removed its binding label when that client left.
      policy.stale = true;
      Send(policy, policy.sent);
    }
    // A status does not say which list it is about. If the first label resolves, "down" may be news
    // of an earlier list, so it counts only if it is still the last word after a barrier.
    if (!status.up && policy.state == State::kUp &&
        Watch(policy, policy.sent.labels.front()) == FirstLabels::State::kUp) {
      return ExpectUp(policy);
    }
  }
  if (requests_.Settles(status)) Settle(status.key, status.up);
}

void Installer::ExpectUp(Policy& policy) {
  policy.state = State::kAsked;
  requests_.Expect(policy.key);
}

void Installer::OnStray(const PolicyStatus& status) {
  if (!status.up || status.name.starts_with(tag_)) return;
  if (status.name.starts_with(kNamePrefix)) {
    // The policy is pcc-rib's own, from an earlier connection, but the state file lacks it.
    if (!holding_) requests_.Delete(status.key);
  } else if (!std::exchange(warned_of_strays_, true)) {
    Log(Level::kWarning,
        R"(zebra has policy "{}" (colour {} to {}) from another program. If pathd has left it )"
        "behind, restart FRR to remove it",
        status.name, status.key.color, status.key.endpoint.ToString());
  }
}

void Installer::Settle(const Key& key, bool up) {
  if (const auto first = FirstLabel::OfProbe(key)) return OnProbe(*first, up);
  Policy& policy = policies_.at(key);
  const State state = up ? State::kUp : State::kDown;
  if (std::exchange(policy.state, state) == state) return;
  if (!up) failed_.insert(key);
  if (!up && policy.sent == policy.held) DropHeld(policy);
  if (policy.id) news_.answered.push_back(*policy.id);
}

void Installer::OnProbe(FirstLabel first, bool up) {
  const auto change = first_labels_.Settle(first, up);
  if (change == FirstLabels::Change::kNone) return;
  if (change == FirstLabels::Change::kState) fallbacks_.OnLabelChanged(first.label);
  for (const Key& user : first_labels_.UsersOf(first)) {
    Policy& policy = policies_.at(user);
    const bool starts_with_it = !policy.sent.empty() && policy.sent.labels.front() == first.label;
    if (change == FirstLabels::Change::kState) {
      // The probe's status may come before those of the policies that return with it.
      if (up && starts_with_it && policy.state == State::kDown) ExpectUp(policy);
      // A list that was waiting for this label may still be unfit, which is for the RIB to find
      // out.
      policy.current = false;
      TellChanged(policy);
      Queue(policy);
    } else if (starts_with_it) {
      // zebra leaves the policy's binding label and routes on the former next hops.
      policy.stale = true;
      Queue(policy);
    }
  }
}

// The policies' next hops are now others, and the label may have become one that is swapped.
void Installer::OnKernelLabel(Label label) {
  fallbacks_.OnLabelChanged(label);
  for (const bool ipv6 : {false, true}) {
    for (const Key& user : first_labels_.UsersOf({label, ipv6})) TellChanged(policies_.at(user));
  }
}

void Installer::Review() {
  labels_.Review(/*may_ask=*/first_labels_.AnyUp(false) || first_labels_.AnyUp(true));
  first_labels_.Tidy();
  deleted_[1] = std::exchange(deleted_[0], {});
  for (const Key& key : std::exchange(failed_, {})) {
    if (const auto policy = policies_.find(key); policy != policies_.end()) {
      TellChanged(policy->second);
    }
  }
}

void Installer::TellChanged(const Policy& policy) {
  if (policy.id) news_.changed.push_back(*policy.id);
}

}  // namespace pcc::rib::zebra
