#include "agent/control/eligibility.h"

#include "agent/translate/constraints.h"

namespace pcc {

bool IsBlockedByPolicy(const Settings& settings, const Lsp& lsp) {
  if (lsp.initiated() || !settings.RefusesDelayDifference(lsp.identity.setup_type)) return false;
  const v1::Constraints& constraints = lsp.intended_constraints();
  const auto bound = FindDelayDifferenceBound(constraints);
  return bound && !bound->optional && constraints.paths() != 1;
}

bool IsDelegable(const Settings& settings, const Lsp& lsp) {
  return lsp.intent.delegate && !lsp.delegation.revoked() && !IsBlockedByPolicy(settings, lsp);
}

bool IsFitToOwn(const Pce& pce, const Lsp& lsp) {
  return pce.ready() && pce.has(Negotiated::kUpdate) && !lsp.delegation.returned_by(pce.slot()) &&
         !lsp.search.barred(pce.slot()) &&
         (!lsp.initiated() || pce.has(Negotiated::kInstantiation)) &&
         IsVisibleToOwner(pce.reports().viewer(), lsp);
}

bool TakesRequestsFor(const Pce& pce, const Lsp& lsp) {
  const Switches& switches = pce.settings().switches;
  if (!pce.ready() || !switches.path_requests ||
      !pce.negotiated().Supports(lsp.identity.setup_type)) {
    return false;
  }
  return !lsp.identity.is_sr() || (switches.sr_path_requests && !pce.requests().sr_unusable() &&
                                   pce.has(Negotiated::kPolicyRequests));
}

Pce* BestOwner(const Settings& settings, const PceSet& pces, const Lsp& lsp) {
  Pce* creator = pces.At(lsp.creator);
  if (creator != nullptr && CanOwn(*creator, lsp)) return creator;
  return ChoosePce(
      pces, [&](const Pce& pce) { return CanOwn(pce, lsp); },
      [&](const Pce& pce) { return IsAvoided(settings, pce); });
}

}  // namespace pcc
