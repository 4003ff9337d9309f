#include "agent/translate/terms_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "agent/model/terms.h"
#include "agent/model/try.h"
#include "agent/translate/associations.h"
#include "agent/translate/bindings.h"
#include "agent/translate/constraints.h"

namespace pcc {
namespace {

using Merged = std::expected<void, pcep::Error>;

template <typename... T>
bool IsOneOf(const pcep::Object& object) {
  return (... || (object.As<T>() != nullptr));
}

// RFC 8231 section 7.3: the A flag counts only where the operator's policy says so.
bool ShutsDown(const Speaker& pce, const pcep::Lsp& object) {
  return pce.peer.allow_shutdown && !object.administrative;
}

Merged MergeGroups(const Speaker& pce, const pcep::Unit& unit, const Lsp& lsp,
                   Attributes& attributes) {
  for (const pcep::Object& object : unit.objects) {
    const auto* association = object.As<pcep::Association>();
    if (association == nullptr || IsPolicyAssociation(*association)) continue;
    // RFC 8697 section 6.4.
    const bool negotiated = (association->type == pcep::association_types::kDisjoint &&
                             pce.has(Negotiated::kDisjointAssociation)) ||
                            (association->type == pcep::association_types::kPathProtection &&
                             pce.has(Negotiated::kProtectionAssociation)) ||
                            (association->type == pcep::association_types::kPolicy &&
                             pce.has(Negotiated::kPolicyGroups));
    if (!negotiated) {
      return PeerError(pcep::errors::kAssociationTypeUnsupported,
                       fmt::format("association type {} was not negotiated", association->type));
    }
    PCC_RETURN_IF_ERROR(
        MergeAssociation(*association, lsp.identity.source, *attributes.mutable_associations()));
  }
  return {};
}

Merged MergeBindingTlvs(const pcep::Lsp& object, const Lsp& lsp, Terms& terms) {
  const std::vector<pcep::Binding>& present = *lsp.state.bindings;
  if (!object.bindings.empty() || !object.cisco_binding_label) {
    PCC_RETURN_IF_ERROR(MergeBindings(object.bindings, lsp.identity.setup_type, present,
                                      *terms.mutable_binding_sids()));
    return {};
  }
  const pcep::Binding binding{.label = *object.cisco_binding_label};
  PCC_RETURN_IF_ERROR(FromBinding(binding));
  // An echo of a label that the LSP has for another reason is no term.
  if (binding.label == lsp.terms.said->legacy_binding_label() ||
      std::ranges::count(present, binding) == 0) {
    terms.set_legacy_binding_label(binding.label);
  }
  return {};
}

// A PCE repeats a name as we wrote it, which is no change.
std::string NameFrom(const std::string& wire_name, const std::string& present) {
  return wire_name == ToWireName(present) ? present : ToApiName(wire_name);
}

// RFC 9862 sections 4.3 and 5.2. A TLV whose flag was not negotiated is ignored.
Merged MergeCandidatePath(const Speaker& pce, const pcep::Lsp& object, const Lsp& lsp,
                          const std::optional<NamedPolicy>& policy, v1::CandidatePath& candidate) {
  if (policy) {
    if (policy->preference) candidate.set_preference(*policy->preference);
    if (policy->policy_name) {
      candidate.set_policy_name(NameFrom(*policy->policy_name, candidate.policy_name()));
    }
    if (policy->path_name) candidate.set_name(NameFrom(*policy->path_name, candidate.name()));
    if (std::max(candidate.policy_name().size(), candidate.name().size()) > LspNames::kMaxSize) {
      return UnusableParameter(fmt::format("a name is longer than {} bytes", LspNames::kMaxSize));
    }
  }
  if (pce.has(Negotiated::kPriority) && object.computation_priority) {
    candidate.set_priority(*object.computation_priority);
  }
  if (pce.has(Negotiated::kExplicitNull) && object.explicit_null_policy.value_or(0) != 0 &&
      v1::ExplicitNull_IsValid(*object.explicit_null_policy) &&
      lsp.identity.setup_type == v1::SETUP_TYPE_SR_MPLS) {
    candidate.set_explicit_null(static_cast<v1::ExplicitNull>(*object.explicit_null_policy));
  }
  if (pce.has(Negotiated::kInvalidation) && object.invalidation) {
    candidate.set_drop_upon_invalid(object.invalidation->drop_enabled);
  }
  return {};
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

bool SetsNoTerms(const Speaker& pce, const pcep::Unit& unit) {
  const pcep::Lsp& lsp = *unit.First<pcep::Lsp>();
  return !ShutsDown(pce, lsp) && lsp.bindings.empty() && !lsp.cisco_binding_label &&
         !lsp.computation_priority && !lsp.explicit_null_policy && !lsp.invalidation &&
         std::ranges::all_of(unit.objects, [](const pcep::Object& object) {
           const auto* association = object.As<pcep::Association>();
           return association != nullptr
                      ? IsPolicyAssociation(*association)
                      : IsOneOf<pcep::Srp, pcep::Lsp, pcep::Ero, pcep::PathAttrib, pcep::EndPoints>(
                            object);
         });
}

std::expected<Terms, pcep::Error> ReadTerms(const Speaker& pce, const pcep::Unit& unit,
                                            const Lsp& lsp,
                                            const std::optional<NamedPolicy>& policy, size_t paths,
                                            const Terms& earlier) {
  const pcep::Lsp& object = *unit.First<pcep::Lsp>();
  const v1::SetupType type = lsp.identity.setup_type;
  const MetricPolicy metrics = pce.MetricsFor(type);
  const ConstraintContext context{.delay_difference_metric = metrics.delay_difference_metric,
                                  .algorithm = pce.negotiated.SupportsAlgorithm(type),
                                  .several_paths = paths > 1 && metrics.delay_difference_allowed,
                                  .max_sids = pce.negotiated.MaxSids(type)};
  Attributes wanted = LayOver(lsp, earlier);
  PCC_RETURN_IF_ERROR(MergeConstraints(unit.objects, context, *wanted.mutable_constraints()));
  PCC_RETURN_IF_ERROR(MergeGroups(pce, unit, lsp, wanted));
  if (wanted.has_candidate_path()) {
    PCC_RETURN_IF_ERROR(
        MergeCandidatePath(pce, object, lsp, policy, *wanted.mutable_candidate_path()));
  }
  Terms terms = TermsFor(lsp, wanted);
  if (terms.has_candidate() && policy && !pce.has(Negotiated::kPolicies)) {
    terms.mutable_candidate()->set_unnegotiated(true);
  }
  *terms.mutable_binding_sids() = earlier.binding_sids();
  if (earlier.has_legacy_binding_label()) {
    terms.set_legacy_binding_label(earlier.legacy_binding_label());
  }
  PCC_RETURN_IF_ERROR(MergeBindingTlvs(object, lsp, terms));
  terms.set_admin_down(ShutsDown(pce, object));
  return terms;
}

}  // namespace pcc
