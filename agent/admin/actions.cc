#include "agent/admin/actions.h"

#include <algorithm>

#include "agent/admin/lsp_queries.h"
#include "agent/control/eligibility.h"

namespace pcc {

Outcome<Lsp*> Actions::FindLsp(const std::string& name) const {
  Lsp* lsp = table_.Find(name);
  if (lsp == nullptr || lsp->rib.provisional) return NoSuchLsp(name);
  return lsp;
}

Outcome<Lsp*> Actions::FindDelegable(const std::string& name) const {
  auto found = FindLsp(name);
  if (!found) return found;
  const Lsp& lsp = **found;
  const Pce* owner = pces_.At(lsp.owner());
  const char* obstacle = nullptr;
  if (!lsp.intent.delegate) {
    obstacle = "the RIB does not allow this LSP to be delegated";
  } else if (lsp.initiated() && owner != nullptr && owner->ready()) {
    obstacle = "a PCE-initiated LSP cannot be taken from a live PCE (RFC 8281 section 6)";
  } else if (lsp.leaving()) {
    obstacle = "the LSP is being removed";
  }
  if (obstacle != nullptr) return Fail(Failure::kFailedPrecondition, obstacle);
  return found;
}

Outcome<v1::ResetSessionResponse> Actions::ResetSession(const v1::ResetSessionRequest& request) {
  Pce* pce = pces_.Find(request.pce());
  if (pce == nullptr) return NoSuchPce(request.pce());
  pce->Reset();
  return v1::ResetSessionResponse();
}

Outcome<v1::RevokeResponse> Actions::Revoke(const v1::RevokeRequest& request) {
  const auto found = FindDelegable(request.lsp());
  if (!found) return std::unexpected(found.error());
  Lsp& lsp = **found;
  if (lsp.initiated())
    return Fail(Failure::kFailedPrecondition, "only a configured LSP can be revoked");
  lsp.delegation.Revoke(true);
  env_.Emit(kInfo, v1::EVENT_KIND_DELEGATION, pces_.NameOf(lsp.owner()), &lsp,
            "revoked by the operator");
  if (lsp.delegation.state() == Delegation::State::kKept)
    ownership_.StartStateTimeout(lsp, env_.now());
  ownership_.Reconcile(lsp);
  return v1::RevokeResponse();
}

Outcome<v1::RedelegateResponse> Actions::Redelegate(const v1::RedelegateRequest& request) {
  const auto found = FindDelegable(request.lsp());
  if (!found) return std::unexpected(found.error());
  const std::string& name = request.pce();
  if (!name.empty() && pces_.Find(name) == nullptr) return NoSuchPce(name);
  Lsp& lsp = **found;
  // The operator's word overrides a PCE's earlier return, but only if it then has an effect.
  const Delegation before = lsp.delegation;
  for (const Pce* pce : pces_.ranked()) lsp.delegation.ForgetReturn(pce->slot());
  const auto chosen = std::ranges::find_if(pces_.ranked(), [&](const Pce* pce) {
    return (name.empty() || pce->name() == name) && CanOwn(*pce, lsp);
  });
  if (chosen == pces_.ranked().end() || IsBlockedByPolicy(env_.settings(), lsp)) {
    lsp.delegation = before;
    return Fail(Failure::kFailedPrecondition,
                name.empty() ? "no connected PCE can take the LSP"
                             : name + " has no session, or cannot take the LSP");
  }
  Pce& pce = **chosen;
  lsp.delegation.Revoke(false);
  ownership_.Delegate(lsp, pce);
  lsp.delegation.Pin(!name.empty());
  env_.Emit(kInfo, v1::EVENT_KIND_DELEGATION, pce.name(), &lsp, "delegated by the operator");
  v1::RedelegateResponse response;
  response.set_delegated_to(pce.name());
  return response;
}

Outcome<v1::ReoptimizeResponse> Actions::Reoptimize(const v1::ReoptimizeRequest& request) {
  const auto found = FindLsp(request.lsp());
  if (!found) return std::unexpected(found.error());
  Lsp& lsp = **found;
  if (!lsp.intent.dynamic || lsp.intent.admin_down || IsBlockedByPolicy(env_.settings(), lsp)) {
    return Fail(Failure::kFailedPrecondition,
                lsp.intent.dynamic ? "the LSP is shut down, or local policy refuses its constraints"
                                   : "only a dynamic LSP's route is ours to ask for");
  }
  const auto takes_requests = [&](const Pce* pce) {
    return CanAsk(*pce, lsp) && !pce->overloaded();
  };
  const bool askable = std::ranges::any_of(pces_.ranked(), takes_requests);
  Pce* owner = pces_.At(lsp.owner());
  if (!askable && (owner == nullptr || !CanOwn(*owner, lsp))) {
    return Fail(Failure::kFailedPrecondition,
                "no connected PCE is able and free to compute its route");
  }
  env_.Emit(kInfo, v1::EVENT_KIND_LSP, {}, &lsp, "reoptimising for the operator");
  if (!lsp.search.under_way()) {
    rows_.CancelRequest(lsp);
    lsp.search.Restart();
    lsp.search.Want(RouteSearch::Motive::kImprove);
  }
  // RFC 8231 section 5.8.2: a request needs the delegation back. A PCE that takes no requests
  // computes when it is given the LSP anew.
  const bool pinned = lsp.delegation.pinned();
  ownership_.Undelegate(lsp, env_.now());
  if (!askable) {
    ownership_.Delegate(lsp, *owner);
    lsp.delegation.Pin(pinned);
  }
  ownership_.Reconcile(lsp);
  v1::ReoptimizeResponse response;
  response.set_pce(pces_.NameOf(lsp.delegation.delegated() ? lsp.owner() : lsp.search.peer()));
  return response;
}

}  // namespace pcc
