#include "southbound/rib/rib.h"

#include <algorithm>

#include "southbound/runtime/log.h"

namespace pcc::rib {

std::expected<Difference, std::string> Rib::Load(Plan plan) {
  v1::Capabilities capabilities = plan.settings.file.capabilities();
  if (auto configured = dataplane_.Configure(plan.settings, capabilities); !configured) {
    return std::unexpected(std::move(configured.error()));
  }
  Difference difference{
      .router = router().SerializeAsString() != plan.settings.file.router().SerializeAsString(),
      .capabilities = capabilities_.SerializeAsString() != capabilities.SerializeAsString()};
  capabilities_ = std::move(capabilities);
  settings_ = std::move(plan.settings);
  bindings_.Configure(settings_.file.segment_routing(), std::move(plan.reserved));

  // Forwarding is touched only when all intent is in place, so that nothing breaks before it makes.
  if (table_.size() != 0) {
    absl::flat_hash_set<std::string_view> wanted(plan.lsps.size());
    for (const PlacedIntent& placed : plan.lsps) wanted.insert(placed.name);
    table_.ForEach([&](Entry& entry) {
      // The file takes a name back from a PCE.
      if (wanted.contains(entry.name) != entry.intent.pce_initiated) return;
      table_.QueueDelete(entry.name);
      Detach(entry);
      table_.Erase(entry);
      ++difference.removed;
    });
  }
  for (; !plan.lsps.empty(); plan.lsps.pop_front()) Reconfigure(plan.lsps.front(), difference);
  table_.ForEach([&](Entry& entry) {
    std::erase_if(entry.bindings, [&](const Binding& binding) {
      const bool lost = bindings_.ReservedForAnother(binding.sid, *entry.policy->key);
      if (lost) bindings_.Release({&binding, 1});
      return lost;
    });
  });
  table_.ForEach([&](Entry& entry) {
    Reassess(entry);
    if (difference.router && !entry.intent.pce_initiated) table_.QueuePut(entry);
  });
  // A policy that is gone goes last, as another may take over its prefixes.
  for (const bool gone : {false, true}) {
    table_.ForEachPolicy([&](Policy& policy) {
      if (policy.members.empty() == gone) Select(policy);
    });
  }
  return difference;
}

void Rib::Reconfigure(PlacedIntent& placed, Difference& difference) {
  Entry* entry = table_.Find(placed.name);
  if (entry == nullptr) {
    entry = &table_.Insert(std::move(placed.name));
    ++difference.added;
  } else if (entry->intent == placed.intent) {
    return;
  } else {
    if (!AsksTheSame(entry->intent, placed.intent)) {
      entry->route = {};
      ++entry->instance;
    }
    // Within one policy, a chosen binding SID stays.
    if (*entry->policy->key == placed.policy) {
      table_.Leave(*entry);
    } else {
      Detach(*entry);
    }
    ++difference.changed;
  }
  if (!entry->route.present || entry->intent.candidacy != placed.intent.candidacy) {
    entry->candidacy = placed.intent.candidacy;
  }
  entry->intent = std::move(placed.intent);
  table_.Join(*entry, placed.policy);
  table_.QueuePut(*entry);
}

void Rib::Note(const v1::LspStatus& status) {
  Entry* entry = table_.Find(status.name());
  if (entry == nullptr) return;
  if (!status.checkpoint().empty() && !entry->route.checkpoint.empty()) {
    entry->route.checkpoint = status.checkpoint();
  }
  const Level level = status.reason().empty() ? Level::kDebug : Level::kInfo;
  if (!LogEnabled(level)) return;
  std::string text =
      status.delegated_to().empty() ? "not delegated" : "delegated to " + status.delegated_to();
  if (!status.reason().empty()) text += "; " + status.reason();
  for (const auto& metric : status.unmet()) text += "; unmet " + metric.ShortDebugString();
  for (const auto& metric : status.computed()) text += "; computed " + metric.ShortDebugString();
  Log(level, "{}: {}", status.name(), text);
}

void Rib::Revalidate() {
  for (const PolicyKey& key : dataplane_.TakeChanged()) {
    Policy* policy = table_.FindPolicy(key);
    if (policy == nullptr) continue;
    // Reassessing reorders the members.
    for (Entry* entry : std::vector<Entry*>(policy->members.begin(), policy->members.end())) {
      Reassess(*entry);
    }
    Select(*policy);
  }
}

void Rib::EndHold() {
  dataplane_.EndHold();
  Revalidate();
  dataplane_.Sweep();
}

void Rib::Detach(Entry& entry) {
  bindings_.Release(entry.bindings);
  entry.bindings.clear();
  table_.Leave(entry);
}

void Rib::Adopt(Entry& entry, const Candidacy& candidacy, const Assessment& assessment) {
  bindings_.Hold(assessment.bindings, *entry.policy->key);
  bindings_.Release(entry.bindings);
  entry.bindings = assessment.bindings;
  entry.state = assessment.state;
  table_.Rank(entry, candidacy, assessment.valid);
  GiveRole(entry);
}

void Rib::Reassess(Entry& entry, const std::string& failure) {
  const Assessment& assessment = validator_.Assess(entry, failure);
  if (assessment.state != entry.state && &entry != answering_) {
    table_.QueuePut(entry);
    if (!assessment.valid && (entry.valid || assessment.fault)) {
      v1::LspState state;
      state.ParseFromString(assessment.state);
      Log(Level::kWarning, "{} is down: {}", entry.name, state.reason());
    }
  }
  Adopt(entry, entry.candidacy, assessment);
}

std::expected<void, std::string> Rib::Forward(const Policy& policy) {
  if (!dataplane_.forwards()) return {};
  const Entry& best = **policy.members.begin();
  Forwarding forwarding{.explicit_null = best.candidacy.explicit_null,
                        .drop = !best.valid && best.candidacy.drop_upon_invalid,
                        .from_pce = best.route.present};
  if (best.valid) forwarding.lists = validator_.Assess(best).lists;
  // RFC 9256 section 6.2: a path without a binding SID leaves the policy the one that it has.
  const auto binder = std::ranges::find_if(
      policy.members, [](const Entry* member) { return !member->bindings.empty(); });
  if (binder != policy.members.end()) {
    for (const Binding& binding : (*binder)->bindings) forwarding.bindings.push_back(binding.sid);
  }
  return dataplane_.Program(*policy.key, forwarding);
}

void Rib::Select(Policy& policy) {
  if (policy.members.empty()) {
    dataplane_.Forget(*policy.key);
    table_.ErasePolicy(policy);
    return;
  }
  for (auto forwarded = Forward(policy); !forwarded; forwarded = Forward(policy)) {
    Entry& best = **policy.members.begin();
    if (!best.valid) {
      Log(Level::kError, "{}: {}", policy.key->ToString(), forwarded.error());
      break;
    }
    Reassess(best, forwarded.error());
  }
  GiveRoles(policy);
}

void Rib::GiveRoles(Policy& policy) {
  Entry* former = std::exchange(policy.leader, *policy.members.begin());
  if (former != nullptr) GiveRole(*former);
  GiveRole(*policy.leader);
}

void Rib::GiveRole(Entry& entry) {
  const bool leads = entry.policy->leader == &entry;
  const Role role = entry.valid ? (leads ? Role::kActive : Role::kStandby)
                    : leads && entry.candidacy.drop_upon_invalid ? Role::kDropping
                                                                 : Role::kDown;
  if (std::exchange(entry.role, role) != role && &entry != answering_) table_.QueuePut(entry);
}

}  // namespace pcc::rib
