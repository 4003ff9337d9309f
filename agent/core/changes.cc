#include "agent/core/changes.h"

#include <algorithm>

#include "agent/core/delay_difference.h"
#include "agent/core/path_requests.h"
#include "agent/core/reports.h"
#include "agent/core/statuses.h"

namespace pcc {
namespace {

// Unsigned, so -1 wraps to a subtraction.
void Tally(Core& core, const Lsp& lsp, uint32_t step) {
  if (Peer* creator = core.PeerAt(lsp.creator)) creator->initiated_lsps += step;
  if (lsp.provisional) return;
  Totals& totals = core.totals;
  totals.lsps += step;
  if (lsp.up()) totals.up += step;
  if (lsp.initiated()) totals.initiated += step;
  if (lsp.initiated() && lsp.up()) totals.initiated_up += step;
  if (Peer* owner = core.PeerAt(lsp.owner)) {
    totals.delegated += step;
    owner->delegated_lsps += step;
  }
}

void EmitState(Core& core, const Lsp& lsp) {
  if (!core.host.WantsEvent(kDebug)) return;
  const std::string text =
      lsp.up()
          ? fmt::format("{}, {} path(s)", lsp.state.oper == v1::OPER_STATE_ACTIVE ? "active" : "up",
                        lsp.state.paths.size())
          : "down: " + WhyDown(core, lsp);
  core.Publish(kDebug, v1::EVENT_KIND_LSP, core.PeerAt(lsp.owner), &lsp, text);
}

template <typename Change>
void ChangeAttributes(Core& core, Lsp& lsp, const Change& change) {
  if (!lsp.associations().empty()) RememberEarlier(core, lsp);
  core.groups.Remove(lsp);
  change();
  core.groups.Add(lsp);
  MarkChanged(core, lsp);
}

}  // namespace

void Uncount(Core& core, const Lsp& lsp) { Tally(core, lsp, UINT32_MAX); }
void Count(Core& core, const Lsp& lsp) { Tally(core, lsp, 1); }

Lsp& InsertLsp(Core& core, Lsp lsp, PlspId wanted) {
  lsp.stream = core.rib.generation;
  lsp.misfit = FindMisfit(core.rib.own, lsp);
  Lsp& inserted = core.table.Insert(std::move(lsp), wanted);
  Count(core, inserted);
  core.groups.Add(inserted);
  if (inserted.provisional) return inserted;
  WatchDelayDifference(core, inserted);
  MarkChanged(core, inserted);
  EmitState(core, inserted);
  return inserted;
}

void EraseLsp(Core& core, Lsp& lsp) { EraseLsp(core, lsp, {}); }

void EraseLsp(Core& core, Lsp& lsp, const Requester& requester) {
  if (!lsp.provisional) core.Emit(kDebug, v1::EVENT_KIND_LSP, nullptr, &lsp, "removed");
  CancelRequest(core, lsp);
  Uncount(core, lsp);
  core.groups.Remove(lsp);
  core.rib.proposed.erase(lsp.id);
  core.rib.held.erase(lsp.id);
  core.rib.unrestored.erase(lsp.id);
  core.rib.erased_any |= core.rib.ready();
  const LspSnapshot gone = core.table.Erase(lsp);
  if (Peer* peer = LivePeer(core, requester)) {
    // RFC 8281 section 5.4.
    ReportRemovalNow(core, *peer, gone,
                     {.srp_id = requester.srp_id,
                      .srp_remove = requester.srp_remove,
                      .delegate = gone->owner == peer->slot && peer->has(Negotiated::kUpdate)});
  }
  for (Peer* peer : core.ranked) MarkRemoved(*peer, gone);
}

void SetState(Core& core, Lsp& lsp, LspState state) {
  const LspState& old = lsp.state;
  const bool rerouted = !SameRoutes(old, state);
  bool changed = rerouted || old.oper != state.oper || !SameButForOper(old, state);
  if ((!old.bindings.empty() && old.bindings != state.bindings) ||
      (old.lsp_id != 0 && old.lsp_id != state.lsp_id)) {
    RememberEarlier(core, lsp);
  }
  Uncount(core, lsp);
  lsp.state = std::move(state);
  // The capabilities may have changed since it was last judged.
  const Misfit misfit = FindMisfit(core.rib.own, lsp);
  changed |= std::exchange(lsp.misfit, misfit) != misfit;
  Count(core, lsp);
  if (!core.rib.held.empty()) core.rib.held.erase(lsp.id);
  if (changed) EmitState(core, lsp);
  // New paths are judged afresh.
  if (rerouted) lsp.delay_difference_exceeded = false;
  changed |= WatchDelayDifference(core, lsp);
  if (changed) MarkChanged(core, lsp);
}

void SetDown(Core& core, Lsp& lsp, std::string reason) {
  LspState state = lsp.state;
  state.oper = v1::OPER_STATE_DOWN;
  state.error = v1::LSP_ERROR_INTERNAL;
  state.dropping = false;
  state.details.Edit().reason = std::move(reason);
  SetState(core, lsp, std::move(state));
}

void SetIntent(Core& core, Lsp& lsp, LspNames names, LspIntent intent) {
  ChangeAttributes(core, lsp, [&] {
    // The name itself, by which the table indexes the LSP, is the same.
    lsp.names = std::move(names);
    lsp.intent = std::move(intent);
  });
}

void SetOverrides(Core& core, Lsp& lsp, SharedAttributes overrides) {
  if (lsp.overrides == overrides) return;
  ChangeAttributes(core, lsp, [&] { lsp.overrides = std::move(overrides); });
}

void DropPceTerms(Core& core, Lsp& lsp) {
  if (lsp.overrides) {
    Attributes kept = *lsp.overrides;
    kept.clear_constraints();
    kept.clear_associations();
    kept.clear_replaces_associations();
    SetOverrides(core, lsp, core.pool.Intern(kept));
  }
  MarkCheckpointStale(core, lsp);
}

void ForgetPceState(Core& core, Lsp& lsp) {
  lsp.pce_supplied = false;
  lsp.supplier = kNoPeer;
  lsp.orphaned_at = kNever;
  lsp.chore = Chore::kNone;
  if (lsp.notes) lsp.notes.Edit().computed.clear();
  SetOverrides(core, lsp, nullptr);
  MarkStatus(core, lsp);
}

void UpdateMisfit(Core& core, Lsp& lsp) {
  const Misfit misfit = FindMisfit(core.rib.own, lsp);
  if (misfit == lsp.misfit) return;
  Uncount(core, lsp);
  lsp.misfit = misfit;
  Count(core, lsp);
  MarkChanged(core, lsp);
  EmitState(core, lsp);
}

void MarkStatus(Core& core, const Lsp& lsp) {
  if (core.rib.ready()) core.rib.statuses.push(lsp.id);
}

void MarkCheckpointStale(Core& core, Lsp& lsp) {
  lsp.checkpoint_stale = true;
  MarkStatus(core, lsp);
}

Peer* LivePeer(const Core& core, const Requester& requester) {
  Peer* peer = core.PeerAt(requester.peer);
  return peer != nullptr && peer->up && peer->link == requester.link ? peer : nullptr;
}

}  // namespace pcc
