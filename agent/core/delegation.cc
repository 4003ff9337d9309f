#include "agent/core/delegation.h"

#include <algorithm>

#include "agent/core/changes.h"
#include "agent/core/operations.h"
#include "agent/core/path_requests.h"
#include "agent/core/reports.h"
#include "agent/translate/constraints.h"

namespace pcc {
namespace {

bool IsAvoided(const Core& core, const Peer& peer) {
  return peer.overloaded && core.settings.avoid_overloaded;
}

// The most preferred peer that `suits`, and one that is `second_best` only if there is no other.
template <typename Suits, typename SecondBest>
Peer* ChoosePeer(const Core& core, const Suits& suits, const SecondBest& second_best) {
  Peer* fallback = nullptr;
  for (Peer* peer : core.ranked) {
    // It may be about to connect, and is preferred to all that follow.
    if (peer->awaited_until != kNever) return nullptr;
    if (!suits(*peer)) continue;
    if (!second_best(*peer)) return peer;
    if (fallback == nullptr) fallback = peer;
  }
  return fallback;
}

Peer* BestOwner(const Core& core, const Lsp& lsp) {
  Peer* creator = core.PeerAt(lsp.creator);
  if (creator != nullptr && CanOwn(*creator, lsp)) return creator;
  return ChoosePeer(
      core, [&](const Peer& peer) { return CanOwn(peer, lsp); },
      [&](const Peer& peer) { return IsAvoided(core, peer); });
}

void ChangeOwner(Core& core, Lsp& lsp, PeerSlot slot, uint32_t srp_id) {
  Peer* former = core.PeerAt(lsp.owner);
  Uncount(core, lsp);
  lsp.owner = slot;
  Count(core, lsp);
  lsp.updated = false;
  lsp.pinned = false;
  MarkCheckpointStale(core, lsp);
  if (former == nullptr) return;
  MarkChanged(*former, lsp);
  if (!former->reports.may_report()) return;
  if (former->reports.known.contains(lsp.id) || srp_id != 0) {
    ReportNow(core, *former, lsp, {.srp_id = srp_id});
  } else {
    // It can no longer see the LSP, and a queued removal is what ends its delegation.
    ReportQueuedRemovalsNow(core, *former);
  }
  core.revoking |= MaskOf(former->slot);
}

void ReviewOwner(Core& core, Lsp& lsp, bool preempt) {
  const Peer& owner = *core.PeerAt(lsp.owner);
  if (!IsDelegable(core, lsp)) return Undelegate(core, lsp, core.now);
  if (!owner.up) {
    // RFC 8231 section 5.7.2.2: the state timeout runs from the loss of the session.
    const bool in_grace = owner.grace_until != kNever || core.settings.redelegation == kForever;
    if (!in_grace || owner.retired) Undelegate(core, lsp, owner.state_since);
    return;
  }
  if (!CanOwn(owner, lsp)) {
    // The sweep that withdraws a capability decides first whether the LSP goes with it.
    if (lsp.initiated() && lsp.id >= owner.withdrawn_below) return;
    return Undelegate(core, lsp, core.now);
  }
  // RFC 8281 section 6: a PCE-initiated LSP is never taken from a live PCE.
  if (lsp.initiated()) return;
  const bool avoided = IsAvoided(core, owner);
  if (!avoided && (lsp.pinned || !(preempt || core.settings.revertive))) return;
  Peer* best = BestOwner(core, lsp);
  if (best != nullptr && !IsAvoided(core, *best) &&
      (avoided || best->settings.precedence < owner.settings.precedence)) {
    Delegate(core, lsp, *best);
  }
}

// RFC 8231 section 5.8.2. Returns whether delegation has to wait for a request.
bool SeekRoute(Core& core, Lsp& lsp) {
  const bool has_route = lsp.pce_supplied && !lsp.state.paths.empty();
  const bool delegable = IsDelegable(core, lsp);
  const bool wanted = lsp.intent.dynamic && !lsp.intent.admin_down &&
                      (!has_route || lsp.wants_new_route) && !IsBlockedByPolicy(core, lsp);
  // A PCE that takes over an LSP with a route improves on it without being asked.
  if (!wanted || (has_route && delegable && BestOwner(core, lsp) != nullptr)) {
    CancelRequest(core, lsp);
    return false;
  }
  if (lsp.request == RequestState::kSent && !CanAsk(*core.PeerAt(lsp.request_peer), lsp)) {
    CancelRequest(core, lsp);
  }
  if (lsp.request == RequestState::kAnswered) return false;
  if (lsp.request != RequestState::kIdle || lsp.operations != 0 || lsp.chore != Chore::kNone) {
    return true;
  }
  const auto can_ask = [&](const Peer& peer) { return CanAsk(peer, lsp) && !peer.overloaded; };
  Peer* chosen = ChoosePeer(
      core,
      [&](const Peer& peer) {
        return can_ask(peer) || (delegable && CanOwn(peer, lsp) && !CanAsk(peer, lsp));
      },
      // After a timeout, another PCE gets a turn.
      [&](const Peer& peer) {
        return IsAvoided(core, peer) || (lsp.attempts != 0 && peer.slot == lsp.request_peer);
      });
  if (chosen == nullptr) return true;
  if (can_ask(*chosen)) {
    QueueRequest(core, *chosen, lsp);
  } else {
    Delegate(core, lsp, *chosen);
  }
  return true;
}

}  // namespace

bool IsBlockedByPolicy(const Core& core, const Lsp& lsp) {
  if (lsp.initiated() || !core.RefusesDelayDifference(lsp.identity.setup_type)) return false;
  const v1::Constraints& constraints = lsp.intended_constraints();
  const auto bound = FindDelayDifferenceBound(constraints);
  return bound && !bound->optional && constraints.paths() != 1;
}

bool IsDelegable(const Core& core, const Lsp& lsp) {
  return lsp.intent.delegate && !lsp.revoked && !IsBlockedByPolicy(core, lsp);
}

bool CanOwn(const Peer& peer, const Lsp& lsp) {
  return peer.up && peer.has(Negotiated::kUpdate) &&
         ((lsp.returned_by | lsp.failed_by) & MaskOf(peer.slot)) == 0 &&
         (!lsp.initiated() || peer.has(Negotiated::kInstantiation)) &&
         IsVisible(peer.viewer(), lsp);
}

void Reconcile(Core& core, Lsp& lsp, bool preempt) {
  if (!core.rib.ever_ready || lsp.provisional) return;
  UpdateMisfit(core, lsp);
  // On its way out, so no other PCE is offered it.
  if (lsp.removing || lsp.chore == Chore::kRemove || lsp.hidden_from != kNoPeer) return;
  if (lsp.owner != kNoPeer) ReviewOwner(core, lsp, preempt);
  if (lsp.owner != kNoPeer || SeekRoute(core, lsp) || !IsDelegable(core, lsp)) return;
  // draft-many-pce-stateful-amendment section 5: orphans too are offered to a connected PCE.
  if (Peer* best = BestOwner(core, lsp)) Delegate(core, lsp, *best);
}

void ReconcileAll(Core& core) {
  if (std::exchange(core.reconciliations, core.reconciliations == 0 ? 1 : 2) != 0) return;
  core.StartSweep({.visit =
                       [&core](Lsp& lsp) {
                         Reconcile(core, lsp);
                         // The reason for its having no route may have changed.
                         if (lsp.intent.dynamic && lsp.state.paths.empty()) MarkStatus(core, lsp);
                       },
                   .done =
                       [&core] {
                         if (std::exchange(core.reconciliations, 0) == 2) ReconcileAll(core);
                       }});
}

void Delegate(Core& core, Lsp& lsp, Peer& peer) {
  if (lsp.owner == peer.slot) return;
  // RFC 8231 section 5.8.3: no request for a delegated LSP.
  CancelRequest(core, lsp);
  lsp.wants_new_route = false;
  lsp.orphaned_at = kNever;
  if (lsp.chore == Chore::kRevert) {
    // The revert may have taken the place of a restore.
    lsp.chore = core.rib.unrestored.contains(lsp.id) ? Chore::kRestore : Chore::kNone;
  }
  ChangeOwner(core, lsp, peer.slot, 0);
  MarkChanged(peer, lsp);
  core.Emit(kDebug, v1::EVENT_KIND_DELEGATION, &peer, &lsp, "delegated");
}

void Undelegate(Core& core, Lsp& lsp, Time since, uint32_t srp_id) {
  if (lsp.owner == kNoPeer) return;
  core.Emit(kDebug, v1::EVENT_KIND_DELEGATION, core.PeerAt(lsp.owner), &lsp, "no longer delegated");
  ChangeOwner(core, lsp, kNoPeer, srp_id);
  if (lsp.pce_supplied) StartStateTimeout(core, lsp, since);
}

void StartStateTimeout(Core& core, Lsp& lsp, Time since) {
  lsp.orphaned_at = since;
  core.StartTimer(lsp, LspTimer::kStateTimeout, After(since, core.settings.state_timeout));
}

void RestartStateTimeouts(Core& core) {
  core.StartSweep({.visit = [&core](Lsp& lsp) {
    if (lsp.orphan()) StartStateTimeout(core, lsp, lsp.orphaned_at);
  }});
}

void OnStateTimeout(Core& core, Lsp& lsp) {
  if (!lsp.orphan() || After(lsp.orphaned_at, core.settings.state_timeout) > core.now) return;
  // A sweep that would have found it an owner may not have reached it yet.
  Reconcile(core, lsp);
  if (!lsp.orphan()) return;
  // The operation may be a Create that takes its name, which a Remove would undo.
  if (lsp.initiated() && lsp.operations != 0 && !lsp.overdue) {
    return core.StartTimer(lsp, LspTimer::kStateTimeout, core.now + std::chrono::milliseconds(100));
  }
  lsp.orphaned_at = kNever;
  ++core.totals.state_timeouts;
  const auto can_ask = [&](const Peer* peer) { return CanAsk(*peer, lsp); };
  if (lsp.intent.dynamic && !IsBlockedByPolicy(core, lsp) &&
      std::ranges::any_of(core.ranked, can_ask)) {
    // Make before break: the route stays until the answer replaces it.
    core.Emit(kInfo, v1::EVENT_KIND_LSP, nullptr, &lsp, "state timeout: asking for a route");
    DropPceTerms(core, lsp);
    WantNewRoute(core, lsp);
    return Reconcile(core, lsp);
  }
  core.Emit(kInfo, v1::EVENT_KIND_LSP, nullptr, &lsp, "state timeout: {}",
            lsp.initiated() ? "removing" : "dropping what the PCE set");
  AddChore(core, lsp, lsp.initiated() ? Chore::kRemove : Chore::kRevert);
}

void RequestControl(Core& core, Peer& peer, Lsp& lsp) {
  lsp.returned_by &= ~MaskOf(peer.slot);
  if (!IsDelegable(core, lsp) || !CanOwn(peer, lsp) || lsp.removing ||
      lsp.chore == Chore::kRemove) {
    return;
  }
  const Peer* owner = core.PeerAt(lsp.owner);
  const bool granted =
      owner == nullptr || (core.settings.grant_control && !(lsp.initiated() && owner->up) &&
                           (!owner->up || peer.settings.precedence < owner->settings.precedence));
  if (!granted) return;
  Delegate(core, lsp, peer);
  lsp.pinned = true;
}

void SetOverloaded(Core& core, Peer& peer, bool overloaded, Time until) {
  peer.overloaded_until = until;
  core.WakeAt(until);
  if (std::exchange(peer.overloaded, overloaded) == overloaded) return;
  core.Emit(overloaded ? kWarning : kInfo, v1::EVENT_KIND_NOTIFICATION, &peer, nullptr, "{}",
            overloaded ? "overloaded" : "no longer overloaded");
  ReconcileAll(core);
}

}  // namespace pcc
