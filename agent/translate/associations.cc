#include "agent/translate/associations.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "agent/model/try.h"

namespace pcc {
namespace {

// RFC 8697 section 6.1.
constexpr uint32_t kAllGroups = 0xFFFF;
// Leaves room in a message for everything else.
constexpr size_t kMaxExtendedIdBytes = 256;
constexpr size_t kMaxPolicyParameterBytes = 1024;

// RFC 4872 section 14.1: unprotected, or one of five flags.
bool IsProtectionType(uint32_t type) { return type <= 0x10 && std::popcount(type) <= 1; }

// RFC 8697 section 6.1.4.
bool SameGroup(const pcep::Association& a, const pcep::Association& b) {
  return a.type == b.type && a.id == b.id && a.source == b.source &&
         a.global_source == b.global_source && a.extended_id == b.extended_id;
}

// RFC 8745 section 4.5: an LSP has one role, whichever of its groups says so.
bool ProtectionDiffers(const pcep::Association& a, const pcep::Association& b) {
  return a.path_protection && b.path_protection && a.path_protection != b.path_protection;
}

std::expected<bool, pcep::Error> LeaveGroups(const pcep::Association& association,
                                             const std::vector<pcep::Association>& present,
                                             Repeated<v1::Association>& groups) {
  const bool all = association.id == kAllGroups;
  bool changed = false;
  for (int i = groups.size() - 1; i >= 0; --i) {
    if (all ? present[i].type == association.type && present[i].source == association.source
            : SameGroup(present[i], association)) {
      groups.DeleteSubrange(i, 1);
      changed = true;
    }
  }
  if (changed || all) return changed;
  return PeerError(pcep::errors::kAssociationUnknown,
                   fmt::format("the LSP is not in association group {}", association.id));
}

std::expected<void, pcep::Error> CheckGroupType(uint16_t type) {
  if (type == pcep::association_types::kDisjoint || type == pcep::association_types::kPolicy ||
      type == pcep::association_types::kPathProtection) {
    return {};
  }
  return PeerError(pcep::errors::kAssociationTypeUnsupported,
                   fmt::format("association type {} is not supported", type));
}

}  // namespace

std::expected<pcep::Association, FieldError> ToAssociation(const v1::Association& association,
                                                           const pcep::Address& lsp_source) {
  if (association.id() == 0 || association.id() >= kAllGroups) {
    return BadField("id", fmt::format("must be from 1 to 65534, but is {}", association.id()));
  }
  pcep::Association out{.id = static_cast<uint16_t>(association.id()), .source = lsp_source};
  if (!association.source().empty() || !lsp_source.is_set()) {
    const auto source = ParseAddressField("source", association.source());
    if (!source) return std::unexpected(source.error());
    out.source = *source;
  }
  if (association.has_global_source()) out.global_source = association.global_source();
  if (const std::string& id = association.extended_id(); !id.empty()) {
    if (id.size() > kMaxExtendedIdBytes) {
      return BadField("extended_id", fmt::format("is longer than {} bytes", kMaxExtendedIdBytes));
    }
    out.extended_id.emplace(id.begin(), id.end());
  }
  if (association.has_disjoint()) {
    const v1::Disjointness& disjoint = association.disjoint();
    out.type = pcep::association_types::kDisjoint;
    out.disjointness = {.link = disjoint.link(),
                        .node = disjoint.node(),
                        .srlg = disjoint.srlg(),
                        .shortest_path = disjoint.shortest_first(),
                        .strict = disjoint.strict()};
  } else if (association.has_protection()) {
    const v1::Protection& protection = association.protection();
    if (!IsProtectionType(protection.type())) {
      return BadField("protection.type", "must be 0, 1, 2, 4, 8 or 16");
    }
    if (protection.secondary() && !protection.protecting()) {
      return BadField("protection.secondary", "only a protecting LSP can be secondary");
    }
    out.type = pcep::association_types::kPathProtection;
    out.path_protection = {.protection_type = static_cast<uint8_t>(protection.type()),
                           .protecting = protection.protecting(),
                           .secondary = protection.secondary()};
  } else if (association.has_policy()) {
    const std::string& parameters = association.policy().parameters();
    if (parameters.size() > kMaxPolicyParameterBytes) {
      return BadField("policy.parameters",
                      fmt::format("is longer than {} bytes", kMaxPolicyParameterBytes));
    }
    out.type = pcep::association_types::kPolicy;
    if (association.policy().has_parameters()) {
      out.policy_parameters.emplace(parameters.begin(), parameters.end());
    }
  } else {
    return BadField("", "needs disjoint, protection or policy");
  }
  return out;
}

std::expected<std::vector<pcep::Association>, FieldError> ToAssociations(
    const Repeated<v1::Association>& associations, const pcep::Address& lsp_source) {
  if (associations.size() > kMaxAssociations) {
    return BadField("associations", fmt::format("an LSP has at most {}", kMaxAssociations));
  }
  std::vector<pcep::Association> out;
  for (int i = 0; i < associations.size(); ++i) {
    auto group = ToAssociation(associations[i], lsp_source);
    if (!group) return Within(Indexed("associations", i), group.error());
    for (const pcep::Association& earlier : out) {
      if (SameGroup(earlier, *group)) {
        return BadField(Indexed("associations", i), "this group is listed twice");
      }
      if (ProtectionDiffers(earlier, *group)) {
        return BadField(Indexed("associations", i) + ".protection",
                        "differs from that of the LSP's other protection group");
      }
    }
    out.push_back(std::move(*group));
  }
  return out;
}

std::expected<v1::Association, pcep::Error> FromAssociation(const pcep::Association& association) {
  PCC_RETURN_IF_ERROR(CheckGroupType(association.type));
  if (association.id == 0 || association.id == kAllGroups) {
    return PeerError(pcep::errors::kAssociationIdOutOfRange,
                     fmt::format("association id {} is reserved", association.id));
  }
  v1::Association out;
  out.set_id(association.id);
  out.set_source(association.source.ToString());
  if (association.global_source) out.set_global_source(*association.global_source);
  if (const auto& id = association.extended_id) {
    if (id->size() > kMaxExtendedIdBytes) {
      return PeerError(pcep::errors::kAssociationCannotJoin,
                       fmt::format("the extended id is longer than {} bytes", kMaxExtendedIdBytes));
    }
    out.mutable_extended_id()->assign(id->begin(), id->end());
  }
  if (association.type == pcep::association_types::kPolicy) {
    v1::PolicyMembership& policy = *out.mutable_policy();
    if (const auto& parameters = association.policy_parameters) {
      if (parameters->size() > kMaxPolicyParameterBytes) {
        return PeerError(pcep::errors::kPolicyParametersUnacceptable,
                         fmt::format("the policy parameters are longer than {} bytes",
                                     kMaxPolicyParameterBytes));
      }
      policy.mutable_parameters()->assign(parameters->begin(), parameters->end());
    }
    return out;
  }
  if (association.type == pcep::association_types::kDisjoint) {
    // RFC 8800 section 5.2.
    if (!association.disjointness) {
      return PeerError(pcep::errors::kDisjointnessConfigurationMissing,
                       "the disjoint association has no DISJOINTNESS-CONFIGURATION TLV");
    }
    v1::Disjointness& disjoint = *out.mutable_disjoint();
    disjoint.set_link(association.disjointness->link);
    disjoint.set_node(association.disjointness->node);
    disjoint.set_srlg(association.disjointness->srlg);
    disjoint.set_shortest_first(association.disjointness->shortest_path);
    disjoint.set_strict(association.disjointness->strict);
    return out;
  }
  // RFC 8745 section 3.2: without the TLV it is a working LSP, and S counts only with P.
  const pcep::PathProtection role = association.path_protection.value_or(pcep::PathProtection{});
  if (!IsProtectionType(role.protection_type)) {
    return PeerError(pcep::errors::kProtectionTypeUnsupported,
                     fmt::format("protection type {} is not supported", role.protection_type));
  }
  v1::Protection& protection = *out.mutable_protection();
  protection.set_type(role.protection_type);
  protection.set_protecting(role.protecting);
  protection.set_secondary(role.protecting && role.secondary);
  return out;
}

std::expected<bool, pcep::Error> MergeAssociation(const pcep::Association& association,
                                                  const pcep::Address& lsp_source,
                                                  Repeated<v1::Association>& groups) {
  PCC_RETURN_IF_ERROR(CheckGroupType(association.type));
  const auto present = ToAssociations(groups, lsp_source);
  if (!present) return UnusableParameter(present.error().field + ": " + present.error().reason);
  if (association.remove) return LeaveGroups(association, *present, groups);

  auto joined = FromAssociation(association);
  if (!joined) return std::unexpected(joined.error());
  // The association without the TLVs that the model does not keep, so that it compares with
  // `present`.
  const auto plain = ToAssociation(*joined, lsp_source);
  if (!plain) return UnusableParameter(plain.error().field + ": " + plain.error().reason);
  int same = -1;
  for (int i = 0; i < groups.size(); ++i) {
    if (SameGroup((*present)[i], *plain)) {
      same = i;
    } else if (ProtectionDiffers((*present)[i], *plain)) {
      return PeerError(pcep::errors::kAssociationMismatch,
                       "the LSP has another role in another protection group");
    }
  }
  if (same >= 0) {
    if ((*present)[same] == *plain) return false;
    groups[same] = std::move(*joined);
    return true;
  }
  if (groups.size() >= kMaxAssociations) {
    return PeerError(pcep::errors::kAssociationTooManyGroups,
                     fmt::format("an LSP is in at most {} groups", kMaxAssociations));
  }
  groups.Add(std::move(*joined));
  return true;
}

const v1::Association* FindPolicyGroup(const Repeated<v1::Association>& groups) {
  const auto found = std::ranges::find_if(groups, &v1::Association::has_policy);
  return found == groups.end() ? nullptr : &*found;
}

// RFC 9005 sections 4 and 5.1.
std::expected<void, pcep::Error> CheckPolicyGroup(const v1::Capabilities& router,
                                                  const Repeated<v1::Association>& present,
                                                  const Repeated<v1::Association>& wanted) {
  const v1::Association* const group = FindPolicyGroup(wanted);
  if (group == nullptr) return {};
  if (std::ranges::count_if(wanted, &v1::Association::has_policy) > 1) {
    return PeerError(pcep::errors::kAssociationCannotJoin, "an LSP is in one policy group at most");
  }
  const v1::Association* const before = FindPolicyGroup(present);
  if (before != nullptr && before->SerializeAsString() == group->SerializeAsString()) return {};
  const auto known = std::ranges::find_if(router.policy_groups(), [&](const v1::PolicyGroup& each) {
    return each.id() == group->id() &&
           (each.source().empty() ||
            pcep::Address::Parse(each.source()) == pcep::Address::Parse(group->source()));
  });
  // RFC 8697 section 6.1.4: a global source or an extended id makes it another group.
  const bool qualified = group->has_global_source() || !group->extended_id().empty();
  if (known == router.policy_groups().end() || qualified) {
    return PeerError(
        pcep::errors::kAssociationUnknown,
        fmt::format("the router has no policy group {} of the source {}{}", group->id(),
                    group->source(), qualified ? " with a global source or an extended id" : ""));
  }
  if (group->policy().has_parameters() && !known->takes_parameters()) {
    return PeerError(pcep::errors::kPolicyParametersUnexpected,
                     fmt::format("policy group {} takes no parameters", group->id()));
  }
  return {};
}

}  // namespace pcc
