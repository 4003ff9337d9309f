#include "agent/control/rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "agent/control/measured_delays.h"
#include "agent/model/terms.h"

namespace pcc {

// Adds the LSP to the census with a step of 1, or takes it out with UINT32_MAX, which wraps.
void Rows::Tally(const Lsp& lsp, uint32_t step) {
  if (lsp.creator != kNoPeer) census_.by_pce[lsp.creator].initiated += step;
  if (lsp.rib.provisional) return;
  census_.lsps += step;
  if (lsp.up()) census_.up += step;
  if (lsp.initiated()) census_.initiated += step;
  if (lsp.initiated() && lsp.up()) census_.initiated_up += step;
  for (const Path& path : lsp.state.paths) {
    if (path.liveness != v1::LIVENESS_UNSPECIFIED) census_.probed_paths += step;
    if (path.liveness == v1::LIVENESS_DOWN || path.liveness == v1::LIVENESS_HELD_DOWN) {
      census_.probed_paths_down += step;
    }
  }
  if (lsp.delegation.delegated()) {
    census_.delegated += step;
    census_.by_pce[lsp.owner()].delegated += step;
  }
}

void Rows::EmitState(const Lsp& lsp) {
  if (!with_.env.WantsEvent(kDebug)) return;
  const std::string text =
      lsp.up()
          ? fmt::format("{}, {} path(s)", lsp.state.oper == v1::OPER_STATE_ACTIVE ? "active" : "up",
                        lsp.state.paths.size())
          : "down: " + with_.explanations.WhyDown(lsp);
  with_.env.Emit(kDebug, v1::EVENT_KIND_LSP, with_.pces.NameOf(lsp.owner()), &lsp, "{}", text);
}

// Returns whether PCEs need a report. That is how the owner of a delegated LSP learns of a
// violation (RFC 8231 section 5.8.3).
bool Rows::WatchDelays(Lsp& lsp) {
  if (!lsp.notes && std::ranges::none_of(lsp.state.paths, [](const Path& path) {
        return path.delay_us.has_value();
      }))
    return false;
  const std::string_view owner = with_.pces.NameOf(lsp.owner());
  const DelayNews difference = WatchDelayDifference(with_.env, lsp, owner);
  if (difference == DelayNews::kViolation) ++census_.delay_difference_violations;
  const DelayNews delay = WatchDelay(with_.env, lsp, owner);
  if (delay == DelayNews::kViolation) ++census_.delay_violations;
  return difference != DelayNews::kNone || delay != DelayNews::kNone;
}

Lsp& Rows::Insert(Lsp lsp, PlspId wanted) {
  lsp.rib.stream = with_.rib.generation();
  lsp.misfit = FindMisfit(with_.router.own, lsp);
  Lsp& inserted = with_.table.Insert(std::move(lsp), wanted);
  Tally(inserted, 1);
  groups_.Add(inserted);
  if (inserted.rib.provisional) return inserted;
  WatchDelays(inserted);
  with_.pces.MarkChanged(inserted);
  EmitState(inserted);
  return inserted;
}

void Rows::Erase(Lsp& lsp, const Requester& requester) {
  if (!lsp.rib.provisional) with_.env.Emit(kDebug, v1::EVENT_KIND_LSP, {}, &lsp, "removed");
  CancelRequest(lsp);
  Tally(lsp, UINT32_MAX);
  groups_.Remove(lsp);
  with_.operations.ForgetLsp(lsp);
  with_.restoration.TakeHeld(lsp);
  with_.restoration.TakeBare(lsp);
  if (with_.rib.ready()) erased_in_stream_ = with_.rib.generation();
  const LspSnapshot gone = with_.table.Erase(lsp);
  if (Pce* pce = with_.pces.Live(requester)) {
    // RFC 8281 section 5.4.
    pce->reports().ReportRemovalNow(
        gone, {.srp_id = requester.srp_id,
               .srp_remove = requester.srp_remove,
               .delegate = gone->owner() == pce->slot() && pce->has(Negotiated::kUpdate)});
  }
  for (Pce* pce : with_.pces.ranked()) pce->reports().MarkRemoved(gone);
}

template <typename Change>
void Rows::ChangeAttributes(Lsp& lsp, const Change& change) {
  if (!lsp.associations().empty()) with_.pces.RememberEarlier(lsp);
  groups_.Remove(lsp);
  change();
  groups_.Add(lsp);
  WatchDelays(lsp);
  with_.pces.MarkChanged(lsp);
}

// The RIB was `given` terms, of which some may have lapsed.
void Rows::NoteLapse(Lsp& lsp, const SharedTerms& given) {
  const SharedTerms& standing = lsp.terms.said;
  if (standing == given) return;
  MarkCheckpointStale(lsp);
  if (ConcernsTheRib(*given, *standing)) AddChore(lsp, kResend);
}

void Rows::SetIntent(Lsp& lsp, LspNames names, LspIntent intent) {
  const SharedTerms given = lsp.terms.said;
  const double bandwidth_bps = lsp.constraints().bandwidth_bps();
  const auto of_candidate = [](const LspIntent& i) {
    return std::tie(i.preference, i.priority, i.explicit_null, i.drop_upon_invalid);
  };
  // The RIB may be about to get, or already have, the candidate path as it was.
  if (lsp.rib.has_candidate_terms && !lsp.initiated() &&
      (names != lsp.names || of_candidate(intent) != of_candidate(lsp.intent))) {
    AddChore(lsp, kResend);
  }
  ChangeAttributes(lsp, [&] {
    // The name itself, by which the table indexes the LSP, is the same.
    lsp.names = std::move(names);
    lsp.intent = std::move(intent);
    lsp.terms = PutInForce(lsp, given, with_.pools);
  });
  NoteLapse(lsp, given);
  if (lsp.pce_supplied && lsp.constraints().bandwidth_bps() != bandwidth_bps &&
      !lsp.notes->routed_bandwidth_bps) {
    lsp.notes.Edit().routed_bandwidth_bps = bandwidth_bps;
  }
}

void Rows::SetTerms(Lsp& lsp, const SharedTerms& terms) {
  if (lsp.terms.said == terms) return;
  ChangeAttributes(lsp, [&] { lsp.terms = PutInForce(lsp, terms, with_.pools); });
  NoteLapse(lsp, terms);
}

void Rows::ChangeTerms(Lsp& lsp, const Terms& terms) {
  const SharedTerms given = lsp.terms.said;
  SetTerms(lsp, with_.pools.terms.Intern(terms));
  if (lsp.terms.said != given) MarkCheckpointStale(lsp);
}

void Rows::SetState(Lsp& lsp, LspState state) {
  const LspState& old = lsp.state;
  const bool rerouted = !SameRoutes(old, state);
  bool changed = rerouted || old.oper != state.oper || !SameButForOper(old, state);
  if ((old.bindings && *old.bindings != *state.bindings) ||
      (old.lsp_id != 0 && old.lsp_id != state.lsp_id)) {
    with_.pces.RememberEarlier(lsp);
  }
  Recount(lsp, [&] {
    lsp.state = std::move(state);
    // The capabilities may have changed since the LSP's fit was last judged.
    const Misfit misfit = FindMisfit(with_.router.own, lsp);
    changed |= std::exchange(lsp.misfit, misfit) != misfit;
  });
  with_.restoration.TakeHeld(lsp);
  if (changed) EmitState(lsp);
  // New paths are held against the delay bounds afresh.
  if (rerouted) lsp.delay_difference_exceeded = false;
  if (rerouted && lsp.notes) lsp.notes.Edit().delay_over_bound_us.reset();
  changed |= WatchDelays(lsp);
  if (changed) with_.pces.MarkChanged(lsp);
}

void Rows::SetOrHoldState(Lsp& lsp, LspState state) {
  if (!with_.restoration.Hold(lsp, state)) SetState(lsp, std::move(state));
}

void Rows::SetDown(Lsp& lsp, std::string reason) {
  LspState state = lsp.state;
  state.oper = v1::OPER_STATE_DOWN;
  state.error = v1::LSP_ERROR_INTERNAL;
  state.dropping = false;
  for (Path& path : state.paths) path.liveness = v1::LIVENESS_UNSPECIFIED;
  state.details.Edit().reason = std::move(reason);
  state.details.Edit().forwarding.clear();
  SetState(lsp, std::move(state));
}

void Rows::UpdateMisfit(Lsp& lsp) {
  const Misfit misfit = FindMisfit(with_.router.own, lsp);
  if (misfit == lsp.misfit) return;
  Recount(lsp, [&] { lsp.misfit = misfit; });
  with_.pces.MarkChanged(lsp);
  EmitState(lsp);
}

void Rows::ForgetPceState(Lsp& lsp) {
  lsp.pce_supplied = false;
  lsp.supplier = kNoPeer;
  lsp.delegation.OnPathsDropped();
  lsp.rib.chores = 0;
  lsp.rib.owes_resend = false;
  // An update that is on its way may still carry candidate terms.
  if (lsp.rib.operations == 0) lsp.rib.has_candidate_terms = false;
  if (lsp.notes) {
    lsp.notes.Edit().computed.clear();
    lsp.notes.Edit().routed_bandwidth_bps.reset();
  }
  SetTerms(lsp, {});
  with_.rib.MarkStatus(lsp);
}

void Rows::CancelRequest(Lsp& lsp) {
  if (lsp.search.step() == RouteSearch::Step::kIdle) return;
  if (Pce* pce = with_.pces.At(lsp.search.peer())) pce->requests().Cancel(lsp);
  lsp.search.Cancel();
}

void Rows::AddChore(Lsp& lsp, uint8_t chores) {
  lsp.rib.chores |= chores;
  if ((chores & kResend) != 0) lsp.rib.owes_resend = true;
  with_.operations.QueueChores(lsp);
}

void Rows::MarkCheckpointStale(Lsp& lsp) {
  lsp.rib.checkpoint_stale = true;
  with_.rib.MarkStatus(lsp);
}

}  // namespace pcc
