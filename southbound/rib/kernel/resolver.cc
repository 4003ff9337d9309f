#include "southbound/rib/kernel/resolver.h"

#include <linux/rtnetlink.h>

#include <algorithm>

namespace pcc::rib {
namespace {

constexpr int kSuspectsPerSlice = 64;
constexpr uint32_t kSpareWatches = 16;

}  // namespace

void Resolver::Configure(const Settings& settings) {
  configured_.clear();
  for (const auto& hop : settings.file.kernel().next_hops()) {
    configured_[hop.label()].push_back(hop);
  }
  steered_ = marks_.table == RT_TABLE_MAIN ? settings.steered_ipv6 : nullptr;
  ++configuration_;
}

const Resolver::Resolution& Resolver::Watch(PolicyId policy, const Sid& first) {
  Watched& watched = watched_[first];
  if (watched.policies.empty()) TellWatchChange(first);
  if (suspects_.erase(first) != 0) {
    Refresh(first, watched);
  } else if (watched.configuration != configuration_) {
    watched.resolution = Resolve(first, watched);
  }
  watched.configuration = configuration_;
  if (policy >= watchers_.size()) watchers_.resize(policy + 1);
  if (watched.policies.insert(policy).second) watchers_[policy].firsts.push_back(first);
  return watched.resolution;
}

void Resolver::Forget(PolicyId policy) {
  if (policy >= watchers_.size()) return;
  for (const Sid& first : std::exchange(watchers_[policy], {}).firsts) {
    const auto watched = watched_.find(first);
    watched->second.policies.erase(policy);
    if (!watched->second.policies.empty()) continue;
    watched_.erase(watched);
    suspects_.erase(first);
    indirect_.erase(first);
    TellWatchChange(first);
  }
}

void Resolver::TellWatchChange(const Sid& first) const {
  const Address* sid = std::get_if<Address>(&first);
  if (sid != nullptr && on_watch_change_) on_watch_change_(*sid);
}

void Resolver::Prune(PolicyId policy) {
  if (policy >= watchers_.size()) return;
  Watcher& watcher = watchers_[policy];
  if (watcher.most == 0) watcher.most = 2 * watcher.firsts.size() + kSpareWatches;
  if (watcher.firsts.size() > watcher.most) on_changed_(policy);
}

bool Resolver::WouldCapture(const Prefix& prefix) {
  // No first segment rests on a default route.
  if (!prefix.address.ipv6() || prefix.length == 0) return false;
  for (auto next = watched_.lower_bound(prefix.address); next != watched_.end(); ++next) {
    const Address& sid = std::get<Address>(next->first);
    if (Prefix{sid, prefix.length}.Masked() != prefix) break;
    // A black hole, which may be the prefix's own route, matches as none.
    const auto route = FindRoute(netlink_, sid, true);
    if (!route || std::get<Prefix>(route->target).length <= prefix.length) return true;
  }
  return false;
}

void Resolver::SuspectLabel(Label label) {
  if (watched_.contains(label)) suspects_.insert(label);
}

void Resolver::SuspectLink(uint32_t index) {
  ++link_events_;
  const Link* link = mirror_.FindLink(index);
  // The kernel may pass over an IPv6 route whose link is down, and uses it again without a message.
  // So a link that comes up concerns the SRv6 SIDs that were resolved while it was down.
  uint64_t passed_over_since = UINT64_MAX;
  if (link != nullptr && !link->usable) {
    down_since_.try_emplace(index, link_events_);
  } else if (const auto down = down_since_.extract(index); down && link != nullptr) {
    passed_over_since = down.mapped();
  }
  for (const auto& [first, watched] : watched_) {
    if (std::ranges::find(watched.links, index) != watched.links.end() ||
        (std::holds_alternative<Address>(first) && watched.link_events >= passed_over_since) ||
        (link != nullptr && IsConfiguredOn(first, link->name))) {
      suspects_.insert(first);
    }
  }
}

bool Resolver::IsConfiguredOn(const Sid& first, const std::string& link) const {
  const Label* label = std::get_if<Label>(&first);
  const auto hops = label != nullptr ? configured_.find(*label) : configured_.end();
  return hops != configured_.end() && std::ranges::any_of(hops->second, [&](const auto& hop) {
           return hop.interface() == link;
         });
}

void Resolver::SuspectSidsIn(const Prefix& ipv6_prefix) {
  for (auto next = watched_.lower_bound(ipv6_prefix.address); next != watched_.end(); ++next) {
    if (Prefix{std::get<Address>(next->first), ipv6_prefix.length}.Masked() != ipv6_prefix) break;
    suspects_.insert(next->first);
  }
}

void Resolver::SuspectIndirectSids() { suspects_.insert(indirect_.begin(), indirect_.end()); }

bool Resolver::Work() {
  for (int i = 0; i < kSuspectsPerSlice && !suspects_.empty(); ++i) {
    const Sid first = suspects_.extract(suspects_.begin()).value();
    Refresh(first, watched_[first]);
  }
  return !suspects_.empty();
}

void Resolver::Refresh(const Sid& first, Watched& watched) {
  Resolution now = Resolve(first, watched);
  if (now == watched.resolution) return;
  watched.resolution = std::move(now);
  for (const PolicyId policy : watched.policies) on_changed_(policy);
}

Resolver::Resolution Resolver::Resolve(const Sid& first, Watched& watched) {
  watched.link_events = link_events_;
  watched.links.clear();
  const Label* label = std::get_if<Label>(&first);
  Resolution legs = label != nullptr ? ResolveLabel(*label) : ResolveSid(std::get<Address>(first));
  if (!legs) return std::unexpected(ToString(first) + " " + legs.error());
  for (Leg& leg : *legs) {
    watched.links.push_back(leg.interface);
    if (const Link* link = mirror_.FindLink(leg.interface)) leg.outages = link->outages;
  }
  std::erase_if(*legs, [&](const Leg& leg) { return !mirror_.IsCurrent(leg); });
  if (legs->empty()) return std::unexpected(ToString(first) + " has no link that is up");
  // The kernel routes an SRv6 packet itself, over all of the legs.
  if (label == nullptr) legs->resize(1);
  return legs;
}

Resolver::Resolution Resolver::ResolveLabel(Label label) const {
  const auto configured = configured_.find(label);
  if (configured == configured_.end()) {
    if (const std::vector<Leg>* legs = mirror_.LegsOf(label)) return *legs;
    return std::unexpected("is not in the kernel's MPLS table");
  }
  std::vector<Leg> legs;
  for (const auto& hop : configured->second) {
    const Link* link = mirror_.FindLink(hop.interface());
    if (link == nullptr) continue;
    legs.push_back({.interface = link->index,
                    .via = Address::Parse(hop.via()).value_or(Address{}),
                    .labels = std::vector<Label>(hop.pop() ? 0 : 1, label)});
  }
  return legs;
}

Resolver::Resolution Resolver::ResolveSid(const Address& sid) {
  auto route = FindRoute(netlink_, sid, true);
  if (!route || !route->unicast) return std::unexpected("has no route");
  const uint8_t matched = std::get<Prefix>(route->target).length;
  // Accepting a default route would hide every failure of the SID's own route.
  if (matched == 0) return std::unexpected("has only a default route");
  bool loops = marks_.Ours(route->protocol);
  for (uint8_t length = matched; steered_ && length <= sid.bits(); ++length) {
    loops |= steered_->contains(Prefix{sid, length}.Masked());
  }
  if (loops) return std::unexpected("is itself steered into a policy");
  // With net.ipv4.nexthop_compat_mode=0, a route gives only the number of its next-hop object.
  if (!route->legs.empty() && route->legs[0].interface == 0) {
    indirect_.insert(sid);
    route = FindRoute(netlink_, sid, false);
    if (!route) return std::unexpected("has no route");
  }
  return std::move(route->legs);
}

}  // namespace pcc::rib
