#include "southbound/rib/policy/operations.h"

#include "southbound/rib/policy/wire.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// Within the agent's limits of 4096 entries and 4 MiB, even with one more large LSP.
constexpr int kResultsPerBatch = 4096;
constexpr size_t kResultBatchBytes = 1 << 20;
constexpr uint64_t kTrialsPerSlice = 64;

// The binding SID that a request names; nothing if the RIB is to choose.
std::optional<Sid> RequestedValue(const v1::BindingSid& request) {
  if (request.has_label()) return request.label();
  return Address::Parse(request.sid());
}

// Why an operation that has replaced the route `before` must be refused, if it must. RFC 9604
// section 5 refuses a request for a binding SID that cannot be had. An update that only repeats an
// earlier request is not refused for it, or the loss of a binding SID would freeze the LSP's path.
std::optional<Fault> FaultOf(const Assessment& assessment, const Route& before) {
  if (assessment.fault) return assessment.fault;
  for (const Shortage& shortage : assessment.shortages) {
    if (!shortage.from_pce) continue;
    v1::Update earlier;
    earlier.ParseFromString(before.update);
    const bool repeated =
        before.present && std::ranges::any_of(earlier.binding_sids(), [&](const auto& request) {
          return RequestedValue(request) == shortage.wanted;
        });
    if (!repeated) return shortage.fault;
  }
  return std::nullopt;
}

}  // namespace

