#include "agent/control/ownership.h"

#include <algorithm>
#include <utility>

#include "agent/control/eligibility.h"
#include "agent/model/terms.h"

namespace pcc {

void Ownership::Reconcile(Lsp& lsp, bool preempt) {
  if (!with_.rib.ever_ready() || lsp.rib.provisional) return;
  with_.rows.UpdateMisfit(lsp);
  if (lsp.leaving()) return;
  if (lsp.delegation.delegated()) ReviewOwner(lsp, preempt);
  const Routing::Verdict verdict = with_.routing.Advance(lsp);
  const Settings& settings = with_.env.settings();
  if (lsp.delegation.delegated() || verdict.waits || !IsDelegable(settings, lsp)) return;
  // draft-many-pce-stateful-amendment section 5: orphans too are offered to a connected PCE.
  Pce* taker = verdict.delegate_to ? verdict.delegate_to : BestOwner(settings, with_.pces, lsp);
  if (taker != nullptr) Delegate(lsp, *taker);
}

void Ownership::ReconcileAll() {
  if (std::exchange(reconciliations_, reconciliations_ == 0 ? 1 : 2) != 0) return;
  with_.sweeps.Start({.visit =
                          [this](Lsp& lsp) {
                            Reconcile(lsp);
                            // The reason why the LSP has no route may have changed.
                            if (lsp.intent.dynamic && lsp.state.paths.empty())
                              with_.rib.MarkStatus(lsp);
                          },
                      .done =
                          [this] {
                            if (std::exchange(reconciliations_, 0) == 2) ReconcileAll();
                          }});
}

void Ownership::ReviewOwner(Lsp& lsp, bool preempt) {
  const Settings& settings = with_.env.settings();
  const Pce& owner = *with_.pces.At(lsp.owner());
  if (!IsDelegable(settings, lsp)) return Undelegate(lsp, with_.env.now());
  if (!owner.ready()) {
    // RFC 8231 section 5.7.2.2: the state timeout runs from the loss of the session.
    if (!owner.in_grace()) Undelegate(lsp, owner.lost_at());
    return;
  }
  if (!IsFitToOwn(owner, lsp)) {
    if (!lsp.initiated() || lsp.id < undecided_from_[owner.slot()])
      Undelegate(lsp, with_.env.now());
    return;
  }
  // RFC 8281 section 6: a PCE-initiated LSP is never taken from a live PCE.
  if (lsp.initiated()) return;
  // Holding an LSP back is our own doing, so the delegation moves to another PCE if it can, but
  // never times out.
  const bool avoided = IsAvoided(settings, owner) || owner.drops().Holds(lsp);
  if (!avoided && (lsp.delegation.pinned() || !(preempt || settings.revertive))) return;
  Pce* best = BestOwner(settings, with_.pces, lsp);
  if (best != nullptr && !IsAvoided(settings, *best) &&
      (avoided || best->settings().precedence < owner.settings().precedence)) {
    Delegate(lsp, *best);
  }
}

void Ownership::AfterChangeOfOwner(Lsp& lsp, PeerSlot former, uint32_t srp_id) {
  with_.rows.MarkCheckpointStale(lsp);
  if (Pce* pce = with_.pces.At(former)) pce->reports().ReportRevocation(lsp, srp_id);
}

void Ownership::Delegate(Lsp& lsp, Pce& pce) {
  const PeerSlot former = lsp.owner();
  if (former == pce.slot()) return;
  // RFC 8231 section 5.8.3: no request for a delegated LSP.
  with_.rows.CancelRequest(lsp);
  lsp.rib.chores &= ~kRevert;
  with_.rows.Recount(lsp, [&] { lsp.delegation.Grant(pce.slot()); });
  AfterChangeOfOwner(lsp, former, 0);
  pce.reports().MarkChanged(lsp);
  with_.env.Emit(kDebug, v1::EVENT_KIND_DELEGATION, pce.name(), &lsp, "delegated");
}

void Ownership::Undelegate(Lsp& lsp, Time since, uint32_t srp_id) {
  const PeerSlot former = lsp.owner();
  if (former == kNoPeer) return;
  with_.env.Emit(kDebug, v1::EVENT_KIND_DELEGATION, with_.pces.NameOf(former), &lsp,
                 "no longer delegated");
  with_.rows.Recount(lsp, [&] { lsp.delegation.Release(); });
  AfterChangeOfOwner(lsp, former, srp_id);
  if (lsp.pce_supplied) StartStateTimeout(lsp, since);
}

void Ownership::RequestControl(Pce& pce, Lsp& lsp) {
  const Settings& settings = with_.env.settings();
  lsp.delegation.ForgetReturn(pce.slot());
  if (!IsDelegable(settings, lsp) || !CanOwn(pce, lsp) || lsp.leaving()) return;
  const Pce* owner = with_.pces.At(lsp.owner());
  const bool granted =
      owner == nullptr ||
      (settings.grant_control && !(lsp.initiated() && owner->ready()) &&
       (!owner->ready() || pce.settings().precedence < owner->settings().precedence));
  if (!granted) return;
  Delegate(lsp, pce);
  lsp.delegation.Pin(true);
}

void Ownership::StartStateTimeout(Lsp& lsp, Time since) {
  lsp.delegation.Orphan(since);
  with_.timers.Start(lsp, LspTimers::kStateTimeout,
                     After(since, with_.env.settings().state_timeout));
}

void Ownership::RestartStateTimeouts() {
  with_.sweeps.Start({.visit = [this](Lsp& lsp) {
    const Time since = lsp.delegation.orphaned_at();
    if (lsp.delegation.orphan()) StartStateTimeout(lsp, since != kNever ? since : with_.env.now());
  }});
}

void Ownership::OnStateTimeout(Lsp& lsp) {
  Env& env = with_.env;
  const Settings& settings = env.settings();
  const Time since = lsp.delegation.orphaned_at();
  if (since == kNever || After(since, settings.state_timeout) > env.now()) return;
  // A sweep that would have found the LSP an owner may not have reached it yet.
  Reconcile(lsp);
  if (!lsp.delegation.orphan()) return;
  // The operation in flight may be a Create that takes over the LSP's name, which a Remove would
  // undo.
  if (lsp.initiated() && lsp.rib.awaited != 0) {
    return with_.timers.Start(lsp, LspTimers::kStateTimeout,
                              env.now() + std::chrono::milliseconds(100));
  }
  ++state_timeouts_;
  // The operator who takes an LSP from its PCE wants that PCE's paths gone.
  const bool keep = settings.keep_orphans && IsDelegable(settings, lsp);
  lsp.delegation.Expire(keep);
  if (keep)
    return env.Emit(kInfo, v1::EVENT_KIND_LSP, {}, &lsp, "state timeout: keeping the paths");
  const auto can_ask = [&](const Pce* pce) { return CanAsk(*pce, lsp); };
  if (lsp.intent.dynamic && !IsBlockedByPolicy(settings, lsp) &&
      std::ranges::any_of(with_.pces.ranked(), can_ask)) {
    // Make before break: the route stays until the answer replaces it.
    env.Emit(kInfo, v1::EVENT_KIND_LSP, {}, &lsp, "state timeout: asking for a route");
    Terms terms = *lsp.terms.said;
    DropComputationTerms(terms);
    // The answer may be long in coming, so the RIB is told now.
    if (ConcernsTheRib(*lsp.terms.said, terms)) with_.rows.AddChore(lsp, kResend);
    with_.rows.ChangeTerms(lsp, terms);
    with_.rows.MarkCheckpointStale(lsp);
    lsp.search.Want(RouteSearch::Motive::kReplace);
    return Reconcile(lsp);
  }
  env.Emit(kInfo, v1::EVENT_KIND_LSP, {}, &lsp, "state timeout: {}",
           lsp.initiated() ? "removing" : "dropping what the PCE set");
  with_.rows.AddChore(lsp, lsp.initiated() ? kRemove : kRevert);
}

}  // namespace pcc
