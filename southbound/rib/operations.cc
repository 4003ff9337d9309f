// The operations of rib.proto. Each takes effect wholly or leaves everything as it was.
#include <absl/cleanup/cleanup.h>

#include "southbound/rib/rib.h"

namespace pcc::rib {

std::expected<const Entry*, Fault> Rib::Apply(v1::Operation& operation) {
  Entry* entry = table_.Find(operation.name());
  answering_ = entry;
  const absl::Cleanup answered = [this] { answering_ = nullptr; };
  Outcome outcome;
  switch (operation.action_case()) {
    case v1::Operation::kCreate:
      return Create(operation.name(), *operation.mutable_create());
    case v1::Operation::kRemove:
      if (entry != nullptr) outcome = Remove(*entry);
      entry = nullptr;
      break;
    case v1::Operation::kUpdate:
    case v1::Operation::kRevert:
      if (entry == nullptr) return Refuse(v1::REFUSAL_CODE_NOT_FOUND, "there is no such LSP");
      outcome =
          operation.has_revert() ? Revert(*entry) : Supply(*entry, *operation.mutable_update());
      if (!outcome) Select(*entry->policy);
      break;
    default:
      return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the action is unknown");
  }
  if (!outcome) return std::unexpected(std::move(outcome.error()));
  return entry;
}

std::expected<const Entry*, Fault> Rib::Create(const std::string& name, v1::Create& create) {
  Entry* const existing = table_.Find(name);
  if (existing != nullptr && !existing->intent.pce_initiated) {
    return Refuse(v1::REFUSAL_CODE_NAME_IN_USE, "a configured LSP has this name");
  }
  if (!capabilities_.pce_initiated()) {
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the router does not take PCE-initiated LSPs");
  }
  if (existing == nullptr && settings_.file.has_max_lsps() &&
      table_.size() >= settings_.file.max_lsps()) {
    return Refuse(v1::REFUSAL_CODE_LIMIT_REACHED, "the router is at its limit of {} LSPs",
                  settings_.file.max_lsps());
  }
  v1::Lsp& lsp = *create.mutable_lsp();
  lsp.set_name(name);
  lsp.set_pce_initiated(true);
  lsp.clear_state();
  lsp.clear_checkpoint();
  auto placed = MakeIntent(lsp);
  if (!placed) return std::unexpected(std::move(placed.error()));
  // From here on, each Update says whether the PCE wants the LSP used.
  if (std::exchange(placed->intent.admin_down, false)) create.mutable_route()->set_admin_down(true);

  Entry& entry = existing != nullptr ? *existing : table_.Insert(name);
  answering_ = &entry;
  std::optional<Entry> before;
  if (existing != nullptr) {
    before = entry;
    // Within one policy, a chosen binding SID stays.
    if (*entry.policy->key == placed->policy) {
      table_.Leave(entry);
    } else {
      Detach(entry);
    }
  }
  entry.intent = std::move(placed->intent);
  entry.candidacy = entry.intent.candidacy;
  entry.valid = false;
  table_.Join(entry, placed->policy);
  Policy& policy = *entry.policy;

  Outcome outcome = Supply(entry, *create.mutable_route());
  if (outcome) {
    table_.CancelDelete(name);
    if (before && before->policy != &policy) Select(*before->policy);
    return &entry;
  }
  Detach(entry);
  if (before) {
    entry = std::move(*before);
    table_.Join(entry, *entry.policy->key);
    bindings_.Hold(entry.bindings, *entry.policy->key);
    if (entry.policy != &policy) Select(*entry.policy);
  } else {
    table_.Erase(entry);
  }
  Select(policy);
  return std::unexpected(std::move(outcome.error()));
}

Rib::Outcome Rib::Supply(Entry& entry, v1::Update& update) {
  if (!entry.intent.updatable) {
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the LSP is neither dynamic nor delegated");
  }
  const Candidacy former = entry.candidacy;
  Candidacy candidacy = former;
  if (update.has_candidate_path()) {
    auto given = Candidacy::From(update.candidate_path());
    if (!given) return std::unexpected(std::move(given.error()));
    candidacy = *given;
  }
  if (!entry.valid || candidacy != former) {
    if (const Entry* twin = table_.FindTwin(entry, candidacy)) {
      return Refuse(v1::REFUSAL_CODE_DUPLICATE_CANDIDATE_PATH,
                    "{} has the same origin, originator and discriminator", twin->name);
    }
  }

  Route& route = spare_route_;
  route.present = true;
  route.checkpoint = update.checkpoint();
  update.clear_checkpoint();
  update.clear_constraints();
  update.clear_candidate_path();
  update.SerializeToString(&route.update);
  const uint16_t instance = entry.instance;
  if (!entry.state.empty() && route.update != entry.route.update) ++entry.instance;
  std::swap(entry.route, route);
  const auto undo = [&] {
    std::swap(entry.route, route);
    entry.instance = instance;
  };

  const Assessment& assessment = validator_.Assess(entry, update);
  if (assessment.fault) {
    undo();
    return std::unexpected(*assessment.fault);
  }
  Policy& policy = *entry.policy;
  // Keeps a chosen binding SID for the case that the data plane refuses.
  const std::vector<Binding> held = dataplane_.forwards() ? entry.bindings : std::vector<Binding>();
  bindings_.Hold(held, *policy.key);
  const absl::Cleanup release = [&] { bindings_.Release(held); };
  Adopt(entry, candidacy, assessment);
  const auto forwarded = Forward(policy);
  if (forwarded) {
    GiveRoles(policy);
    return {};
  }
  if (*policy.members.begin() != &entry) {
    // The update only made way for another path, and that is the one that failed.
    Select(policy);
    return {};
  }
  undo();
  Adopt(entry, former, validator_.Assess(entry));
  return Refuse(v1::REFUSAL_CODE_INTERNAL, "{}", forwarded.error());
}

Rib::Outcome Rib::Remove(Entry& entry) {
  if (!entry.intent.pce_initiated) {
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the LSP is configured, not PCE-initiated");
  }
  Policy& policy = *entry.policy;
  Detach(entry);
  table_.Erase(entry);
  answering_ = nullptr;
  Select(policy);
  return {};
}

Rib::Outcome Rib::Revert(Entry& entry) {
  if (entry.intent.pce_initiated) {
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the LSP is PCE-initiated, not configured");
  }
  if (entry.route.present) ++entry.instance;
  entry.route = {};
  Adopt(entry, entry.intent.candidacy, validator_.Assess(entry));
  Select(*entry.policy);
  return {};
}

}  // namespace pcc::rib
