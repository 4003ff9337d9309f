#include "southbound/rib/bgp/on_demand.h"

#include <fmt/format.h>

#include <charconv>

#include "southbound/runtime/log.h"

namespace pcc::rib::bgp {
namespace {

constexpr int kReviewsPerSlice = 32;
// For a policy on which an operation waits for the data plane.
constexpr std::chrono::milliseconds kRetry{50};
constexpr std::string_view kNamePrefix = "color-";

PolicyKey KeyOf(const ColoredEndpoint& key) { return {key.second, key.first}; }

// Without the template's name, so that a reload which renames it keeps the PCE's paths.
std::string PolicyName(const ColoredEndpoint& key) {
  return fmt::format("{}{}-{}", kNamePrefix, key.first, key.second.ToString());
}

std::string LspName(const ColoredEndpoint& key) { return PolicyName(key).append(kOnDemandSuffix); }

std::optional<ColoredEndpoint> ParseLspName(const std::string& name) {
  if (!name.starts_with(kNamePrefix) || !name.ends_with(kOnDemandSuffix)) return std::nullopt;
  ColoredEndpoint key;
  const char* const end = name.data() + name.size() - kOnDemandSuffix.size();
  const char* const dash = std::from_chars(name.data() + kNamePrefix.size(), end, key.first).ptr;
  if (dash == end) return std::nullopt;
  key.second = Address::Parse({dash + 1, end}).value_or(Address());
  return key.second.size != 0 && LspName(key) == name ? std::optional(key) : std::nullopt;
}

Intent IntentFor(const ColoredEndpoint& key, const v1::RibFile::Template& from,
                 const v1::Capabilities& router) {
  v1::Lsp lsp;
  lsp.set_name(LspName(key));
  lsp.set_color(key.first);
  lsp.set_endpoint(key.second.ToString());
  lsp.set_setup_type(from.setup_type());
  if (lsp.setup_type() == v1::SETUP_TYPE_UNSPECIFIED) {
    const bool srv6 = router.has_srv6() && (key.second.ipv6() || !router.has_sr_mpls());
    lsp.set_setup_type(srv6 ? v1::SETUP_TYPE_SRV6 : v1::SETUP_TYPE_SR_MPLS);
  }
  lsp.set_dynamic(true);
  lsp.set_delegate(true);
  if (from.dynamic().ByteSizeLong() != 0) *lsp.mutable_constraints() = from.dynamic();
  *lsp.mutable_associations() = from.associations();
  v1::CandidatePath& path = *lsp.mutable_candidate_path();
  path.set_policy_name(PolicyName(key));
  path.set_name(std::string(kOnDemandSuffix.substr(1)));
  path.set_preference(from.has_preference() ? from.preference() : Candidacy().preference);
  path.set_protocol_origin(kOriginConfiguration);
  path.set_discriminator(StableHash(path.name()));
  if (from.has_priority()) path.set_priority(from.priority());
  path.set_explicit_null(from.explicit_null());
  path.set_drop_upon_invalid(from.drop_upon_invalid());

  // The name, the endpoint and the colour are all sound.
  Intent intent = std::move(MakeIntent(lsp)->intent);
  intent.on_demand = true;
  intent.binds = from.has_binding_sid();
  if (intent.binds) {
    v1::Update configured;
    *configured.add_binding_sids() = from.binding_sid();
    intent.paths = configured.SerializeAsString();
  }
  return intent;
}

}  // namespace

void OnDemand::Suspect(const ColoredEndpoint& key) {
  if (rib_.settings().templates.ForColor(key.first) != nullptr) suspects_.insert(key);
}

void OnDemand::SuspectAll() {
  for (const ColoredEndpoint& key : steering_.AllWanted()) Suspect(key);
  for (const auto& [key, made] : made_) suspects_.insert(key);
  refused_.clear();
}

void OnDemand::Recall(const std::string& name) {
  if (const auto key = ParseLspName(name)) {
    recalled_.insert(*key);
    suspects_.insert(*key);
  }
}

void OnDemand::EndHold() {
  recalled_.clear();
  for (auto& [key, made] : made_) {
    if (std::exchange(made.recalled, false)) suspects_.insert(key);
  }
}

bool OnDemand::Work(pcep::Time now) {
  for (; !timers_.empty() && timers_.begin()->first <= now; timers_.erase(timers_.begin())) {
    suspects_.insert(timers_.begin()->second);
  }
  // The file may be about to name the policy.
  if (rib_.loading()) return false;
  for (int i = 0; i < kReviewsPerSlice && !suspects_.empty(); ++i) {
    Review(suspects_.extract(suspects_.begin()).value(), now);
  }
  if (HasRoom() && !refused_.empty()) suspects_.insert(refused_.extract(refused_.begin()).value());
  return !suspects_.empty();
}

pcep::Time OnDemand::deadline() const {
  if (!suspects_.empty() && !rib_.loading()) return {};
  return timers_.empty() ? pcep::kNever : timers_.begin()->first;
}

void OnDemand::Review(const ColoredEndpoint& key, pcep::Time now) {
  Policy* const policy = rib_.table().FindPolicy(KeyOf(key));
  if (policy != nullptr && policy->awaited) {
    timers_.emplace(now + kRetry, key);
    return;
  }
  const Template* const from = rib_.settings().templates.ForColor(key.first);
  const bool recalled = recalled_.erase(key) != 0;
  const bool wanted = steering_.Wants(key);
  if (from == nullptr || rib_.settings().templates.named.contains(KeyOf(key))) return Remove(key);
  if (!made_.contains(key)) {
    // A PCE's policy serves the routes just as well.
    const bool needed = recalled || (wanted && policy == nullptr);
    if (!needed) refused_.erase(key);
    if (!needed || !Admit(key)) return;
    Log(Level::kInfo, "{} is made on demand from the template {}", KeyOf(key).ToString(),
        from->given.name());
  }
  Made& made = made_[key];
  made.recalled = (made.recalled || recalled) && !wanted;
  if (wanted || made.recalled) {
    RemoveAt(key, made, pcep::kNever);
  } else if (made.remove_at == pcep::kNever) {
    RemoveAt(key, made, now + rib_.settings().bgp.on_demand_hold);
  }
  made.remove_at <= now ? Remove(key) : Place(key, *from);
}

bool OnDemand::Admit(const ColoredEndpoint& key) {
  const auto refuse = [&](const std::string& why) {
    Log(Level::kWarning, "{} is not made on demand, so its routes are not steered: {}",
        KeyOf(key).ToString(), why);
  };
  if (!HasRoom()) {
    if (refused_.insert(key).second) {
      refuse(fmt::format("the limit of {} policies (bgp.max_on_demand) is reached",
                         rib_.settings().bgp.max_on_demand));
    }
    return false;
  }
  refused_.erase(key);
  if (rib_.table().Find(LspName(key)) == nullptr) return true;
  refuse("another LSP is named " + LspName(key));
  return false;
}

void OnDemand::Place(const ColoredEndpoint& key, const Template& from) {
  Table& table = rib_.table();
  Selector& selector = rib_.selector();
  Intent intent = IntentFor(key, from.given, rib_.settings().file.capabilities());
  Entry* entry = table.Find(LspName(key));
  if (entry == nullptr) {
    entry = &table.Insert(LspName(key));
  } else if (!entry->intent.on_demand) {
    // The file has taken the name for another policy.
    return Remove(key);
  } else if (entry->intent == intent) {
    return selector.Redescribe(*entry->policy);
  } else if (!AsksTheSame(entry->intent, intent)) {
    entry->route = {};
  }
  const bool keep = entry->route.present && entry->intent.candidacy == intent.candidacy;
  entry->intent = std::move(intent);
  selector.Place(*entry, KeyOf(key), keep ? entry->candidacy : entry->intent.candidacy);
  table.QueuePut(*entry);
  selector.Reassess(*entry->policy);
  selector.Select(*entry->policy);
}

void OnDemand::Remove(const ColoredEndpoint& key) {
  const auto made = made_.find(key);
  if (made == made_.end()) return;
  RemoveAt(key, made->second, pcep::kNever);
  made_.erase(made);
  Entry* const entry = rib_.table().Find(LspName(key));
  if (entry == nullptr || !entry->intent.on_demand) return;
  Log(Level::kInfo, "{}, which was made on demand, is removed", entry->name);
  Policy& policy = *entry->policy;
  rib_.table().QueueDelete(entry->name);
  rib_.selector().Detach(*entry);
  rib_.table().Erase(*entry);
  rib_.selector().Select(policy);
}

void OnDemand::RemoveAt(const ColoredEndpoint& key, Made& made, pcep::Time time) {
  timers_.erase({std::exchange(made.remove_at, time), key});
  if (time != pcep::kNever) timers_.emplace(time, key);
}

std::string OnDemand::CauseOf(const PolicyKey& policy) const {
  const auto found = made_.find({policy.color, policy.endpoint});
  const Template* const from = rib_.settings().templates.ForColor(policy.color);
  if (found == made_.end() || from == nullptr) return {};
  const Made& made = found->second;
  return fmt::format("made on demand for BGP routes of color {}, from the template {:.100}{}",
                     policy.color, from->given.name(),
                     made.recalled ? "; kept from before a restart until the routes are known"
                     : made.remove_at != pcep::kNever
                         ? "; none is left, so it goes after the hold time"
                         : "");
}

}  // namespace pcc::rib::bgp
