#include "agent/control/snapshot.h"

#include <fmt/format.h>

#include <utility>

#include "agent/translate/checkpoint.h"
#include "pcep/wire/stable_hash.h"

namespace pcc {
namespace {

// The state of an LSP that comes without a checkpoint has its configured paths.
uint32_t DigestOfConfiguredPaths(const Lsp& lsp) {
  if (lsp.intent.dynamic || !lsp.intent.delegate || lsp.initiated()) return 0;
  uint32_t digest = 0;
  for (const Path& path : lsp.state.paths) {
    digest = digest * 31 + pcep::StableHash(path.route.bytes()) + path.weight;
  }
  return digest;
}

}  // namespace

PeerSlot Snapshot::SlotOf(const std::string& name) const {
  const Pce* pce = name.empty() ? nullptr : with_.pces.Find(name);
  return pce != nullptr ? pce->slot() : kNoPeer;
}

// An unreadable checkpoint makes the LSP an orphan, which keeps its paths for a PCE to take over.
stored::Checkpoint Snapshot::ReadCheckpoint(const Lsp& lsp, const std::string& bytes) {
  auto checkpoint = DecodeCheckpoint(bytes);
  if (checkpoint) return std::move(*checkpoint);
  ++unreadable_checkpoints_;
  with_.env.Emit(kWarning, v1::EVENT_KIND_RIB, {}, &lsp,
                 "cannot read the checkpoint ({}); keeping the path until the state timeout",
                 checkpoint.error());
  stored::Checkpoint orphan;
  orphan.set_orphan(true);
  return orphan;
}

void Snapshot::TakeSupply(Lsp& lsp, const stored::Checkpoint& checkpoint, const Terms& terms) {
  lsp.pce_supplied = true;
  lsp.supplier = SlotOf(checkpoint.has_supplier() ? checkpoint.supplier() : checkpoint.owner());
  lsp.rib.has_candidate_terms |= terms.has_candidate();
  with_.rows.SetTerms(lsp, with_.pools.terms.Intern(terms));
  if (checkpoint.resend_due() && lsp.intent.takes_updates()) {
    with_.rows.AddChore(lsp, kResend);
  }
}

Lsp& Snapshot::Resume(Lsp& given, const std::string& bytes) {
  const stored::Checkpoint checkpoint = ReadCheckpoint(given, bytes);
  const Terms terms = TermsIn(checkpoint, given);
  const bool ever_ready = with_.rib.ever_ready();
  if (RouteIsOutdated(checkpoint, given)) given.search.Want(RouteSearch::Motive::kReplace);
  if (const PeerSlot owner = SlotOf(checkpoint.owner()); owner != kNoPeer) {
    given.delegation.Grant(owner);
    given.delegation.Pin(!with_.env.settings().revertive);
  }
  if (given.initiated()) {
    given.creator = checkpoint.has_creator() ? SlotOf(checkpoint.creator()) : given.owner();
    given.creator_encoding = checkpoint.creator_encoding();
  }
  if (!checkpoint.wire_name().empty()) given.notes.Edit().wire_name = checkpoint.wire_name();
  if (const auto destination = pcep::Address::Parse(checkpoint.destination())) {
    given.notes.Edit().destination = *destination;
  }
  // Before the first snapshot is whole no PCE has been told any id, so an LSP without a checkpoint
  // gives up the id that this checkpoint claims.
  Lsp* holder = with_.table.Find(checkpoint.plsp_id());
  if (holder != nullptr && !holder->pce_supplied && !ever_ready) with_.table.Renumber(*holder);
  // After the first snapshot the LSP gets a new id: a PCE may remember another LSP by the
  // checkpoint's, or still be waiting to hear of its removal.
  Lsp& lsp = with_.rows.Insert(std::move(given), ever_ready ? 0 : checkpoint.plsp_id());
  TakeSupply(lsp, checkpoint, terms);
  // The result of the LSP's Create was lost with a stream, so a withdrawal of capabilities may have
  // passed the LSP by.
  if (ever_ready) with_.rows.AddChore(lsp, kConform);
  if (lsp.id != checkpoint.plsp_id()) with_.rows.MarkCheckpointStale(lsp);
  if (!lsp.delegation.delegated() &&
      (checkpoint.orphan() || !lsp.intent.dynamic || !checkpoint.owner().empty())) {
    // After a restart, the timeout begins when the snapshot is whole.
    ever_ready ? with_.ownership.StartStateTimeout(lsp, with_.env.now())
               : lsp.delegation.Orphan(with_.env.now());
  }
  return lsp;
}

// An operation may have taken effect, and its result have been lost with the stream.
void Snapshot::Adopt(Lsp& lsp, const Lsp& given, const std::string& bytes) {
  const stored::Checkpoint checkpoint = ReadCheckpoint(lsp, bytes);
  const bool was_supplied = lsp.supplier != kNoPeer;
  const bool had_news = lsp.rib.checkpoint_stale;
  const SharedTerms had = lsp.terms.said;
  TakeSupply(lsp, checkpoint, checkpoint.plsp_id() != 0 ? TermsIn(checkpoint, given) : *had);
  // The checkpoint and the paths may be older than a withdrawal of capabilities.
  if ((had_news && lsp.terms.said != had) || !SameRoutes(lsp.state, given.state))
    with_.rows.AddChore(lsp, kConform);
  lsp.rib.chores &= ~kRestore;
  if (checkpoint.plsp_id() != lsp.id || checkpoint.owner() != with_.pces.NameOf(lsp.owner()) ||
      checkpoint.orphan() != lsp.delegation.orphan()) {
    with_.rows.MarkCheckpointStale(lsp);
  }
  if (!was_supplied && lsp.delegation.state() == Delegation::State::kLocal &&
      !checkpoint.owner().empty()) {
    with_.ownership.StartStateTimeout(lsp, with_.env.now());
  }
}

void Snapshot::ApplyIntent(Lsp& lsp, const Lsp& given) {
  const bool new_attributes = lsp.intent.attributes != given.intent.attributes;
  with_.rows.SetIntent(lsp, given.names, given.intent);
  for (Pce* pce : with_.pces.ranked()) pce->drops().Reconsider(lsp);
  if (!new_attributes) return;
  with_.rows.CancelRequest(lsp);
  lsp.search.Restart();
  if (lsp.intent.dynamic) lsp.search.Want(RouteSearch::Motive::kReplace);
  if (!lsp.notes) return;
  Lsp::Notes& notes = lsp.notes.Edit();
  notes.no_route_reason.clear();
  notes.unmet.clear();
  notes.refusal.reset();
  with_.rib.MarkStatus(lsp);
}

void Snapshot::Replace(Lsp& lsp, Lsp& given, const std::string& checkpoint) {
  Restoration& restoration = with_.restoration;
  const bool in_snapshot = !with_.rib.ready();
  // The operator's new paths replace the PCE's, even if the RIB was restarted for them. A put with
  // a checkpoint may hide a change that the RIB let the PCE's paths outlast, so it has no digest.
  const uint32_t digest = given.intent.paths_digest;
  const uint32_t former_digest = std::exchange(lsp.intent.paths_digest, digest);
  const bool same_paths = former_digest == 0 || digest == 0 || former_digest == digest;
  const bool lost_by_rib = in_snapshot && lsp.pce_supplied && checkpoint.empty() && same_paths &&
                           lsp.intent.dynamic == given.intent.dynamic &&
                           given.intent.takes_updates();
  lsp.rib.stream = with_.rib.generation();
  if (lsp.names != given.names || lsp.intent != given.intent) ApplyIntent(lsp, given);
  if (!checkpoint.empty() && (in_snapshot || !lsp.pce_supplied)) Adopt(lsp, given, checkpoint);
  if (lost_by_rib) {
    restoration.SetBare(lsp, std::move(given.state));
    return with_.rows.AddChore(lsp, kRestore);
  }
  if (restoration.Bare(lsp) != nullptr) {
    // The RIB sent this put before it got the restore, so the state still lacks the PCE's paths.
    if (!in_snapshot && checkpoint.empty()) return restoration.SetBare(lsp, std::move(given.state));
    restoration.TakeBare(lsp);
  }
  if (checkpoint.empty() && lsp.pce_supplied && !lsp.initiated()) with_.rows.ForgetPceState(lsp);
  if (!lsp.pce_supplied && !SameRoutes(lsp.state, given.state)) {
    for (Pce* pce : with_.pces.ranked()) pce->drops().Reconsider(lsp);
  }
  with_.rows.SetOrHoldState(lsp, std::move(given.state));
}

void Snapshot::Put(Lsp& given, const std::string& checkpoint) {
  const LspTable& table = with_.table;
  Lsp* lsp = table.Find(given.name());
  // The put has overtaken the result of the Create, which will say the same.
  if (lsp != nullptr && lsp->rib.provisional && given.initiated()) return;
  if (checkpoint.empty()) given.intent.paths_digest = DigestOfConfiguredPaths(given);
  // With another identity or destination it is another LSP to a PCE, so the old one is removed.
  if (lsp != nullptr && (lsp->identity != given.identity ||
                         (!lsp->initiated() && lsp->destination() != given.destination()))) {
    with_.rows.Erase(*lsp);
    lsp = nullptr;
  }
  if (lsp != nullptr) {
    Replace(*lsp, given, checkpoint);
  } else if (table.size() >= with_.env.settings().max_lsps) {
    return with_.rib.Reject(
        {"name",
         fmt::format("the agent holds its limit of {} LSPs{}", table.size(),
                     table.size() == kMaxPlspId ? ", which is every PLSP-ID" : " (limits.lsps)")});
  } else if (checkpoint.empty() && !given.initiated()) {
    lsp = &with_.rows.Insert(std::move(given));
    if (lsp->intent.dynamic || with_.rows.erased_any()) with_.rib.MarkStatus(*lsp);
  } else {
    lsp = &Resume(given, checkpoint);
  }
  with_.ownership.Reconcile(*lsp);
}

void Snapshot::Delete(std::string_view name) {
  Lsp* lsp = with_.table.Find(name);
  // A delete that has overtaken the result of a Remove leaves the answer to that result.
  if (lsp != nullptr && !lsp->rib.provisional && !lsp->rib.removing) with_.rows.Erase(*lsp);
}

void Snapshot::Keep(std::string_view name) {
  if (Lsp* lsp = with_.table.Find(name)) lsp->rib.stream = with_.rib.generation();
}

void Snapshot::Survey(Lsp& lsp, bool first) {
  if (lsp.rib.stream != with_.rib.generation()) {
    if (!lsp.initiated() || lsp.leaving()) return with_.rows.Erase(lsp);
    lsp.rib.stream = with_.rib.generation();
    with_.rows.AddChore(lsp, kRestore);
  }
  if (first && lsp.delegation.orphan()) with_.ownership.StartStateTimeout(lsp, with_.env.now());
  with_.ownership.Reconcile(lsp);
  if (lsp.delegation.delegated() || lsp.intent.dynamic || lsp.rib.checkpoint_stale) {
    with_.rib.MarkStatus(lsp);
  }
}

void Snapshot::End(bool first) {
  with_.log.SetSurveying(true);
  const auto is_current = [&rib = with_.rib, generation = with_.rib.generation()] {
    return rib.generation() == generation && rib.ready();
  };
  with_.sweeps.Start({
      .visit = [this, first](Lsp& lsp) { Survey(lsp, first); },
      .gate =
          [is_current](PlspId) { return is_current() ? Sweep::Gate::kGo : Sweep::Gate::kAbandon; },
      .done =
          [this, is_current, first] {
            if (is_current()) {
              with_.log.SetSurveying(false);
            } else if (first) {
              // The orphans that the abandoned sweep did not reach still need their timers.
              with_.ownership.RestartStateTimeouts();
            }
          },
  });
  if (!first) return;
  for (Pce* pce : with_.pces.ranked()) pce->BeginDialling();
}

void Snapshot::RunTimers() {
  if (with_.rib.GraceEnds()) {
    with_.sweeps.Start({.visit = [this](Lsp& lsp) {
      // A stream that has opened meanwhile vouches for the LSPs that it has mentioned.
      if (!with_.rib.open() || lsp.rib.stream != with_.rib.generation()) {
        with_.rows.SetDown(lsp, "the RIB is not connected");
      }
    }});
  }
  if (with_.restoration.Ends()) {
    with_.sweeps.Start({.visit = [this](Lsp& lsp) {
      if (with_.restoration.holding()) return;
      if (auto state = with_.restoration.TakeHeld(lsp)) with_.rows.SetState(lsp, std::move(*state));
      // Only now does a route that is down count as broken.
      with_.ownership.Reconcile(lsp);
    }});
  }
}

}  // namespace pcc
