#include "southbound/rib/kernel/resolver.h"

#include <linux/rtnetlink.h>
#include <sys/socket.h>

#include <algorithm>
#include <fstream>

namespace pcc::rib {

Marks Marks::From(const v1::RibFile::Kernel& settings) {
  return {.protocol = static_cast<uint8_t>(settings.has_protocol() ? settings.protocol() : 205),
          .table = settings.has_table() ? settings.table() : uint32_t{RT_TABLE_MAIN},
          .metric = settings.has_metric() ? settings.metric() : 10};
}

void Resolver::Configure(const Settings& settings) {
  marks_ = Marks::From(settings.file.kernel());
  configured_.clear();
  for (const auto& hop : settings.file.kernel().next_hops())
    configured_[hop.label()].push_back(hop);
  steered_.clear();
  if (marks_.table == RT_TABLE_MAIN) {
    for (const auto& [policy, prefixes] : settings.steering) {
      steered_.insert(prefixes.begin(), prefixes.end());
    }
  }
  watched_.clear();
  watches_.clear();
}

std::expected<void, KernelError> Resolver::ReadKernel() {
  platform_labels_ = 0;
  std::ifstream("/proc/sys/net/mpls/platform_labels") >> platform_labels_;
  const auto links = fib_.Links();
  if (!links) return std::unexpected(links.error());
  auto routes = has_mpls() ? fib_.Routes(AF_MPLS, 0) : std::vector<KernelRoute>();
  if (!routes) return std::unexpected(routes.error());

  links_.clear();
  links_by_name_.clear();
  for (const Link& link : *links) {
    if (!link.usable) continue;
    links_.insert(link.index);
    links_by_name_[link.name] = link.index;
  }
  labels_.clear();
  for (KernelRoute& route : *routes) {
    if (!marks_.Ours(route.protocol))
      labels_[std::get<Label>(route.target)] = std::move(route.legs);
  }
  return {};
}

void Resolver::FindChanged(Policies& changed) {
  for (auto& [first, watched] : watched_) {
    Resolution now = Resolve(first);
    if (now == watched.resolution) continue;
    watched.resolution = std::move(now);
    changed.insert(watched.policies.begin(), watched.policies.end());
  }
  if (absl::erase_if(contested_, [&](Label label) { return !labels_.contains(label); }) != 0) {
    for (const auto& [policy, firsts] : watches_) changed.insert(policy);
  }
}

const Resolver::Resolution& Resolver::Watch(const PolicyKey& policy, const Sid& first) {
  const auto [found, added] = watched_.try_emplace(first);
  Watched& watched = found->second;
  if (added) watched.resolution = Resolve(first);
  if (watched.policies.insert(policy).second) watches_[policy].push_back(first);
  return watched.resolution;
}

void Resolver::Forget(const PolicyKey& policy) {
  const auto firsts = watches_.extract(policy);
  if (firsts.empty()) return;
  for (const Sid& first : firsts.mapped()) {
    Policies& policies = watched_[first].policies;
    policies.erase(policy);
    if (policies.empty()) watched_.erase(first);
  }
}

bool Resolver::LabelIsFree(Label label) const {
  if (!labels_.contains(label)) return label < platform_labels_;
  contested_.insert(label);
  return false;
}

Resolver::Resolution Resolver::Resolve(const Sid& first) {
  const Label* label = std::get_if<Label>(&first);
  Resolution legs = label != nullptr ? ResolveLabel(*label) : ResolveSid(std::get<Address>(first));
  if (!legs) return std::unexpected(ToString(first) + " " + legs.error());
  std::erase_if(*legs, [&](const Leg& leg) { return !links_.contains(leg.interface); });
  if (legs->empty()) return std::unexpected(ToString(first) + " has no link that is up");
  // The kernel routes an SRv6 packet itself, over all of the legs.
  if (label == nullptr) legs->resize(1);
  return legs;
}

Resolver::Resolution Resolver::ResolveLabel(Label label) const {
  const auto configured = configured_.find(label);
  if (configured == configured_.end()) {
    const auto found = labels_.find(label);
    if (found == labels_.end()) return std::unexpected("is not in the kernel's MPLS table");
    return found->second;
  }
  std::vector<Leg> legs;
  for (const auto& hop : configured->second) {
    const auto link = links_by_name_.find(hop.interface());
    if (link == links_by_name_.end()) continue;
    legs.push_back({.interface = link->second,
                    .via = Address::Parse(hop.via()).value_or(Address{}),
                    .labels = std::vector<Label>(hop.pop() ? 0 : 1, label)});
  }
  return legs;
}

Resolver::Resolution Resolver::ResolveSid(const Address& sid) {
  auto route = fib_.Match(sid);
  if (!route || !route->unicast) return std::unexpected("has no route");
  const uint8_t matched = std::get<Prefix>(route->target).length;
  // It would hide every failure of the SID's own route.
  if (matched == 0) return std::unexpected("has only a default route");
  bool loops = marks_.Ours(route->protocol);
  for (uint8_t length = matched; length <= sid.bits(); ++length) {
    loops |= steered_.contains(Prefix{sid, length}.Masked());
  }
  if (loops) return std::unexpected("is itself steered into a policy");
  return std::move(route->legs);
}

}  // namespace pcc::rib
