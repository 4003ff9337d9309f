#include "agent/translate/capability_names.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "pcep/wire/text.h"

namespace pcc {
namespace {

using NamedFlag = std::pair<const char*, bool>;

void AddFlags(std::initializer_list<NamedFlag> flags, NamedCapabilities& names) {
  for (const auto& [name, on] : flags) {
    if (on) names[name] = "yes";
  }
}

std::string NameOrNumber(const std::map<unsigned, const char*>& names, const char* prefix,
                         unsigned number) {
  const auto found = names.find(number);
  return found != names.end() ? found->second : fmt::format("{}{}", prefix, number);
}

void NameSr(const pcep::SrCapability& sr, NamedCapabilities& names) {
  AddFlags({{"sr_mpls", true},
            {"sr_mpls.resolves_nai", sr.resolves_nai},
            {"sr_mpls.algorithm", sr.algorithm}},
           names);
  names["sr_mpls.msd"] = sr.unlimited_msd ? "unlimited" : std::to_string(sr.msd);
}

void NamePathSetup(const pcep::PathSetupCapability& setup, NamedCapabilities& names) {
  for (const pcep::PathSetupType type : setup.types) {
    names[NameOrNumber({{0, "rsvp_te"}, {1, "sr_mpls"}, {3, "srv6"}}, "setup_type.",
                       static_cast<unsigned>(type))] = "yes";
  }
  if (setup.sr && names.contains("sr_mpls")) NameSr(*setup.sr, names);
  if (!setup.srv6 || !names.contains("srv6")) return;
  AddFlags(
      {{"srv6.resolves_nai", setup.srv6->resolves_nai}, {"srv6.algorithm", setup.srv6->algorithm}},
      names);
  for (const pcep::Srv6Msd& msd : setup.srv6->msds) {
    if (msd.value == 0) continue;
    names[NameOrNumber({{pcep::msd_types::kMaxSegmentsLeft, "srv6.max_segments_left"},
                        {pcep::msd_types::kMaxEndPop, "srv6.max_end_pop"},
                        {pcep::msd_types::kMaxHEncaps, "srv6.max_h_encaps"},
                        {pcep::msd_types::kMaxEndD, "srv6.max_end_d"}},
                       "srv6.msd.", msd.type)] = std::to_string(msd.value);
  }
}

}  // namespace

NamedCapabilities NameCapabilities(const pcep::OpenTlvs& tlvs) {
  NamedCapabilities names;
  if (const auto& stateful = tlvs.stateful) {
    AddFlags({{"stateful", true},
              {"stateful.update", stateful->update},
              {"stateful.instantiation", stateful->instantiation},
              {"stateful.db_version", stateful->include_db_version},
              {"stateful.delta_sync", stateful->delta_sync},
              {"stateful.triggered_resync", stateful->triggered_resync},
              {"stateful.triggered_initial_sync", stateful->triggered_initial_sync},
              {"stateful.color", stateful->color}},
             names);
  }
  if (tlvs.legacy_sr && !tlvs.path_setup) NameSr(*tlvs.legacy_sr, names);
  if (tlvs.path_setup) NamePathSetup(*tlvs.path_setup, names);
  AddFlags({{"sr_mpls.legacy_tlv", tlvs.legacy_sr.has_value()}}, names);
  for (const uint16_t type : tlvs.association_types.value_or(std::vector<uint16_t>())) {
    namespace types = pcep::association_types;
    names[NameOrNumber({{types::kPathProtection, "association.protection"},
                        {types::kDisjoint, "association.disjoint"},
                        {types::kPolicy, "association.policy"},
                        {types::kSrPolicy, "association.sr_policy"}},
                       "association.", type)] = "yes";
  }
  if (const auto& policy = tlvs.sr_policy) {
    AddFlags({{"sr_policy", true},
              {"sr_policy.priority", policy->computation_priority},
              {"sr_policy.explicit_null", policy->explicit_null},
              {"sr_policy.invalidation", policy->invalidation},
              {"sr_policy.requests", policy->stateless}},
             names);
  }
  if (const auto& multipath = tlvs.multipath) {
    AddFlags({{"multipath", true},
              {"multipath.weights", multipath->weight},
              {"multipath.opposite_direction", multipath->opposite_direction},
              {"multipath.forward_class", multipath->forward_class},
              {"multipath.composite", multipath->composite}},
             names);
    names["multipath.max_paths"] =
        multipath->max_paths == 0 ? "unlimited" : std::to_string(multipath->max_paths);
  }
  if (tlvs.speaker_entity_id) names["speaker_id"] = pcep::Printable(*tlvs.speaker_entity_id);
  for (const pcep::UnknownTlv& tlv : tlvs.unknown_tlvs) {
    names[fmt::format("tlv.{}", tlv.type)] = fmt::format("{} bytes", tlv.value.size());
  }
  return names;
}

NamedCapabilities NameCapabilities(const Negotiated& negotiated) {
  // In the order of Negotiated::Feature.
  constexpr const char* kFeatureNames[] = {
      "stateful",
      "stateful.update",
      "stateful.instantiation",
      "stateful.db_version",
      "stateful.delta_sync",
      "stateful.triggered_resync",
      "stateful.triggered_initial_sync",
      "stateful.color",
      "rsvp_te",
      "sr_mpls",
      "srv6",
      "sr_mpls.algorithm",
      "srv6.algorithm",
      "association.sr_policy",
      "association.disjoint",
      "association.protection",
      "association.policy",
      "sr_policy.reported",
      "sr_policy",
      "sr_policy.priority",
      "sr_policy.explicit_null",
      "sr_policy.invalidation",
      "sr_policy.requests",
      "multipath",
      "multipath.weights",
  };
  static_assert(std::size(kFeatureNames) == Negotiated::kFeatureCount);
  NamedCapabilities names;
  for (size_t i = 0; i < std::size(kFeatureNames); ++i) {
    AddFlags({{kFeatureNames[i], negotiated.has(static_cast<Negotiated::Feature>(i))}}, names);
  }
  if (negotiated.has(Negotiated::kSrMpls)) {
    names["sr_mpls.msd"] =
        negotiated.sr_mpls_msd == 0 ? "unlimited" : std::to_string(negotiated.sr_mpls_msd);
  }
  if (negotiated.srv6_msd != 0) names["srv6.max_h_encaps"] = std::to_string(negotiated.srv6_msd);
  if (negotiated.has(Negotiated::kMultipath)) {
    names["multipath.max_paths"] = std::to_string(negotiated.max_paths);
  }
  return names;
}

std::vector<v1::CapabilityChange> DiffCapabilities(const pcep::OpenTlvs& before,
                                                   const pcep::OpenTlvs& after) {
  std::map<std::string, v1::CapabilityChange> by_name;
  for (const auto& [name, value] : NameCapabilities(before)) by_name[name].set_before(value);
  for (const auto& [name, value] : NameCapabilities(after)) by_name[name].set_after(value);
  std::vector<v1::CapabilityChange> changes;
  for (auto& [name, change] : by_name) {
    change.set_name(name);
    if (change.before() != change.after()) changes.push_back(std::move(change));
  }
  return changes;
}

std::string DescribeDifference(const pcep::OpenTlvs& before, const pcep::OpenTlvs& after) {
  std::vector<std::string> parts;
  for (const v1::CapabilityChange& change : DiffCapabilities(before, after)) {
    if (change.after().empty()) {
      parts.push_back(change.name() + " withdrawn");
    } else if (change.before().empty()) {
      parts.push_back(change.name() + " " + (change.after() == "yes" ? "added" : change.after()));
    } else {
      parts.push_back(fmt::format("{} {} -> {}", change.name(), change.before(), change.after()));
    }
  }
  return parts.empty() ? "no change" : fmt::to_string(fmt::join(parts, ", "));
}

}  // namespace pcc
