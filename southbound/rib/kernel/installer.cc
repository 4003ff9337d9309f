#include "southbound/rib/kernel/installer.h"

#include <sys/socket.h>

#include <algorithm>
#include <cerrno>

#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// A next hop's id is the protocol number over a counter, far from the ids that others count up.
constexpr uint32_t kIdCounterMask = 0xFFFFFF;
constexpr int kIdAttempts = 64;

}  // namespace

std::expected<void, KernelError> Installer::Audit(bool mpls, Resolver::Policies& damaged) {
  absl::flat_hash_map<Target, OwnRoute> routes;
  for (const uint8_t family : {AF_INET, AF_INET6, AF_MPLS}) {
    if (family == AF_MPLS && !mpls) continue;
    for (const bool from_pce : {false, true}) {
      const auto found = fib_.Routes(family, marks_.ProtocolFor(from_pce));
      if (!found) return std::unexpected(found.error());
      for (const KernelRoute& route : *found) {
        const bool placed = route.table == marks_.table && route.metric == marks_.metric;
        if (!marks_.Ours(route.protocol) || (family != AF_MPLS && !placed)) continue;
        const auto known = routes_.find(route.target);
        routes[route.target] = {route.protocol,
                                known == routes_.end() ? std::nullopt : known->second.policy};
      }
    }
  }
  const auto nexthops = fib_.Nexthops();
  if (!nexthops) return std::unexpected(nexthops.error());
  absl::flat_hash_set<uint32_t> ids;
  for (const KernelNexthop& nexthop : *nexthops) {
    if (marks_.Ours(nexthop.protocol)) ids.insert(nexthop.id);
  }
  routes_ = std::move(routes);

  if (!std::exchange(audited_, true)) {
    inherited_nexthops_.assign(ids.begin(), ids.end());
    inherited_routes_ = !routes_.empty();
    for (const uint32_t id : ids) next_id_ = std::max(next_id_, id & kIdCounterMask);
  }
  // The kernel deletes the next hops of a link that goes down, and the routes that need them.
  const auto gone = [&](uint32_t id) { return !ids.contains(id); };
  std::erase_if(inherited_nexthops_, gone);
  for (auto& [policy, installed] : policies_) {
    const size_t lost = std::erase_if(installed.nexthops, gone) +
                        absl::erase_if(installed.targets, [&](const Target& target) {
                          return !routes_.contains(target);
                        });
    if (lost == 0) continue;
    installed.layout.reset();
    damaged.insert(policy);
  }
  return {};
}

Installer::Done Installer::Install(const PolicyKey& policy, Layout layout) {
  const bool nothing = layout.prefixes.empty() && layout.bindings.empty();
  if (nothing && !policies_.contains(policy)) return {};
  Installed& installed = policies_[policy];
  if (installed.layout == layout) return {};
  installed.layout.reset();
  const auto old_nexthops = static_cast<ptrdiff_t>(installed.nexthops.size());
  absl::flat_hash_set<Target> wanted;
  if (Done done = PutRoutes(policy, layout, installed, wanted); !done) return done;

  for (const Target& target : installed.targets) {
    const auto route = routes_.find(target);
    if (wanted.contains(target) || route == routes_.end() || route->second.policy != policy)
      continue;
    DeleteRoute(target, route->second.protocol);
    routes_.erase(route);
  }
  for (ptrdiff_t i = old_nexthops; i-- > 0;)
    std::ignore = fib_.DeleteNexthop(installed.nexthops[i]);
  installed.nexthops.erase(installed.nexthops.begin(), installed.nexthops.begin() + old_nexthops);
  installed.targets = std::move(wanted);
  installed.layout = std::move(layout);
  if (nothing) policies_.erase(policy);
  return {};
}

