#include "agent/core/attribute_reader.h"

#include <algorithm>

#include "agent/translate/associations.h"
#include "agent/translate/bindings.h"
#include "agent/translate/constraints.h"

namespace pcc {
namespace {

using Merged = std::expected<bool, pcep::Error>;

template <typename... T>
bool IsOneOf(const pcep::Object& object) {
  return (... || (object.As<T>() != nullptr));
}

Merged MergeGroups(const Peer& peer, const pcep::Unit& unit, const Lsp& lsp,
                   Attributes& attributes) {
  bool changed = false;
  for (const pcep::Object& object : unit.objects) {
    const auto* association = object.As<pcep::Association>();
    if (association == nullptr || IsPolicyAssociation(*association)) continue;
    // RFC 8697 section 6.4.
    const bool negotiated = (association->type == pcep::association_types::kDisjoint &&
                             peer.has(Negotiated::kDisjointAssociation)) ||
                            (association->type == pcep::association_types::kPathProtection &&
                             peer.has(Negotiated::kProtectionAssociation));
    if (!negotiated) {
      return PeerError(pcep::errors::kAssociationTypeUnsupported,
                       fmt::format("association type {} was not negotiated", association->type));
    }
    const Merged merged =
        MergeAssociation(*association, lsp.identity.source, *attributes.mutable_associations());
    if (!merged) return merged;
    changed |= *merged;
  }
  return changed;
}

Merged MergeBindingTlvs(const pcep::Lsp& object, const Lsp& lsp, Attributes& attributes) {
  std::vector<pcep::Binding> bindings = object.bindings;
  if (bindings.empty() && object.cisco_binding_label) {
    bindings.push_back({.label = *object.cisco_binding_label});
  }
  if (bindings.empty()) return false;
  return MergeBindings(bindings, lsp.identity.setup_type, lsp.state.bindings,
                       *attributes.mutable_binding_sids());
}

// RFC 9862 sections 4.3 and 5.2. A TLV whose flag was not negotiated is ignored.
Merged MergeCandidatePath(const Peer& peer, const pcep::Lsp& object, const Lsp& lsp,
                          const std::optional<NamedPolicy>& policy, v1::CandidatePath& candidate) {
  const std::string before = candidate.SerializeAsString();
  if (policy) {
    if (policy->preference) candidate.set_preference(*policy->preference);
    if (policy->policy_name) candidate.set_policy_name(ToApiName(*policy->policy_name));
    if (policy->path_name) candidate.set_name(ToApiName(*policy->path_name));
    if (std::max(candidate.policy_name().size(), candidate.name().size()) > LspNames::kMaxSize) {
      return UnusableParameter(fmt::format("a name is longer than {} bytes", LspNames::kMaxSize));
    }
  }
  if (peer.has(Negotiated::kPriority) && object.computation_priority) {
    candidate.set_priority(*object.computation_priority);
  }
  if (peer.has(Negotiated::kExplicitNull) && object.explicit_null_policy.value_or(0) != 0 &&
      v1::ExplicitNull_IsValid(*object.explicit_null_policy) &&
      lsp.identity.setup_type == v1::SETUP_TYPE_SR_MPLS) {
    candidate.set_explicit_null(static_cast<v1::ExplicitNull>(*object.explicit_null_policy));
  }
  if (peer.has(Negotiated::kInvalidation) && object.invalidation) {
    candidate.set_drop_upon_invalid(object.invalidation->drop_enabled);
  }
  return candidate.SerializeAsString() != before;
}

}  // namespace

std::expected<void, pcep::Error> CheckSupported(const pcep::Unit& unit) {
  namespace codes = pcep::errors;
  // RFC 8623 section 9.
  if (unit.First<pcep::Lsp>()->p2mp) {
    return PeerError(unit.kind == pcep::UnitKind::kUpdate ? codes::kP2mpUpdateNotAdvertised
                                                          : codes::kP2mpInitiateNotAdvertised,
                     "stateful point-to-multipoint LSPs are not offered");
  }
  // RFC 9604 section 8. Without a binding, the flag is ignored.
  if (const auto* lsp = unit.First<pcep::Lsp>(); lsp->pce_allocation && !lsp->bindings.empty()) {
    constexpr pcep::ErrorCode kPceccNotAdvertised{19, 16};
    return std::unexpected(
        pcep::Error{.code = kPceccNotAdvertised,
                    .reach = pcep::Reach::kCloseSession,
                    .reason = "a PCE may ask for a binding, but not allocate it"});
  }
  for (const pcep::Object& object : unit.objects) {
    // RFC 8733 section 5.1.
    if (const auto* lspa = object.As<pcep::Lspa>(); lspa && lspa->auto_bandwidth) {
      return PeerError(codes::kAutoBandwidthNotAdvertised, "auto-bandwidth is not offered");
    }
    // RFC 5440 section 7.2.
    if (!object.processing) continue;
    if (IsOneOf<pcep::GeneralizedBandwidth, pcep::GeneralizedEndPoints, pcep::P2mpEndPoints,
                pcep::GeneralizedLoadBalancing>(object)) {
      return PeerError(codes::kUnsupportedObjectType,
                       fmt::format("{} of type {} is not supported here",
                                   pcep::Name(object.object_class()), object.object_type()));
    }
    if (IsOneOf<pcep::LoadBalancing, pcep::InterLayer, pcep::SwitchLayer, pcep::ReqAdapCap,
                pcep::ServerIndication, pcep::Bnc, pcep::GlobalConstraints>(object)) {
      return PeerError(codes::kUnsupportedObjectClass,
                       fmt::format("{} is not supported here", pcep::Name(object.object_class())));
    }
  }
  return {};
}

bool SetsNoAttributes(const pcep::Unit& unit) {
  const pcep::Lsp& lsp = *unit.First<pcep::Lsp>();
  return lsp.administrative && lsp.bindings.empty() && !lsp.cisco_binding_label &&
         !lsp.computation_priority && !lsp.explicit_null_policy && !lsp.invalidation &&
         !lsp.color &&
         std::ranges::all_of(unit.objects,
                             IsOneOf<pcep::Srp, pcep::Lsp, pcep::Ero, pcep::PathAttrib>);
}

std::expected<bool, pcep::Error> MergeAttributes(const Core& core, const Peer& peer,
                                                 const pcep::Unit& unit, const Lsp& lsp,
                                                 const std::optional<NamedPolicy>& policy,
                                                 size_t paths, Attributes& attributes) {
  const pcep::Lsp& object = *unit.First<pcep::Lsp>();
  const v1::SetupType type = lsp.identity.setup_type;
  const MetricPolicy metrics = core.MetricPolicyFor(peer, type);
  const ConstraintContext context{.delay_difference_metric = metrics.delay_difference_metric,
                                  .algorithm = peer.negotiated.SupportsAlgorithm(type),
                                  .several_paths = paths > 1 && metrics.delay_difference_allowed,
                                  .max_sids = peer.negotiated.MaxSids(type)};
  // RFC 8231 section 7.3: the A flag is the state that the PCE wants.
  bool changed = attributes.admin_down() == object.administrative;
  attributes.set_admin_down(!object.administrative);
  for (const Merged& merged : {
           MergeConstraints(unit.objects, context, *attributes.mutable_constraints()),
           MergeGroups(peer, unit, lsp, attributes),
           MergeBindingTlvs(object, lsp, attributes),
           attributes.has_candidate_path()
               ? MergeCandidatePath(peer, object, lsp, policy, *attributes.mutable_candidate_path())
               : Merged(false),
       }) {
    if (!merged) return merged;
    changed |= *merged;
  }
  return changed;
}

}  // namespace pcc
