#include "southbound/rib/zebra/first_labels.h"

namespace pcc::rib::zebra {
namespace {

// The IPv4 dummy address, and the start of the IPv6 discard prefix.
constexpr Address kIpv4Endpoint{.size = 4, .bytes = {192, 0, 0, 8}};
constexpr Address kIpv6Endpoint{.size = 16, .bytes = {1, 0}};
constexpr std::string_view kName = "pcc-rib probe";

Key KeyOf(FirstLabel first) { return {first.label, first.ipv6 ? kIpv6Endpoint : kIpv4Endpoint}; }

}  // namespace

std::optional<FirstLabel> FirstLabel::OfProbe(const Key& key) {
  if (key.endpoint != kIpv4Endpoint && key.endpoint != kIpv6Endpoint) return std::nullopt;
  return FirstLabel{key.color, key.endpoint.ipv6()};
}

FirstLabels::Entry& FirstLabels::Find(FirstLabel first) {
  const auto [probe, added] = probes_.try_emplace(first);
  if (added) requests_.Set(KeyOf(first), kName, {.labels = {first.label}});
  return probe->second;
}

FirstLabels::State FirstLabels::Probe(FirstLabel first) { return Find(first).state; }

FirstLabels::State FirstLabels::Watch(Label label, const Key& user) {
  Entry& probe = Find({label, user.endpoint.ipv6()});
  probe.users.insert(user);
  return probe.state;
}

void FirstLabels::Unwatch(Label label, const Key& user) {
  const auto probe = probes_.find(FirstLabel{label, user.endpoint.ipv6()});
  if (probe != probes_.end()) probe->second.users.erase(user);
}

const FirstLabels::Users& FirstLabels::UsersOf(FirstLabel first) const {
  const auto probe = probes_.find(first);
  return probe == probes_.end() ? nobody_ : probe->second.users;
}

std::optional<Label> FirstLabels::AnyUp(bool ipv6) const {
  for (const auto& [first, probe] : probes_) {
    if (first.ipv6 == ipv6 && probe.state == State::kUp) return first.label;
  }
  return std::nullopt;
}

FirstLabels::Change FirstLabels::Settle(FirstLabel first, bool up) {
  const auto probe = probes_.find(first);
  if (probe == probes_.end()) {
    // The probe is left from an earlier connection.
    if (up) requests_.Delete(KeyOf(first));
    return Change::kNone;
  }
  const State state = up ? State::kUp : State::kDown;
  if (std::exchange(probe->second.state, state) != state) return Change::kState;
  // zebra repeats "up" when it has rewritten the label's route.
  return up ? Change::kNextHops : Change::kNone;
}

void FirstLabels::Tidy() {
  for (auto next = probes_.begin(); next != probes_.end();) {
    const auto probe = next++;
    const Key key = KeyOf(probe->first);
    if (probe->second.users.empty() && probe->second.state != State::kAsked) {
      requests_.Delete(key);
      probes_.erase(probe);
    } else if (probe->second.state == State::kDown) {
      out_.SetPolicy(key, kName, {.labels = {probe->first.label}});
    }
  }
}

}  // namespace pcc::rib::zebra
