#include "agent/core/results.h"

#include <algorithm>
#include <map>

#include "agent/core/answers.h"
#include "agent/core/changes.h"
#include "agent/core/delegation.h"
#include "agent/core/operations.h"
#include "agent/core/path_requests.h"
#include "agent/core/reports.h"
#include "agent/core/snapshot.h"
#include "agent/translate/constraints.h"

namespace pcc {
namespace {

namespace errors = pcep::errors;

constexpr Duration kChoreRetry = std::chrono::seconds(5);

// Type 24 stands for the LSP error codes too; see RefuseRequest.
constexpr std::pair<v1::RefusalCode, pcep::ErrorCode> kRefusalErrors[] = {
    {v1::REFUSAL_CODE_UNACCEPTABLE, errors::kUnacceptableInstantiation},
    {v1::REFUSAL_CODE_NOT_FOUND, errors::kUnknownPlspId},
    {v1::REFUSAL_CODE_NAME_IN_USE, errors::kSymbolicNameInUse},
    {v1::REFUSAL_CODE_LIMIT_REACHED, errors::kInitiatedLspLimit},
    {v1::REFUSAL_CODE_SIGNALING, errors::kInstantiationSignalingError},
    {v1::REFUSAL_CODE_BAD_LABEL, errors::kBadLabelValue},
    {v1::REFUSAL_CODE_TOO_DEEP, errors::kTooManySrSubobjects},
    {v1::REFUSAL_CODE_TOO_MANY_PATHS, errors::kUnsupportedMultipathCapability},
    {v1::REFUSAL_CODE_UNKNOWN_SID, errors::kUnknownSid},
    {v1::REFUSAL_CODE_NAI_UNRESOLVED, errors::kNaiUnresolved},
    {v1::REFUSAL_CODE_NO_SRGB, errors::kSrgbNotFound},
    {v1::REFUSAL_CODE_BEYOND_SRGB, errors::kSidIndexExceedsSrgb},
    {v1::REFUSAL_CODE_NO_SRLB, errors::kSrlbNotFound},
    {v1::REFUSAL_CODE_BEYOND_SRLB, errors::kSidIndexExceedsSrlb},
    {v1::REFUSAL_CODE_SID_VERIFICATION, errors::kUnacceptableInstantiation},
    {v1::REFUSAL_CODE_BINDING_INVALID, errors::kBindingInvalid},
    {v1::REFUSAL_CODE_BINDING_UNAVAILABLE, errors::kBindingValueUnavailable},
    {v1::REFUSAL_CODE_BINDING_EXHAUSTED, errors::kBindingExhausted},
    {v1::REFUSAL_CODE_BAD_COLOR, errors::kInvalidColor},
    {v1::REFUSAL_CODE_DUPLICATE_CANDIDATE_PATH, errors::kCandidatePathIdMismatch},
};

Denial DenialFor(const v1::Refusal& refusal, const Lsp* lsp) {
  const auto* row = std::ranges::find(kRefusalErrors, refusal.code(),
                                      [](const auto& entry) { return entry.first; });
  Denial denial;
  denial.error.code =
      row != std::end(kRefusalErrors) ? row->second : errors::kInstantiationInternalError;
  denial.error.reason =
      "the RIB refused: " +
      (refusal.reason().empty() ? pcep::Describe(denial.error.code) : refusal.reason());
  if (refusal.code() == v1::REFUSAL_CODE_TOO_DEEP && lsp != nullptr &&
      lsp->identity.setup_type == v1::SETUP_TYPE_SRV6) {
    denial.error.code = errors::kTooManySrv6Subobjects;
  }
  if (refusal.code() == v1::REFUSAL_CODE_SID_VERIFICATION) {
    denial.lsp_error = pcep::LspErrorCode::kSidVerificationFailed;
  }
  if (refusal.rsvp_error_spec().size() <= 256) denial.rsvp_error_spec = refusal.rsvp_error_spec();
  return denial;
}

Denial InternalError(std::string reason) {
  return {{.code = errors::kInstantiationInternalError, .reason = std::move(reason)}};
}

Lsp* SubjectOf(const Core& core, const Operation& operation) {
  Lsp* lsp = core.table.Find(operation.lsp);
  return lsp != nullptr && lsp->serial == operation.serial ? lsp : nullptr;
}

void RecordLatency(Totals& totals, Duration elapsed) {
  const double seconds = std::chrono::duration<double>(elapsed).count();
  const auto& bounds = Totals::kLatencyBounds;
  ++totals.latency_counts[std::ranges::lower_bound(bounds, seconds) - bounds.begin()];
  totals.latency_sum += seconds;
}

void Release(Core& core, const Operation& operation, Lsp* lsp) {
  if (operation.chore == Chore::kRestore) --core.rib.restores;
  if (lsp == nullptr) return;
  if (operation.kind == Operation::kRemove) lsp->removing = false;
  if (--lsp->operations != 0) return;
  lsp->overdue = false;
  if (!core.rib.proposed.empty()) core.rib.proposed.erase(lsp->id);
  if (lsp->checkpoint_stale) MarkStatus(core, *lsp);
  if (lsp->chore != Chore::kNone) AddChore(core, *lsp, lsp->chore);
}

// Tells whoever is waiting, once.
void Deny(Core& core, Operation& operation, Lsp* lsp, const Denial& denial) {
  if (std::exchange(operation.expired, true)) return;
  if (operation.cause == Operation::kPceRequest) {
    return RefuseRequest(core, operation.requester, lsp, denial);
  }
  if (lsp == nullptr) return;
  lsp->notes.Edit().last_error = denial.error.reason;
  core.Emit(kWarning, v1::EVENT_KIND_ERROR, nullptr, lsp, "{}", denial.error.reason);
  if (operation.cause == Operation::kPathReply) {
    OnRouteRefused(core, *lsp, denial.error,
                   denial.error.code == errors::kInstantiationInternalError);
  }
}

void OnRefusal(Core& core, Operation& operation, Lsp* lsp, const Denial& denial) {
  ++core.totals.operation_refusals;
  Deny(core, operation, lsp, denial);
  if (lsp == nullptr) return;
  const bool restore = operation.chore == Chore::kRestore;
  const bool absent = denial.error.code == errors::kUnknownPlspId;
  if (lsp->provisional || (lsp->initiated() && (restore || absent))) return EraseLsp(core, *lsp);
  if (restore || operation.chore == Chore::kRevert) {
    if (auto bare = core.rib.unrestored.extract(lsp->id)) {
      ForgetPceState(core, *lsp);
      SetState(core, *lsp, std::move(bare.mapped()));
    }
  }
  if (operation.chore == Chore::kRemove || operation.chore == Chore::kRevert) {
    core.StartTimer(
        *lsp, operation.chore == Chore::kRemove ? LspTimer::kRetryRemove : LspTimer::kRetryRevert,
        core.now + kChoreRetry);
  }
  Reconcile(core, *lsp);
}

// The RIB replaced or deleted the LSP while the operation was on its way, and then applied it to
// whatever had the name.
void UndoStray(Core& core, Operation& operation, const v1::LspState& message) {
  Deny(core, operation, nullptr,
       {{.code = operation.kind == Operation::kCreate ? errors::kInstantiationInternalError
                                                      : errors::kUnknownPlspId,
         .reason = "the RIB removed the LSP meanwhile"}});
  Lsp* heir = core.table.Find(operation.name);
  if (operation.kind == Operation::kUpdate && heir != nullptr && !heir->initiated()) {
    // Until the RIB reverts it, which it may refuse to do, this is what the LSP forwards on.
    if (auto state = ReadState(message, heir->identity.setup_type);
        state && FitsOneMessage(*heir, *state)) {
      SetState(core, *heir, std::move(*state));
    }
    heir->pce_supplied = true;
    MarkCheckpointStale(core, *heir);
    AddChore(core, *heir, Chore::kRevert);
  } else if (operation.kind == Operation::kCreate && heir == nullptr) {
    Lsp stray;
    stray.names = LspNames(operation.name, {}, {});
    stray.identity.initiated = true;
    stray.provisional = true;
    if (core.table.size() >= kMaxPlspId) return;
    AddChore(core, InsertLsp(core, std::move(stray)), Chore::kRemove);
  }
}

// RFC 8281 section 5.3: a new LSP may have an orphan's name. It keeps the id in its checkpoint.
Lsp& ReplaceOrphan(Core& core, Lsp& orphan, Lsp replacement) {
  // Its former PCE may have come back while the RIB was at work.
  if (orphan.owner != replacement.owner) Undelegate(core, orphan, core.now);
  replacement.operations = orphan.operations;
  replacement.provisional = true;
  const uint32_t serial = orphan.serial;
  const PlspId id = orphan.id;
  // PCEs see the same LSP unless its identity differs.
  std::vector<Peer*> knowing;
  if (orphan.identity == replacement.identity) {
    RememberEarlier(core, orphan);
    for (Peer* peer : core.ranked) {
      if (peer->reports.known.erase(id)) knowing.push_back(peer);
    }
  }
  EraseLsp(core, orphan);
  Lsp& lsp = InsertLsp(core, std::move(replacement), id);
  lsp.serial = serial;
  for (Peer* peer : knowing) peer->reports.known.insert(id);
  return lsp;
}

void AcceptRoute(Core& core, Lsp& lsp, Operation& operation) {
  lsp.pce_supplied = true;
  lsp.supplier = operation.supplier;
  lsp.stream = core.rib.generation;
  SetOverrides(core, lsp, std::move(operation.overrides));
  if (lsp.notes || !operation.computed.empty()) {
    Lsp::Notes& notes = lsp.notes.Edit();
    const bool had_status = !notes.computed.empty() || !notes.no_route_reason.empty();
    if (had_status || !operation.computed.empty()) MarkStatus(core, lsp);
    notes.computed = std::move(operation.computed);
  }
  if (lsp.provisional) {
    Uncount(core, lsp);
    lsp.provisional = false;
    Count(core, lsp);
    MarkChanged(core, lsp);
  }
  // The delegation ended while the operation was on its way (RFC 8231 section 5.7.2.1).
  const bool needs_owner = operation.cause == Operation::kPceRequest || !lsp.intent.dynamic;
  if (needs_owner && lsp.owner == kNoPeer && !lsp.orphan()) {
    StartStateTimeout(core, lsp, core.now);
    MarkCheckpointStale(core, lsp);
  }
}

void NoteRouteOutcome(Core& core, Lsp& lsp, const Operation& operation, bool had_paths) {
  const bool has_paths = !lsp.state.paths.empty();
  if (has_paths != had_paths) MarkStatus(core, lsp);
  if (has_paths && lsp.notes) {
    lsp.notes.Edit().no_route_reason.clear();
    lsp.notes.Edit().unmet.clear();
  }
  if (!has_paths && operation.cause == Operation::kPceRequest &&
      lsp.notes->no_route_reason.empty()) {
    lsp.notes.Edit().no_route_reason = core.NameOf(operation.supplier) + " has no path for it";
  }
  if (lsp.attempts != 0 && !FindDelayDifferenceBound(lsp.constraints())) lsp.attempts = 0;
}

void OnState(Core& core, Operation& operation, Lsp* lsp, const v1::LspState& message) {
  if (operation.replacement) lsp = &ReplaceOrphan(core, *lsp, std::move(*operation.replacement));
  auto state = ReadState(message, lsp->identity.setup_type);
  if (state && !FitsOneMessage(*lsp, *state)) state = BadField("paths", "too big for one message");
  const bool had_paths = !lsp->state.paths.empty();
  if (!core.rib.unrestored.empty()) core.rib.unrestored.erase(lsp->id);
  // A status that went ahead of the Create found no LSP.
  if (operation.kind == Operation::kCreate) MarkStatus(core, *lsp);
  if (operation.kind == Operation::kRevert) {
    ForgetPceState(core, *lsp);
  } else {
    AcceptRoute(core, *lsp, operation);
  }
  if (!state) {
    const std::string reason = fmt::format("the RIB's result is invalid: state.{}: {}",
                                           state.error().field, state.error().reason);
    SetDown(core, *lsp, reason);
    Deny(core, operation, lsp, InternalError(reason));
  } else if (operation.chore == Chore::kRestore) {
    SetOrHoldState(core, *lsp, std::move(*state));
  } else {
    SetState(core, *lsp, std::move(*state));
  }
  if (operation.kind != Operation::kRevert) NoteRouteOutcome(core, *lsp, operation, had_paths);
  Reconcile(core, *lsp);
  if (operation.cause == Operation::kPceRequest && !operation.expired) {
    AnswerRequest(core, operation.requester, *lsp, operation.kind == Operation::kCreate);
  }
}

}  // namespace

void OnResult(Core& core, const v1::Result& result) {
  RibState& rib = core.rib;
  auto entry = rib.operations.extract(result.id());
  if (!entry) {
    core.Emit(kWarning, v1::EVENT_KIND_RIB, nullptr, nullptr, "result for unknown operation {}",
              result.id());
    return;
  }
  Operation& operation = entry.mapped();
  rib.last_result = core.now;
  rib.unresponsive = false;
  if (operation.cause == Operation::kPceRequest) {
    RecordLatency(core.totals, core.now - operation.started);
  }
  Lsp* lsp = SubjectOf(core, operation);
  Release(core, operation, lsp);
  if (result.has_refusal()) {
    OnRefusal(core, operation, lsp, DenialFor(result.refusal(), lsp));
  } else if (operation.kind == Operation::kRemove) {
    const Requester requester = operation.expired ? Requester() : operation.requester;
    AnswerRemoval(core, requester, lsp, operation.lsp);
  } else if (lsp == nullptr) {
    UndoStray(core, operation, result.state());
  } else {
    OnState(core, operation, lsp, result.state());
  }
}

void ExpireOperations(Core& core) {
  RibState& rib = core.rib;
  if (rib.operations.empty()) rib.next_to_expire = rib.next_operation;
  for (size_t expired = 0; rib.next_to_expire < rib.next_operation; ++rib.next_to_expire) {
    const auto entry = rib.operations.find(rib.next_to_expire);
    if (entry == rib.operations.end()) continue;
    Operation& operation = entry->second;
    if (!core.Due(operation.started + core.settings.operation_timeout)) return;
    if (++expired > kSlice) return core.WakeAt(core.now);
    ++core.totals.operation_timeouts;
    const char* reason = "the RIB did not answer in time";
    Lsp* lsp = SubjectOf(core, operation);
    if (lsp != nullptr) lsp->overdue = true;
    if (lsp != nullptr && operation.chore == Chore::kRestore) SetDown(core, *lsp, reason);
    Deny(core, operation, lsp, InternalError(reason));
    // Requests that were waiting for this one need not any longer.
    core.WakeAt(core.now);
  }
}

void AbandonOperations(Core& core) {
  RibState& rib = core.rib;
  rib.batch.Clear();
  std::map<uint64_t, Operation> in_order;
  for (auto& [id, operation] : rib.operations) in_order.emplace(id, std::move(operation));
  rib.operations.clear();
  for (auto& [id, operation] : in_order) {
    Lsp* lsp = SubjectOf(core, operation);
    Release(core, operation, lsp);
    Deny(core, operation, lsp, InternalError("the RIB went away before it answered"));
    if (lsp == nullptr) continue;
    if (lsp->provisional) {
      EraseLsp(core, *lsp);
    } else if (operation.chore != Chore::kNone) {
      AddChore(core, *lsp, operation.chore);
    }
  }
}

}  // namespace pcc
