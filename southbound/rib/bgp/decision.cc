#include "southbound/rib/bgp/decision.h"

#include <algorithm>
#include <tuple>

namespace pcc::rib::bgp {
namespace {

void KeepLowest(Contenders& contenders, const auto& cost) {
  const auto lowest = cost(*std::ranges::min_element(contenders, {}, cost));
  const auto worse = std::ranges::remove_if(
      contenders, [&](const Contender& contender) { return cost(contender) != lowest; });
  contenders.erase(worse.begin(), worse.end());
}

bool AllShare(const Contenders& contenders, const auto& trait) {
  return std::ranges::all_of(contenders, [&](const Contender& contender) {
    return trait(contender) == trait(contenders.front());
  });
}

}  // namespace

WishId Decide(Contenders contenders, bool require_agreement) {
  if (contenders.size() == 1) return contenders.front().wish;
  KeepLowest(contenders, [](const Contender& each) { return -each.evidence; });
  if (!require_agreement &&
      std::ranges::all_of(contenders, [](const Contender& each) { return each.merit.known; })) {
    // RFC 4271 sections 9.1.1 and 9.1.2.2, steps a to c. The later steps need the IGP's costs.
    KeepLowest(contenders, [](const Contender& each) {
      return std::tuple(~each.merit.local_preference, each.merit.path_length, each.merit.origin);
    });
    if (AllShare(contenders, [](const Contender& each) { return each.merit.neighbor_as; })) {
      KeepLowest(contenders, [](const Contender& each) { return each.merit.med; });
    }
  }
  return AllShare(contenders, [](const Contender& each) { return each.wish; })
             ? contenders.front().wish
             : kNoWish;
}

}  // namespace pcc::rib::bgp
