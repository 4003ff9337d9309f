// Which routes are wanted, and by whom. installer_batch.cc writes them.
#include "southbound/rib/kernel/installer.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

namespace pcc::rib {

Standing Installer::Install(PolicyId policy, Layout layout) {
  if (policy >= policies_.size()) policies_.resize(policy + 1);
  Installed& installed = policies_[policy];
  const bool same = !std::exchange(installed.outdated, false) && !installed.standing.failed() &&
                    installed.layout.SameRoutes(layout);
  if (!same) {
    ReleaseTargets(policy, installed.layout, layout);
    if (!layout.routed && has_inheritance()) {
      for (size_t i = 0; i < layout.size(); ++i) Renounce(layout[i]);
    }
    installed.next = 0;
    installed.standing = {layout.routed && layout.size() != 0 ? Standing::kPending : Standing::kUp};
    // The newest goes first: it may be what a PCE is waiting for.
    if (installed.standing.kind == Standing::kPending && !std::exchange(installed.queued, true)) {
      turns_.push_front(policy);
    }
  }
  installed.layout = std::move(layout);
  installed.distrusted = false;
  return installed.standing;
}

void Installer::Renounce(const Target& target) {
  auto* const found = routes_.Find(target);
  if (found == nullptr || !found->second.inherited || found->second.from_pce) return;
  found->second.inherited = false;
  unwanted_.push_back(target);
}

bool Installer::IsTaken(const Target& target) const {
  const Label* label = std::get_if<Label>(&target);
  return label != nullptr ? mirror_.LegsOf(*label) != nullptr : blocked_.contains(target);
}

void Installer::Distrust(PolicyId policy) {
  if (policy < policies_.size()) policies_[policy].distrusted = true;
}

bool Installer::LinksAreUp(const Layout& layout) const {
  return std::ranges::all_of(layout.legs, [&](const Leg& leg) { return mirror_.IsCurrent(leg); });
}

Standing Installer::StandingOf(PolicyId policy) const {
  return policy < policies_.size() ? policies_[policy].standing : Standing{};
}

const Layout* Installer::LayoutOf(PolicyId policy) const {
  return policy < policies_.size() ? &policies_[policy].layout : nullptr;
}

void Installer::ReleaseTargets(PolicyId policy, const Layout& before, const Layout& after) {
  if (!before.routed) return;
  const Installed& installed = policies_[policy];
  const bool works = !installed.distrusted && !installed.standing.failed() &&
                     !before.legs.empty() && LinksAreUp(before);
  if (before.SameTargets(after)) {
    for (size_t i = 0; !after.routed && i < before.size(); ++i) {
      Release(policy, before[i], works, false);
    }
    return;
  }
  absl::flat_hash_set<Target> kept(after.size());
  for (size_t i = 0; i < after.size(); ++i) kept.insert(after[i]);
  for (size_t i = 0; i < before.size(); ++i) {
    const bool given_up = !kept.contains(before[i]);
    if (given_up || !after.routed) Release(policy, before[i], works, given_up && loading_);
  }
}

void Installer::Release(PolicyId policy, const Target& target, bool works, bool may_move) {
  auto* const found = routes_.Find(target);
  if (found == nullptr) return;
  OwnRoute& route = found->second;
  if (route.contender == policy) route.contender = kNobody;
  if (route.owner != policy) return;
  route.owner = std::exchange(route.contender, kNobody);
  if (route.owner != kNobody) {
    repairs_.push_back(target);
  } else if (!route.inherited) {
    route.may_linger = works;
    (may_move ? parked_ : unwanted_).push_back(target);
  }
}

void Installer::OnRoute(const KernelRoute& route, Mirror::Listener::Change change) {
  using Change = Mirror::Listener::Change;
  if (!marks_.Rivals(route)) return;
  const bool ours = marks_.Ours(route.protocol);
  if (!started_ && change == Change::kListed) {
    routes_.For(route.target)[route.target] = {.present = true,
                                               .from_pce = route.protocol != marks_.protocol,
                                               .inherited = true,
                                               .listed = true};
    if (!route.unicast || route.legs.empty()) return inherited_[0].push_back(route.target);
    for (const Leg& leg : route.legs) inherited_[leg.interface].push_back(route.target);
    return;
  }
  if (change == Change::kDeleted) {
    if (const auto blocked = blocked_.extract(route.target)) {
      Unblock(route.target, blocked.mapped());
    }
  }
  auto* const found = routes_.Find(route.target);
  if (found == nullptr) return;
  OwnRoute& own = found->second;
  if (change == Change::kListed) {
    own.listed = true;
  } else if (ours && change != Change::kDeleted) {
    // Somebody has edited the route.
    if (own.owner != kNobody) repairs_.push_back(route.target);
  } else if (ours || change == Change::kReplaced || std::holds_alternative<Label>(route.target)) {
    Lose(route.target, own);
  } else if (change == Change::kDeleted) {
    own.rival_behind = false;
  } else if (change == Change::kAppended ||
             (std::get<Prefix>(route.target).address.ipv6() && route.legs.size() < 2)) {
    // An IPv6 route that the kernel has not joined to ours goes behind it.
    own.rival_behind = true;
  } else if (own.present) {
    // The other route hides ours, and is the one that the next replacement would overwrite.
    std::vector<Request> requests = MakeWayFor(route, marks_.PlaceFor(own.from_pce));
    netlink_.Send(requests);
    Lose(route.target, own);
  }
}

void Installer::Lose(const Target& target, OwnRoute& route) {
  route.present = route.inherited = false;
  (route.owner != kNobody ? repairs_ : unwanted_).push_back(target);
}

void Installer::Unblock(const Target& target, PolicyId policy) {
  listener_.OnOutdated(policy);
  const Prefix* prefix = std::get_if<Prefix>(&target);
  if (prefix != nullptr && prefix->length == 128) listener_.OnFreed(prefix->address);
}

void Installer::RetryBlocked() {
  for (const auto& [target, policy] : std::exchange(blocked_, {})) Unblock(target, policy);
}

void Installer::OnOutage(Outage outage) {
  RetryBlocked();
  // Keeping a route onto a dead link would lose its traffic.
  hand_back_.TakeAll(unwanted_);
  const auto inherited = inherited_.find(outage.link);
  if (inherited == inherited_.end()) return;
  std::erase_if(inherited->second, [&](const Target& target) {
    if (outage.Hits(target)) Disinherit(target, false);
    return outage.Hits(target);
  });
}

void Installer::OnTablesRead() {
  for (auto& part : routes_.parts()) {
    for (auto& [target, route] : part) {
      if (!std::exchange(route.listed, false) && route.present) Lose(target, route);
    }
  }
  RetryBlocked();
  if (std::exchange(started_, true)) return;
  for (const auto& [index, targets] : inherited_) {
    const Link* link = mirror_.FindLink(index);
    if (link != nullptr && !link->usable) OnOutage({index});
  }
}

// Stops holding the target's inherited route. True if no policy wants the route, so that it goes.
bool Installer::Disinherit(const Target& target, bool works) {
  auto* const found = routes_.Find(target);
  if (found == nullptr || !std::exchange(found->second.inherited, false)) return false;
  found->second.may_linger = works;
  const bool owned = found->second.owner != kNobody;
  // A policy whose turn has yet to come may want a parked route.
  (owned ? repairs_ : parked_).push_back(target);
  return !owned;
}

size_t Installer::EndHold() {
  size_t stale = 0;
  for (const auto& [link, targets] : std::exchange(inherited_, {})) {
    for (const Target& target : targets) stale += Disinherit(target, true);
  }
  return stale;
}

}  // namespace pcc::rib