bool Operations::Apply(v1::Operation& operation) {
  const uint64_t id = operation.id();
  Entry* const entry = table_.Find(operation.name());
  if (entry != nullptr && entry->policy->awaited) return false;
  if (trials_.Has(operation.name())) return false;
  // A PCE may add a path and then remove the one that it replaces.
  if (entry != nullptr && (operation.has_remove() || operation.has_revert()) &&
      trials_.HasAnyIn(*entry->policy->key)) {
    return false;
  }
  Log(Level::kDebug, "{}: operation {}", operation.name(), id);
  if (operation.has_create()) return Create(operation, entry);
  if (operation.has_remove()) {
    Remove(id, entry);
  } else if (!operation.has_update() && !operation.has_revert()) {
    Answer(id, Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the action is unknown"));
  } else if (entry == nullptr) {
    Answer(id, Refuse(v1::REFUSAL_CODE_NOT_FOUND, "there is no such LSP"));
  } else if (operation.has_revert()) {
    Revert(id, *entry);
  } else {
    Update(operation, *entry);
  }
  return true;
}

bool Operations::Create(v1::Operation& operation, Entry* existing) {
  v1::Create& create = *operation.mutable_create();
  v1::Lsp& lsp = *create.mutable_lsp();
  lsp.set_name(operation.name());
  lsp.set_pce_initiated(true);
  lsp.clear_state();
  lsp.clear_checkpoint();
  std::expected<PlacedIntent, Fault> placed;
  if (existing != nullptr && !existing->intent.pce_initiated) {
    placed = Refuse(v1::REFUSAL_CODE_NAME_IN_USE, "a configured LSP has this name");
  } else if (!capabilities_.pce_initiated()) {
    placed = Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the router does not take PCE-initiated LSPs");
  } else if (existing == nullptr && settings_.file.has_max_lsps() &&
             table_.size() >= settings_.file.max_lsps()) {
    placed = Refuse(v1::REFUSAL_CODE_LIMIT_REACHED, "the router is at its limit of {} LSPs",
                    settings_.file.max_lsps());
  } else {
    placed = MakeIntent(lsp);
  }
  if (!placed) {
    Answer(operation.id(), std::unexpected(std::move(placed.error())));
    return true;
  }
  if (!waiting_.empty()) {
    const Policy* policy = table_.FindPolicy(placed->policy);
    if (policy != nullptr && policy->awaited) return false;
  }
  if (!IsProven(operation, placed->policy, placed->intent, create.route())) return true;
  // From here on, each Update says whether the PCE wants the LSP used.
  if (std::exchange(placed->intent.admin_down, false)) create.mutable_route()->set_admin_down(true);

  Entry& entry = existing != nullptr ? *existing : table_.Insert(operation.name());
  Attempt& attempt =
      Begin(operation.id(), existing != nullptr ? Attempt::kReplaced : Attempt::kCreated, entry);
  if (existing != nullptr) attempt.policy = *entry.policy->key;
  attempt.intent = std::exchange(entry.intent, std::move(placed->intent));
  selector_.Place(entry, placed->policy, entry.intent.candidacy);
  Supply(attempt, *create.mutable_route());
  return true;
}

void Operations::Update(v1::Operation& operation, Entry& entry) {
  const uint64_t id = operation.id();
  if (!entry.intent.updatable) {
    Answer(id, Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the LSP is neither dynamic nor delegated"));
  } else if (IsProven(operation, *entry.policy->key, entry.intent, operation.update())) {
    Supply(Begin(id, Attempt::kUpdated, entry), *operation.mutable_update());
  }
}

bool Operations::IsProven(const v1::Operation& operation, const PolicyKey& policy,
                          const Intent& intent, const v1::Update& update) {
  const Prober::Reading reading =
      probing_.Try(operation.name(), policy, intent, update, /*anew=*/!continuing_trial_);
  if (reading.liveness == v1::LIVENESS_PENDING) {
    trials_.Add({policy, operation});
  } else if (reading.liveness == v1::LIVENESS_DOWN) {
    Answer(operation.id(), Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "{}", reading.reason));
  }
  return reading.liveness == v1::LIVENESS_UP;
}

bool Operations::ContinueTrials() {
  const uint64_t before = resumed_;
  continuing_trial_ = true;
  for (const std::string& lsp : trials_.TakeWoken()) {
    if (!trials_.Has(lsp)) continue;
    if (resumed_ - before >= kTrialsPerSlice) {
      trials_.Wake(lsp);
      continue;
    }
    Trials::Trial trial = trials_.Take(lsp);
    if (Apply(trial.operation)) {
      ++resumed_;
    } else {
      // Another operation on the policy waits for the data plane.
      trials_.Add(std::move(trial));
      trials_.Wake(lsp);
    }
  }
  continuing_trial_ = false;
  return resumed_ != before;
}

void Operations::Remove(uint64_t id, Entry* entry) {
  if (entry != nullptr && !entry->intent.pce_initiated) {
    return Answer(
        id, Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the LSP is configured, not PCE-initiated"));
  }
  if (entry != nullptr) {
    Policy& policy = *entry->policy;
    selector_.Detach(*entry);
    table_.Erase(*entry);
    selector_.Select(policy);
  }
  Answer(id, nullptr);
}

void Operations::Revert(uint64_t id, Entry& entry) {
  if (entry.intent.pce_initiated) {
    return Answer(
        id, Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the LSP is PCE-initiated, not configured"));
  }
  Attempt& attempt = Begin(id, Attempt::kReverted, entry);
  if (attempt.route.present) ++entry.instance;
  entry.route = {};
  selector_.Adopt(entry, entry.intent.candidacy, validator_.Assess(entry));
  Decide(attempt, selector_.Forward(*entry.policy));
}

// Saves what Undo() needs. The entry is left with a spare route, which the caller must overwrite.
Operations::Attempt& Operations::Begin(uint64_t id, Attempt::Kind kind, Entry& entry) {
  entry.answering = true;
  attempt_.id = id;
  attempt_.kind = kind;
  attempt_.entry = &entry;
  attempt_.waited = false;
  attempt_.candidacy = entry.candidacy;
  attempt_.bindings = entry.bindings;
  attempt_.instance = entry.instance;
  attempt_.role = entry.role;
  attempt_.state = entry.state;
  std::swap(attempt_.route, entry.route);
  return attempt_;
}

void Operations::Supply(Attempt& attempt, v1::Update& update) {
  Entry& entry = *attempt.entry;
  // Each update replaces the earlier one whole (RFC 8231 section 6.2).
  Candidacy candidacy = entry.intent.candidacy;
  if (update.has_candidate_path()) {
    const auto given = Candidacy::From(update.candidate_path());
    if (!given) return Undo(attempt, given.error());
    candidacy = *given;
  }
  if (attempt.kind != Attempt::kUpdated || !entry.valid || candidacy != entry.candidacy) {
    if (const Entry* twin = table_.FindTwin(entry, candidacy)) {
      return Undo(attempt, {v1::REFUSAL_CODE_DUPLICATE_CANDIDATE_PATH,
                            twin->name + " has the same origin, originator and discriminator"});
    }
  }

  entry.route.present = true;
  entry.route.group = update.policy_group().id();
  entry.route.checkpoint = update.checkpoint();
  update.clear_checkpoint();
  update.clear_constraints();
  update.clear_candidate_path();
  update.SerializeToString(&entry.route.update);
  if (!entry.state.empty() && entry.route.update != attempt.route.update) ++entry.instance;

  const Assessment& assessment = validator_.Assess(entry, update);
  if (const auto fault = FaultOf(assessment, attempt.route)) return Undo(attempt, *fault);
  for (const v1::BindingSid& binding : update.binding_sids()) {
    if (const char* block = settings_.sids.BlockOf({binding.label(), binding.has_label()})) {
      Log(Level::kWarning,
          "{}: the PCE's binding label {} is inside the {}, whose labels the IGP may take",
          entry.name, binding.label(), block);
    }
  }
  selector_.Adopt(entry, candidacy, assessment);
  Decide(attempt, selector_.Forward(*entry.policy));
}

void Operations::Decide(Attempt& attempt, const Standing& standing) {
  Policy& policy = *attempt.entry->policy;
  if (standing.kind == Standing::kPending) {
    policy.awaited = attempt.waited = true;
    waiting_[policy.id] = std::move(attempt);
  } else if (standing.kind == Standing::kRefused && attempt.kind != Attempt::kReverted &&
             &policy.best() == attempt.entry) {
    Undo(attempt, {v1::REFUSAL_CODE_INTERNAL, standing.reason});
  } else {
    // If the operation only made way for another path and that one failed, it still stands.
    Succeed(attempt, standing);
  }
}

Operations::Attempt Operations::EndWait(Policy& policy) {
  policy.awaited = false;
  ++resumed_;
  return std::move(waiting_.extract(policy.id).mapped());
}

void Operations::Resume(Policy& policy, const Standing& standing) {
  if (standing.kind == Standing::kPending) return;
  Attempt attempt = EndWait(policy);
  Decide(attempt, standing);
}

void Operations::Revalidate(Policy& policy) {
  Attempt attempt = EndWait(policy);
  selector_.Reassess(policy);
  const std::optional<Fault> fault = FaultOf(validator_.Assess(*attempt.entry), attempt.route);
  if (fault && attempt.kind != Attempt::kReverted) return Undo(attempt, *fault);
  Decide(attempt, selector_.Forward(policy));
}

void Operations::Abandon(const Dataplane& dataplane) {
  for (auto& [id, attempt] : std::exchange(waiting_, {})) {
    attempt.entry->policy->awaited = false;
    Succeed(attempt, dataplane.StandingOf(id));
  }
  trials_ = {};
  ++resumed_;
  results_.clear();
}

void Operations::Succeed(Attempt& attempt, const Standing& standing) {
  Entry& entry = *attempt.entry;
  selector_.Settle(*entry.policy, standing);
  entry.answering = false;
  if (attempt.kind == Attempt::kCreated) table_.CancelDelete(entry.name);
  SelectFormerPolicy(attempt);
  Answer(attempt.id, &entry);
}

// A policy that a Create took its LSP from forwards as before until the Create has succeeded.
void Operations::SelectFormerPolicy(const Attempt& attempt) {
  if (attempt.kind != Attempt::kReplaced) return;
  Policy* const former = table_.FindPolicy(attempt.policy);
  if (former != nullptr && former != attempt.entry->policy && !former->awaited) {
    selector_.Select(*former);
  }
}

void Operations::Undo(Attempt& attempt, const Fault& fault) {
  Answer(attempt.id, std::unexpected(fault));
  Entry& entry = *attempt.entry;
  const PolicyId tried = entry.policy->id;
  if (attempt.kind == Attempt::kCreated) {
    selector_.Detach(entry);
    table_.Erase(entry);
    return selector_.Select(*table_.FindPolicy(tried));
  }
  std::swap(entry.route, attempt.route);
  entry.instance = attempt.instance;
  if (attempt.kind == Attempt::kReplaced) {
    entry.intent = std::move(attempt.intent);
    selector_.Place(entry, attempt.policy, attempt.candidacy);
  }
  Policy& policy = *entry.policy;
  // Holding the former binding SIDs for a moment makes a chosen one be chosen again.
  std::erase_if(attempt.bindings, [&](const Binding& binding) {
    return !bindings_.Available(binding.sid, policy.ref());
  });
  bindings_.Hold(attempt.bindings, policy.id);
  probing_.Reinstate(entry);
  selector_.Adopt(entry, attempt.candidacy, validator_.Assess(entry));
  bindings_.Release(attempt.bindings, policy.id);
  if (tried != policy.id) selector_.Select(*table_.FindPolicy(tried));
  if (policy.awaited) {
    Revalidate(policy);
  } else {
    selector_.Select(policy);
  }
  entry.answering = false;
  if (attempt.waited || entry.role != attempt.role || entry.state != attempt.state) {
    table_.QueuePut(entry);
  }
}

void Operations::Answer(uint64_t id, const std::expected<const Entry*, Fault>& outcome) {
  result_.clear();
  AppendNumber(result_, v1::Result::kIdFieldNumber, id);
  if (!outcome) {
    v1::Refusal refusal;
    refusal.set_code(outcome.error().code);
    refusal.set_reason(outcome.error().reason);
    refusal.set_rsvp_error_spec(outcome.error().rsvp_error_spec);
    AppendMessage(result_, v1::Result::kRefusalFieldNumber, refusal);
    Log(Level::kDebug, "operation {} is refused: {}", id, outcome.error().reason);
  } else if (*outcome != nullptr) {
    state_.clear();
    (*outcome)->AppendState(state_);
    AppendBytes(result_, v1::Result::kStateFieldNumber, state_);
  }
  if (results_.empty() || open_results_ == kResultsPerBatch ||
      results_.back().size() >= kResultBatchBytes) {
    results_.emplace_back();
    open_results_ = 0;
  }
  AppendBytes(results_.back(), v1::Results::kResultsFieldNumber, result_);
  ++open_results_;
}

std::optional<std::string> Operations::TakeResults() {
  if (results_.empty()) return std::nullopt;
  std::string batch = std::move(results_.front());
  results_.pop_front();
  return batch;
}

}  // namespace pcc::rib
