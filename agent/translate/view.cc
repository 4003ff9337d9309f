#include "agent/translate/view.h"

#include <algorithm>

#include "agent/translate/constraints.h"

namespace pcc {
namespace {

v1::PolicyEncoding PolicyEncodingFor(const Viewer& viewer, const Lsp& lsp) {
  if (!lsp.identity.color) return v1::POLICY_ENCODING_UNSPECIFIED;
  if (lsp.identity.candidate) {
    v1::PolicyEncoding encoding = v1::POLICY_ENCODING_UNSPECIFIED;
    if (viewer.negotiated.has(Negotiated::kPolicies)) encoding = viewer.switches.policy_encoding;
    if (lsp.creator == viewer.slot && lsp.creator_encoding != v1::POLICY_ENCODING_UNSPECIFIED) {
      encoding = static_cast<v1::PolicyEncoding>(lsp.creator_encoding);
    }
    // Juniper's form has no room for IPv6.
    if (encoding == v1::POLICY_ENCODING_JUNIPER && lsp.identity.endpoint.is_ipv6()) {
      encoding = v1::POLICY_ENCODING_STANDARD;
    }
    if (encoding != v1::POLICY_ENCODING_UNSPECIFIED) return encoding;
  }
  // RFC 9863 section 2.
  const bool allowed = viewer.negotiated.has(Negotiated::kColor) &&
                       !(lsp.identity.is_sr() && viewer.offers_policy_association);
  return allowed ? v1::POLICY_ENCODING_COLOR : v1::POLICY_ENCODING_UNSPECIFIED;
}

void ViewPaths(const Viewer& viewer, const Lsp& lsp, View& view) {
  const Negotiated& negotiated = viewer.negotiated;
  const auto& paths = lsp.state.paths;
  if (!negotiated.has(Negotiated::kMultipath)) return;
  const bool plain =
      paths.empty() || (paths.size() == 1 && paths[0].id == 0 && paths[0].weight == 1);
  if (!plain) {
    view.attributed_paths = std::min<size_t>(paths.size(), negotiated.max_paths);
    view.weights = negotiated.has(Negotiated::kWeights) &&
                   std::ranges::any_of(paths, [](const Path& path) { return path.weight != 1; });
  }
  if (!lsp.attributes() && !lsp.notes) return;
  const v1::Constraints& constraints = lsp.constraints();
  view.wanted_paths = std::min<uint32_t>(constraints.paths(), negotiated.max_paths);
  view.wants_weights = view.wanted_paths != 0 && negotiated.has(Negotiated::kWeights);
  view.delay_difference = lsp.notes->delay_difference_us.has_value() ||
                          (constraints.paths() != 1 && FindDelayDifferenceBound(constraints));
}

bool IsVisibleAs(const Viewer& viewer, const Lsp& lsp, bool owner) {
  const Switches& switches = viewer.switches;
  if (lsp.rib.provisional || lsp.hidden_from == viewer.slot) return false;
  if (!viewer.negotiated.has(Negotiated::kStateful)) return false;
  if (!viewer.negotiated.Supports(lsp.identity.setup_type)) return false;
  if (!switches.report_rsvp_te && !lsp.identity.is_sr()) return false;
  if (!switches.report_ipv6 && lsp.destination().is_ipv6()) return false;
  const auto has_nai_only = [](const Path& path) { return path.has_nai_only; };
  if (!switches.report_nai_only && std::ranges::any_of(lsp.state.paths, has_nai_only)) return false;
  if (switches.quirks.computes_at_first_sight && !owner && lsp.intent.dynamic &&
      lsp.intent.delegate && HasNoRoute(lsp)) {
    return false;
  }
  return switches.report_empty_paths || !HasNoRoute(lsp) ||
         (switches.quirks.computes_on_report && owner && lsp.intent.dynamic && !lsp.admin_down());
}

}  // namespace

bool HasNoRoute(const Lsp& lsp) {
  return lsp.state.paths.empty() || lsp.main_path()->route.bytes().empty();
}

bool IsVisible(const Viewer& viewer, const Lsp& lsp) {
  return IsVisibleAs(viewer, lsp, lsp.owner() == viewer.slot);
}

bool IsVisibleToOwner(const Viewer& viewer, const Lsp& lsp) {
  return IsVisibleAs(viewer, lsp, true);
}

View ViewOf(const Viewer& viewer, const Lsp& lsp) {
  const Negotiated& negotiated = viewer.negotiated;
  const v1::SetupType type = lsp.identity.setup_type;
  View view;
  view.policy = PolicyEncodingFor(viewer, lsp);
  view.unfit = lsp.misfit != Misfit::kNone;
  if (!lsp.up() && ExceedsDepth(negotiated, lsp)) view.depth = negotiated.MaxSids(type);
  if (lsp.attributes() && LowersSidDepth(lsp.constraints(), negotiated.MaxSids(type))) {
    view.depth_bound = negotiated.MaxSids(type);
  }
  ViewPaths(viewer, lsp, view);
  view.algorithm =
      negotiated.SupportsAlgorithm(type) &&
      (std::ranges::any_of(lsp.state.paths, [](const Path& path) { return path.uses_algorithm; }) ||
       (lsp.attributes() && lsp.constraints().has_algorithm()));
  if (lsp.identity.candidate) {
    const CandidateAttributes candidate = CandidateAttributesOf(lsp);
    view.priority = negotiated.has(Negotiated::kPriority) && candidate.priority;
    // RFC 9862 section 5.2.2: explicit null is for SR-MPLS alone.
    view.explicit_null = negotiated.has(Negotiated::kExplicitNull) &&
                         candidate.explicit_null != 0 && type == v1::SETUP_TYPE_SR_MPLS;
    view.invalidation = negotiated.has(Negotiated::kInvalidation) &&
                        (candidate.drop_upon_invalid || lsp.state.dropping);
  }
  for (const v1::Association& association : lsp.associations()) {
    (association.has_disjoint() ? view.disjoint_groups
     : association.has_policy() ? view.policy_group
                                : view.protection_groups) =
        negotiated.SupportsAssociation(association);
  }
  return view;
}

bool ExceedsDepth(const Negotiated& limits, const Lsp& lsp) {
  const uint32_t depth = limits.MaxSids(lsp.identity.setup_type);
  return depth != 0 &&
         std::ranges::any_of(lsp.state.paths, [&](const Path& path) { return path.sids > depth; });
}

Misfit FindMisfit(const Negotiated& own, const Lsp& lsp) {
  // An LSP that the RIB has taken down is reported with the RIB's own cause.
  if (!lsp.state.up()) return Misfit::kNone;
  if (!own.Supports(lsp.identity.setup_type)) return Misfit::kSetupType;
  const uint32_t depth = own.MaxSids(lsp.identity.setup_type);
  size_t in_use = 0;
  for (const Path& path : lsp.state.paths) {
    if (!path.carries_traffic()) continue;
    if (depth != 0 && path.sids > depth) return Misfit::kTooDeep;
    ++in_use;
  }
  return in_use > own.max_paths ? Misfit::kTooManyPaths : Misfit::kNone;
}

}  // namespace pcc
