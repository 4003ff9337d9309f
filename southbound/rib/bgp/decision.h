// Which of a prefix's routes BGP has chosen, as far as a feed shows it.
#pragma once

#include <absl/container/inlined_vector.h>

#include <compare>

#include "southbound/rib/bgp/update.h"

namespace pcc::rib::bgp {

// What a coloured route asks for.
struct Wish {
  Address next_hop;
  Colors colors;

  std::strong_ordering operator<=>(const Wish&) const = default;
};

using WishId = uint32_t;
// That of a route which is not to be steered.
inline constexpr WishId kNoWish = 0;

struct Contender {
  // The speaker's own word counts before what is inferred from its neighbours' routes.
  enum Evidence : uint8_t { kPostPolicy, kHeldLocRib, kLocRib };

  Evidence evidence = kPostPolicy;
  WishId wish = kNoWish;
  Merit merit;
};
using Contenders = absl::InlinedVector<Contender, 4>;

// Strikes out the routes that cannot have won. If all the others wish the same, that is the answer,
// and otherwise kNoWish: a prefix is never steered on a guess.
WishId Decide(Contenders contenders, bool require_agreement);

}  // namespace pcc::rib::bgp
