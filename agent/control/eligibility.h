// Which PCEs may be given an LSP, or asked for its route, as things stand.
#pragma once

#include "agent/pce/pce_set.h"

namespace pcc {

// A required delay difference bound that local policy refuses leaves the LSP without a PCE.
bool IsBlockedByPolicy(const Settings& settings, const Lsp& lsp);
// Whether the LSP may be delegated at all.
bool IsDelegable(const Settings& settings, const Lsp& lsp);

// Whether the PCE could hold the delegation, were the LSP not held back from it.
bool IsFitToOwn(const Pce& pce, const Lsp& lsp);
inline bool CanOwn(const Pce& pce, const Lsp& lsp) {
  return IsFitToOwn(pce, lsp) && !pce.drops().Holds(lsp);
}
// Whether the PCE takes requests for LSPs like this one.
bool TakesRequestsFor(const Pce& pce, const Lsp& lsp);
inline bool CanAsk(const Pce& pce, const Lsp& lsp) {
  return TakesRequestsFor(pce, lsp) && !pce.drops().Holds(lsp);
}

inline bool IsAvoided(const Settings& settings, const Pce& pce) {
  return pce.overloaded() && settings.avoid_overloaded;
}

// The most preferred PCE that `suits`, and one that is `second_best` only if there is no other.
template <typename Suits, typename SecondBest>
Pce* ChoosePce(const PceSet& pces, const Suits& suits, const SecondBest& second_best) {
  Pce* fallback = nullptr;
  for (Pce* pce : pces.ranked()) {
    // An awaited PCE may be about to connect, and is preferred to all that follow.
    if (pce->awaited()) return nullptr;
    if (!suits(*pce)) continue;
    if (!second_best(*pce)) return pce;
    if (fallback == nullptr) fallback = pce;
  }
  return fallback;
}

// The LSP's creator, or else the most preferred PCE that can own it. Null if there is none.
Pce* BestOwner(const Settings& settings, const PceSet& pces, const Lsp& lsp);

}  // namespace pcc
