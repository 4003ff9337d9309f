#include "agent/core/snapshot.h"

#include "agent/core/changes.h"
#include "agent/core/checkpoint.h"
#include "agent/core/delegation.h"
#include "agent/core/operations.h"
#include "agent/core/path_requests.h"
#include "agent/core/sessions.h"

namespace pcc {
namespace {

// Time for the puts that follow the result of the last restore.
constexpr Duration kSettlingTime = std::chrono::milliseconds(250);

PeerSlot SlotOf(const Core& core, const std::string& name) {
  const Peer* peer = name.empty() ? nullptr : core.FindPeer(name);
  return peer != nullptr ? peer->slot : kNoPeer;
}

PeerSlot SupplierIn(const Core& core, const stored::Checkpoint& checkpoint) {
  return SlotOf(core, checkpoint.has_supplier() ? checkpoint.supplier() : checkpoint.owner());
}

// An unreadable one stands for an orphan, which keeps its paths for a PCE to take over.
stored::Checkpoint ReadCheckpoint(Core& core, const Lsp& lsp, const std::string& bytes) {
  auto checkpoint = DecodeCheckpoint(bytes);
  if (checkpoint) return std::move(*checkpoint);
  ++core.totals.unreadable_checkpoints;
  core.Emit(kWarning, v1::EVENT_KIND_RIB, nullptr, &lsp,
            "cannot read the checkpoint ({}); keeping the path until the state timeout",
            checkpoint.error());
  stored::Checkpoint orphan;
  orphan.set_orphan(true);
  return orphan;
}

SharedAttributes OverridesIn(Core& core, const Lsp& lsp, stored::Checkpoint& checkpoint) {
  if (!checkpoint.has_overrides()) return nullptr;
  if (!lsp.identity.candidate) checkpoint.mutable_overrides()->clear_candidate_path();
  return core.pool.Intern(checkpoint.overrides());
}

Lsp& Resume(Core& core, Lsp lsp, const std::string& bytes) {
  stored::Checkpoint checkpoint = ReadCheckpoint(core, lsp, bytes);
  lsp.pce_supplied = true;
  lsp.updated = true;
  lsp.wants_new_route =
      checkpoint.has_terms() &&
      checkpoint.terms() != StableHash(lsp.intended_constraints().SerializeAsString());
  lsp.owner = SlotOf(core, checkpoint.owner());
  lsp.pinned = lsp.owner != kNoPeer && !core.settings.revertive;
  lsp.supplier = SupplierIn(core, checkpoint);
  if (lsp.initiated()) {
    lsp.creator = checkpoint.has_creator() ? SlotOf(core, checkpoint.creator()) : lsp.owner;
    lsp.creator_encoding = checkpoint.creator_encoding();
  }
  lsp.overrides = OverridesIn(core, lsp, checkpoint);
  if (!checkpoint.wire_name().empty()) lsp.notes.Edit().wire_name = checkpoint.wire_name();
  // Before the first snapshot is whole no PCE knows any id, so one that was only dealt out moves.
  Lsp* holder = core.table.Find(checkpoint.plsp_id());
  if (holder != nullptr && !holder->pce_supplied && !core.rib.ever_ready) {
    core.table.Renumber(*holder);
  }
  const bool orphan = lsp.owner == kNoPeer &&
                      (checkpoint.orphan() || !lsp.intent.dynamic || !checkpoint.owner().empty());
  // Later, a PCE may remember another LSP by the id, or still be waiting to hear of its removal.
  Lsp& resumed = InsertLsp(core, std::move(lsp), core.rib.ever_ready ? 0 : checkpoint.plsp_id());
  if (resumed.id != checkpoint.plsp_id()) MarkCheckpointStale(core, resumed);
  if (orphan) resumed.orphaned_at = core.now;
  if (orphan && core.rib.ever_ready) StartStateTimeout(core, resumed, core.now);
  return resumed;
}

// An operation took effect, but its result was lost with the stream.
void AdoptCheckpoint(Core& core, Lsp& lsp, const std::string& bytes) {
  stored::Checkpoint checkpoint = ReadCheckpoint(core, lsp, bytes);
  const bool was_supplied = std::exchange(lsp.supplier, SupplierIn(core, checkpoint)) != kNoPeer;
  lsp.pce_supplied = true;
  if (checkpoint.plsp_id() != 0) SetOverrides(core, lsp, OverridesIn(core, lsp, checkpoint));
  if (lsp.chore == Chore::kRestore) lsp.chore = Chore::kNone;
  if (checkpoint.plsp_id() != lsp.id || checkpoint.owner() != core.NameOf(lsp.owner) ||
      checkpoint.orphan() != lsp.orphan()) {
    MarkCheckpointStale(core, lsp);
  }
  if (!was_supplied && lsp.owner == kNoPeer && !lsp.orphan() && !checkpoint.owner().empty()) {
    StartStateTimeout(core, lsp, core.now);
  }
}

void ApplyIntent(Core& core, Lsp& lsp, Lsp& given) {
  const bool new_terms = lsp.intent.attributes != given.intent.attributes;
  // The operator has spoken since the PCE did.
  if (new_terms && lsp.overrides && !lsp.initiated()) DropPceTerms(core, lsp);
  SetIntent(core, lsp, std::move(given.names), std::move(given.intent));
  if (!new_terms) return;
  CancelRequest(core, lsp);
  lsp.failed_by = 0;
  lsp.attempts = 0;
  if (lsp.notes) {
    lsp.notes.Edit().no_route_reason.clear();
    lsp.notes.Edit().unmet.clear();
    MarkStatus(core, lsp);
  }
  WantNewRoute(core, lsp);
}

void Replace(Core& core, Lsp& lsp, Lsp given, const std::string& checkpoint) {
  const bool in_snapshot = !core.rib.ready();
  const bool lost_by_rib = in_snapshot && lsp.pce_supplied && checkpoint.empty() &&
                           lsp.intent.dynamic == given.intent.dynamic &&
                           (given.intent.dynamic || given.intent.delegate);
  lsp.stream = core.rib.generation;
  if (!checkpoint.empty() && (in_snapshot || !lsp.pce_supplied)) {
    AdoptCheckpoint(core, lsp, checkpoint);
  }
  if (lsp.names != given.names || lsp.intent != given.intent) ApplyIntent(core, lsp, given);
  if (lost_by_rib) {
    core.rib.unrestored[lsp.id] = std::move(given.state);
    return AddChore(core, lsp, Chore::kRestore);
  }
  if (const auto bare = core.rib.unrestored.find(lsp.id); bare != core.rib.unrestored.end()) {
    // The put has crossed the restore.
    if (!in_snapshot && checkpoint.empty()) {
      bare->second = std::move(given.state);
      return;
    }
    core.rib.unrestored.erase(bare);
  }
  if (checkpoint.empty() && lsp.pce_supplied && !lsp.initiated()) ForgetPceState(core, lsp);
  SetOrHoldState(core, lsp, std::move(given.state));
}

void SettleAfterSnapshot(Core& core, Lsp& lsp, bool first) {
  if (lsp.stream != core.rib.generation) {
    const bool leaving = lsp.chore == Chore::kRemove || lsp.hidden_from != kNoPeer;
    if (!lsp.initiated() || leaving) return EraseLsp(core, lsp);
    lsp.stream = core.rib.generation;
    AddChore(core, lsp, Chore::kRestore);
  }
  if (first && lsp.orphan()) StartStateTimeout(core, lsp, core.now);
  Reconcile(core, lsp);
  if (lsp.owner != kNoPeer || lsp.intent.dynamic || lsp.checkpoint_stale) MarkStatus(core, lsp);
}

}  // namespace

std::expected<void, FieldError> PutLsp(Core& core, const v1::Lsp& message) {
  auto given = ReadLsp(message, core.rib.router, core.pool);
  if (!given) return std::unexpected(given.error());
  Lsp* lsp = core.table.Find(message.name());
  if (lsp != nullptr && lsp->provisional && given->initiated()) {
    // The put has overtaken the result, which will say the same.
    return {};
  }
  // To a PCE this is another LSP.
  if (lsp != nullptr && lsp->identity != given->identity) {
    EraseLsp(core, *lsp);
    lsp = nullptr;
  }
  if (lsp != nullptr) {
    Replace(core, *lsp, std::move(*given), message.checkpoint());
  } else if (core.table.size() >= core.settings.max_lsps) {
    return BadField("name", fmt::format("the agent holds its limit of {} LSPs{}", core.table.size(),
                                        core.table.size() == kMaxPlspId ? ", which is every PLSP-ID"
                                                                        : " (limits.lsps)"));
  } else if (message.checkpoint().empty() && !given->initiated()) {
    lsp = &InsertLsp(core, std::move(*given));
    if (lsp->intent.dynamic || core.rib.erased_any) MarkStatus(core, *lsp);
  } else {
    lsp = &Resume(core, std::move(*given), message.checkpoint());
  }
  Reconcile(core, *lsp);
  return {};
}

void DeleteLsp(Core& core, std::string_view name) {
  Lsp* lsp = core.table.Find(name);
  // A delete that has overtaken the result of a Remove leaves the answer to that result.
  if (lsp != nullptr && !lsp->provisional && !lsp->removing) EraseLsp(core, *lsp);
}

void BeginSnapshot(Core& core) {
  RibState& rib = core.rib;
  rib.stream = RibState::Stream::kSnapshot;
  ++rib.generation;
  rib.holding = rib.ever_ready;
  rib.hold_until = kNever;
  rib.held.clear();
  rib.erased_any = false;
}

void EndSnapshot(Core& core) {
  RibState& rib = core.rib;
  const bool first = !std::exchange(rib.ever_ready, true);
  rib.stream = RibState::Stream::kReady;
  rib.away_since = kNever;
  rib.lost = false;
  rib.sweeping = true;
  rib.last_result = core.now;
  core.Emit(kInfo, v1::EVENT_KIND_RIB, nullptr, nullptr, "snapshot complete");
  const uint32_t generation = rib.generation;
  const auto is_current = [&rib, generation] {
    return rib.generation == generation && rib.ready();
  };
  core.StartSweep({
      .visit = [&core, first](Lsp& lsp) { SettleAfterSnapshot(core, lsp, first); },
      .gate =
          [is_current](PlspId) { return is_current() ? Sweep::Gate::kGo : Sweep::Gate::kAbandon; },
      .done =
          [&core, is_current, first] {
            if (is_current()) {
              core.rib.sweeping = false;
            } else if (first) {
              // The orphans that it did not reach still need their timers.
              RestartStateTimeouts(core);
            }
          },
  });
  if (!first) return;
  for (Peer* peer : core.ranked) BeginDialling(core, *peer);
}

void SetOrHoldState(Core& core, Lsp& lsp, LspState state) {
  // Bad news is never held.
  if (!core.rib.holding || (lsp.state.up() && !state.up()) ||
      (lsp.state.oper == state.oper && SameButForOper(lsp.state, state))) {
    return SetState(core, lsp, std::move(state));
  }
  core.rib.held[lsp.id] = std::move(state);
}

void ReleaseHeldStates(Core& core) {
  RibState& rib = core.rib;
  if (!rib.holding || !rib.ready()) return;
  if (rib.hold_until == kNever) {
    const bool restoring = rib.sweeping || !rib.chores.empty() || rib.restores != 0;
    if (restoring && !core.Due(rib.last_result + core.settings.operation_timeout)) return;
    rib.hold_until = core.now + kSettlingTime;
  }
  if (!core.Due(rib.hold_until)) return;
  rib.holding = false;
  // A newer state takes its LSP out of `held`.
  if (rib.held.empty()) return;
  core.StartSweep({.visit = [&core](Lsp& lsp) {
    if (core.rib.holding) return;
    if (auto entry = core.rib.held.extract(lsp.id)) {
      SetState(core, lsp, std::move(entry.mapped()));
      Reconcile(core, lsp);
    }
  }});
}

}  // namespace pcc
