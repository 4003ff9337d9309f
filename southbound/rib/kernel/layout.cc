#include "southbound/rib/kernel/layout.h"

#include <algorithm>
#include <tuple>

namespace pcc::rib {

bool Layout::Binds(const Target& target) const {
  return std::ranges::find(bindings, target) != bindings.end();
}

bool Layout::SameTargets(const Layout& other) const {
  return bindings == other.bindings &&
         (prefixes == other.prefixes ||
          (prefixes && other.prefixes && *prefixes == *other.prefixes));
}

bool Layout::SameRoutes(const Layout& other) const {
  const auto ways = [](const Layout& layout) {
    return std::tie(layout.routed, layout.ipv4_null, layout.ipv6_null, layout.from_pce,
                    layout.legs);
  };
  return ways(*this) == ways(other) && SameTargets(other);
}

Request Layout::Route(const Target& target, const Place& place, bool replace) const {
  if (Binds(target)) {
    return PutRoute(target, RouteKind::kBindingSid, place, legs, replace);
  }
  const bool ipv6 = std::get<Prefix>(target).address.ipv6();
  const Label null = ipv6 ? kIpv6ExplicitNull : kIpv4ExplicitNull;
  std::vector<Leg> labelled = legs;
  for (Leg& leg : labelled) {
    // Only a labelled IPv6 packet can be handed to an IPv4 neighbour.
    const bool wanted = ipv6 ? ipv6_null || (leg.via.size == 4 && leg.labels.empty()) : ipv4_null;
    if (wanted && leg.sids.empty() && (leg.labels.empty() || leg.labels.back() != null)) {
      leg.labels.push_back(null);
    }
  }
  return PutRoute(target, RouteKind::kSteered, place, std::move(labelled), replace);
}

}  // namespace pcc::rib
