#include "agent/control/results.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "agent/translate/lsp_api.h"

namespace pcc {
namespace {

namespace errors = pcep::errors;

constexpr Duration kChoreRetry = std::chrono::seconds(5);
constexpr std::pair<Chore, LspTimers::Kind> kChoreRetries[] = {
    {kRemove, LspTimers::kRetryRemove},
    {kRevert, LspTimers::kRetryRevert},
    {kResend, LspTimers::kRetryResend},
    {kConform, LspTimers::kRetryConform},
};

// Type 24 stands for the LSP error codes too; see Denial::AsLspError.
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
    {v1::REFUSAL_CODE_UNKNOWN_GROUP, errors::kAssociationUnknown},
    {v1::REFUSAL_CODE_BAD_POLICY_PARAMETERS, errors::kPolicyParametersUnacceptable},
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

}  // namespace

Lsp* Results::SubjectOf(const Operation& operation) const {
  return with_.table.Find(operation.lsp, operation.serial);
}

// Tells whoever awaits the operation that it failed, once at most.
void Results::Deny(Operation& operation, Lsp* lsp, const Denial& denial) {
  if (std::exchange(operation.denied, true)) return;
  if (operation.cause == Operation::kPceRequest) {
    return with_.answers.Refuse(operation.requester, lsp, denial);
  }
  if (lsp == nullptr) return;
  lsp->notes.Edit().last_error = denial.error.reason;
  with_.env.Emit(kWarning, v1::EVENT_KIND_ERROR, {}, lsp, "{}", denial.error.reason);
  if (operation.cause == Operation::kPathReply) {
    with_.requests.OnRouteRefused(*lsp, operation.requester, denial);
  }
}

void Results::OnRefusal(Operation& operation, Lsp* lsp, const Denial& denial) {
  Deny(operation, lsp, denial);
  if (lsp == nullptr) return;
  if (operation.restores() && denial.error.code.type == errors::kBindingValueUnavailable.type) {
    // RFC 9256 section 6.2: the paths are worth having without a binding SID that has been taken.
    Terms terms = *lsp->terms.said;
    if (!terms.binding_sids().empty() || terms.legacy_binding_label() != 0) {
      terms.clear_binding_sids();
      terms.clear_legacy_binding_label();
      with_.rows.ChangeTerms(*lsp, terms);
      return with_.rows.AddChore(*lsp, operation.chores);
    }
  }
  const bool absent = denial.error.code == errors::kUnknownPlspId;
  if (lsp->rib.provisional || (lsp->initiated() && (operation.restores() || absent))) {
    return with_.rows.Erase(*lsp);
  }
  if (operation.restores() || operation.kind == Operation::kRevert) {
    if (auto bare = with_.restoration.TakeBare(*lsp)) {
      with_.rows.ForgetPceState(*lsp);
      with_.rows.SetState(*lsp, std::move(*bare));
    }
  }
  if (operation.kind == Operation::kRevert && lsp->rib.owes_resend) operation.chores |= kResend;
  for (const auto& [chore, timer] : kChoreRetries) {
    if ((operation.chores & chore) != 0)
      with_.timers.Start(*lsp, timer, with_.env.now() + kChoreRetry);
  }
  with_.ownership.Reconcile(*lsp);
}

// The RIB replaced or deleted the LSP while the operation was on its way, and then applied it to
// whatever had the name.
void Results::UndoStray(Operation& operation, const v1::LspState& message) {
  Deny(operation, nullptr,
       {{.code = operation.kind == Operation::kCreate ? errors::kInstantiationInternalError
                                                      : errors::kUnknownPlspId,
         .reason = "the RIB removed the LSP meanwhile"}});
  Rows& rows = with_.rows;
  Lsp* heir = with_.table.Find(operation.name);
  if (operation.kind == Operation::kUpdate && heir != nullptr && !heir->initiated()) {
    // The new LSP forwards on the stray update's paths until the RIB reverts them, which it may
    // refuse to do.
    if (auto state = ReadState(message, heir->identity.setup_type);
        state && FitsOneMessage(*heir, *state)) {
      rows.SetState(*heir, std::move(*state));
    }
    heir->pce_supplied = true;
    rows.MarkCheckpointStale(*heir);
    // If a PCE takes the new LSP before the revert, the paths stay, but the former LSP's attributes
    // must go.
    rows.AddChore(*heir, kRevert | kResend);
  } else if (operation.kind == Operation::kCreate && heir == nullptr &&
             with_.table.size() < kMaxPlspId) {
    Lsp stray{.names = LspNames(operation.name, {}, {}),
              .identity = {.initiated = true},
              .rib = {.provisional = true}};
    rows.AddChore(rows.Insert(std::move(stray)), kRemove);
  }
}

// RFC 8281 section 5.3: a new LSP may have an orphan's name. It takes the orphan's PLSP-ID, which
// its checkpoint already holds.
Lsp& Results::ReplaceOrphan(Lsp& orphan, Lsp replacement) {
  // The orphan's former PCE may have come back while the RIB was at work.
  if (orphan.owner() != replacement.owner()) with_.ownership.Undelegate(orphan, with_.env.now());
  replacement.rib.operations = orphan.rib.operations;
  replacement.rib.awaited = orphan.rib.awaited;
  const uint32_t serial = orphan.serial;
  const PlspId id = orphan.id;
  // PCEs see the same LSP unless its identity differs.
  std::vector<Pce*> knowing;
  if (orphan.identity == replacement.identity) {
    with_.pces.RememberEarlier(orphan);
    std::ranges::copy_if(with_.pces.ranked(), std::back_inserter(knowing),
                         [&](const Pce* pce) { return pce->reports().Knows(orphan); });
  }
  for (Pce* pce : knowing) pce->reports().SetKnown(id, false);
  with_.rows.Erase(orphan);
  Lsp& lsp = with_.rows.Insert(std::move(replacement), id);
  lsp.serial = serial;
  for (Pce* pce : knowing) pce->reports().SetKnown(id, true);
  return lsp;
}

void Results::AcceptRoute(Lsp& lsp, Operation& operation) {
  lsp.pce_supplied = true;
  lsp.supplier = operation.supplier;
  lsp.rib.stream = with_.rib.generation();
  if (lsp.rib.operations == 0 && (lsp.rib.chores & kResend) == 0) {
    lsp.rib.has_candidate_terms = operation.terms->has_candidate();
    lsp.rib.owes_resend = false;
  }
  with_.rows.SetTerms(lsp, operation.terms);
  if (lsp.notes || !operation.computed.empty()) {
    Lsp::Notes& notes = lsp.notes.Edit();
    const bool had_status = !notes.computed.empty() || !notes.no_route_reason.empty();
    if (had_status || !operation.computed.empty()) with_.rib.MarkStatus(lsp);
    notes.computed = std::move(operation.computed);
  }
  if (lsp.rib.provisional) {
    with_.rows.Recount(lsp, [&] { lsp.rib.provisional = false; });
    with_.pces.MarkChanged(lsp);
  }
  // The delegation ended while the operation was on its way (RFC 8231 section 5.7.2.1).
  const bool needs_owner = operation.cause == Operation::kPceRequest || !lsp.intent.dynamic;
  if (needs_owner && lsp.delegation.state() == Delegation::State::kLocal) {
    with_.ownership.StartStateTimeout(lsp, with_.env.now());
    with_.rows.MarkCheckpointStale(lsp);
  }
}

void Results::NoteRouteOutcome(Lsp& lsp, const Operation& operation, bool had_paths) {
  const bool has_paths = !lsp.state.paths.empty();
  if (has_paths != had_paths) with_.rib.MarkStatus(lsp);
  if (operation.cause == Operation::kChore) return;
  if (has_paths && lsp.notes) {
    Lsp::Notes& notes = lsp.notes.Edit();
    notes.no_route_reason.clear();
    notes.unmet.clear();
    notes.refusal.reset();
    notes.routed_bandwidth_bps.reset();
  }
  if (!has_paths && operation.cause == Operation::kPceRequest &&
      lsp.notes->no_route_reason.empty()) {
    lsp.notes.Edit().no_route_reason =
        with_.pces.NameOf(operation.supplier) + " has no path for it";
  }
}

void Results::GoBackTo(Lsp& lsp, const LspState& working, PeerSlot supplier) {
  with_.env.Emit(kWarning, v1::EVENT_KIND_LSP, with_.pces.NameOf(lsp.supplier), &lsp,
                 "the reoptimised route is down; going back to the former one");
  auto& route = with_.log.New<v1::Update>();
  for (const Path& path : working.paths) WritePath(path, *route.add_paths());
  with_.operations.Update(lsp, {.cause = Operation::kChore, .supplier = supplier}, lsp.terms,
                          route);
}

void Results::OnState(Operation& operation, Lsp& subject, const v1::LspState& message) {
  Lsp& lsp =
      operation.replacement ? ReplaceOrphan(subject, std::move(*operation.replacement)) : subject;
  auto state = ReadState(message, lsp.identity.setup_type);
  if (state && !FitsOneMessage(lsp, *state)) state = BadField("paths", "too big for one message");
  const bool had_paths = !lsp.state.paths.empty();
  with_.restoration.TakeBare(lsp);
  std::optional<LspState> working;
  if (operation.cause == Operation::kPathReply && lsp.search.improving() && lsp.up() && state &&
      state->oper == v1::OPER_STATE_DOWN) {
    working = lsp.state;
  }
  const PeerSlot former_supplier = lsp.supplier;
  // The RIB had no such LSP for any status that went ahead of the Create, so send it again.
  if (operation.kind == Operation::kCreate) with_.rib.MarkStatus(lsp);
  if (operation.kind == Operation::kRevert) {
    with_.rows.ForgetPceState(lsp);
  } else {
    AcceptRoute(lsp, operation);
  }
  if (!state) {
    const std::string reason = fmt::format("the RIB's result is invalid: state.{}: {}",
                                           state.error().field, state.error().reason);
    with_.rows.SetDown(lsp, reason);
    Deny(operation, &lsp, InternalError(reason));
  } else {
    if (operation.cause == Operation::kPathReply && !operation.denied) lsp.search.Installed();
    // Restored paths that were trimmed to a PCE's capabilities are news, so their state is not
    // held.
    const bool may_hold = operation.restores() && (operation.chores & kConform) == 0;
    may_hold ? with_.rows.SetOrHoldState(lsp, std::move(*state))
             : with_.rows.SetState(lsp, std::move(*state));
    if (operation.kind != Operation::kRevert) NoteRouteOutcome(lsp, operation, had_paths);
  }
  if (working) GoBackTo(lsp, *working, former_supplier);
  with_.ownership.Reconcile(lsp);
  if (operation.cause == Operation::kPceRequest && !operation.denied) {
    with_.answers.Answer(operation.requester, lsp, operation.kind == Operation::kCreate);
  }
}

void Results::OnResult(const v1::Result& result) {
  std::optional<Operation> operation = with_.log.TakeAnswered(result);
  if (!operation) return;
  Lsp* lsp = SubjectOf(*operation);
  if (lsp != nullptr && lsp->rib.checkpoint_stale) with_.rib.MarkStatus(*lsp);
  if (result.has_refusal()) {
    OnRefusal(*operation, lsp, DenialFor(result.refusal(), lsp));
  } else if (operation->kind == Operation::kRemove) {
    with_.answers.AnswerRemoval(operation->denied ? Requester() : operation->requester, lsp,
                                operation->lsp);
  } else if (lsp == nullptr) {
    UndoStray(*operation, result.state());
  } else {
    OnState(*operation, *lsp, result.state());
  }
}

void Results::Expire() {
  const char* reason = "the RIB did not answer in time";
  for (size_t i = 0; i < kSlice; ++i) {
    Operation* operation = with_.log.NextTimedOut();
    if (operation == nullptr) return;
    Lsp* lsp = SubjectOf(*operation);
    if (lsp != nullptr && operation->restores()) with_.rows.SetDown(*lsp, reason);
    Deny(*operation, lsp, InternalError(reason));
  }
}

void Results::Abandon() {
  for (Operation& operation : with_.log.TakeAll()) {
    with_.log.Finish(operation);
    Lsp* lsp = SubjectOf(operation);
    Deny(operation, lsp, InternalError("the RIB went away before it answered"));
    if (lsp == nullptr) continue;
    if (lsp->rib.provisional) {
      with_.rows.Erase(*lsp);
    } else if (operation.chores != 0) {
      with_.rows.AddChore(*lsp, operation.chores);
    }
  }
}

}  // namespace pcc