Installer::Done Installer::PutRoutes(const PolicyKey& policy, const Layout& layout,
                                     Installed& installed, absl::flat_hash_set<Target>& wanted) {
  struct Step {
    Target target;
    Fib::Use use;
  };
  std::vector<Step> steps;
  for (const Target& binding : layout.bindings) {
    // A label that has no route drops its packets.
    if (layout.legs.empty() && std::holds_alternative<Label>(binding)) continue;
    steps.push_back({binding, Fib::Use::kBindingSid});
  }
  for (const Prefix& prefix : layout.prefixes) {
    steps.push_back({prefix, prefix.address.ipv6() ? Fib::Use::kIpv6 : Fib::Use::kIpv4});
  }
  const auto refused = [](const Step& step, const KernelError& error) {
    return std::unexpected(
        fmt::format("the kernel refused the route for {}: {}{}", Describe(step.target), error.text,
                    error.number == EEXIST ? " (another program has that route)" : ""));
  };

  absl::flat_hash_map<Fib::Use, uint32_t> nexthops;
  for (const Step& step : steps) {
    if (std::holds_alternative<Label>(step.target) || nexthops.contains(step.use)) continue;
    const auto id = MakeNexthop(layout, step.use, installed);
    if (!id) return refused(step, id.error());
    nexthops[step.use] = *id;
  }
  for (const Step& step : steps) {
    const Fib::Place place{marks_.ProtocolFor(layout.from_pce), marks_.table, marks_.metric,
                           routes_.contains(step.target)};
    const Label* label = std::get_if<Label>(&step.target);
    const Fib::Done done =
        label != nullptr ? fib_.PutRoute(*label, place, layout.legs)
                         : fib_.PutRoute(std::get<Prefix>(step.target), place, nexthops[step.use]);
    if (!done) return refused(step, done.error());
    routes_[step.target] = {place.protocol, policy};
    installed.targets.insert(step.target);
    wanted.insert(step.target);
  }
  return {};
}

std::expected<uint32_t, KernelError> Installer::MakeNexthop(const Layout& layout, Fib::Use use,
                                                            Installed& installed) {
  if (layout.legs.empty()) return 0;
  const auto add = [&](const auto& send) -> std::expected<uint32_t, KernelError> {
    for (int attempt = 1;; ++attempt) {
      const uint32_t id = uint32_t{marks_.protocol} << 24 | (++next_id_ & kIdCounterMask);
      const Fib::Done done = send(KernelNexthop{id, marks_.ProtocolFor(layout.from_pce)});
      if (done) return installed.nexthops.emplace_back(id);
      if (done.error().number != EEXIST || attempt == kIdAttempts) {
        return std::unexpected(done.error());
      }
    }
  };
  const bool null =
      use == Fib::Use::kIpv4 ? layout.ipv4_null : use == Fib::Use::kIpv6 && layout.ipv6_null;
  const Label null_label = use == Fib::Use::kIpv4 ? kIpv4ExplicitNull : kIpv6ExplicitNull;
  std::vector<uint32_t> members;
  for (Leg leg : layout.legs) {
    // Only a labelled IPv6 packet can be handed to an IPv4 neighbour.
    const bool needed = use == Fib::Use::kIpv6 && leg.via.size == 4 && leg.labels.empty();
    if ((null || needed) && leg.sids.empty() &&
        (leg.labels.empty() || leg.labels.back() != null_label)) {
      leg.labels.push_back(null_label);
    }
    auto id = add([&](const KernelNexthop& made) { return fib_.AddNexthop(made, leg, use); });
    if (!id) return id;
    members.push_back(*id);
  }
  if (members.size() == 1) return members[0];
  return add([&](const KernelNexthop& made) { return fib_.AddGroup(made, members, layout.legs); });
}

void Installer::DeleteRoute(const Target& target, uint8_t protocol) {
  const Fib::Done done = fib_.DeleteRoute(target, {protocol, marks_.table, marks_.metric});
  if (!done && done.error().number != ESRCH && done.error().number != ENOENT) {
    Log(Level::kError, "cannot delete the route for {}: {}", Describe(target), done.error().text);
  }
}

bool Installer::InheritedFromPce(const Target& target) const {
  const auto route = routes_.find(target);
  return route != routes_.end() && !route->second.policy &&
         route->second.protocol == marks_.ProtocolFor(true);
}

size_t Installer::Sweep() {
  const size_t swept = absl::erase_if(routes_, [&](const auto& route) {
    if (!route.second.policy) DeleteRoute(route.first, route.second.protocol);
    return !route.second.policy;
  });
  for (const uint32_t id : std::exchange(inherited_nexthops_, {}))
    std::ignore = fib_.DeleteNexthop(id);
  inherited_routes_ = false;
  return swept;
}

}  // namespace pcc::rib
