#include "agent/control/gate.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "agent/model/terms.h"
#include "agent/model/try.h"
#include "agent/translate/associations.h"
#include "agent/translate/bound_checks.h"
#include "agent/translate/lsp_api.h"
#include "agent/translate/route_reader.h"
#include "agent/translate/terms_reader.h"

namespace pcc {
namespace {

using Checked = std::expected<void, pcep::Error>;

// draft-liu-pce-path-delay-difference section 5.
Checked CheckDelayDifferenceUse(const Speaker& pce, std::span<const pcep::Object* const> metrics,
                                v1::SetupType type, size_t paths) {
  const CodePoints& points = pce.peer.link.code_points;
  for (const pcep::Object* object : metrics) {
    const pcep::Metric& metric = *object->As<pcep::Metric>();
    if (metric.type != points.delay_difference_metric) continue;
    if (pce.agent.RefusesDelayDifference(type)) {
      if (!object->processing) continue;
      return PeerError({points.metric_refused_error_type, points.metric_refused_error_value},
                       fmt::format("local policy refuses the delay difference metric for {}",
                                   SetupTypeName(type)));
    }
    if (paths > 1 && (!std::isfinite(metric.value) || metric.value < 0)) {
      return UnusableParameter(
          fmt::format("a delay difference of {} is not a usable value", metric.value));
    }
  }
  return {};
}

Checked CheckSidDepth(const v1::Constraints& constraints, const v1::Update& route) {
  std::optional<float> bound;
  if (constraints.has_max_sid_depth()) bound = constraints.max_sid_depth();
  for (const v1::Metric& metric : constraints.metrics()) {
    if (metric.type() == v1::METRIC_TYPE_SID_DEPTH && metric.bound() && !metric.optional()) {
      bound = metric.value();
    }
  }
  for (const v1::Path& path : route.paths()) {
    if (!bound || static_cast<float>(path.segments_size()) <= *bound) continue;
    return UnusableParameter(
        fmt::format("a route has {} SIDs, and the bound is {}", path.segments_size(), *bound));
  }
  return {};
}

// A reply may go on with alternatives that are not taken, and what it says of those does not count.
std::span<const pcep::Object> AboutFirstPaths(std::span<const pcep::Object> objects, size_t paths) {
  size_t seen = 0;
  const auto end = std::ranges::find_if(objects, [&](const pcep::Object& object) {
    return object.As<pcep::Ero>() != nullptr && ++seen > std::max<size_t>(paths, 1);
  });
  return {objects.begin(), end};
}

// RFC 5440 section 7.2: our requests make these objects mandatory, so a PCE may not set the I flag
// on one.
Checked CheckNothingIgnored(std::span<const pcep::Object> reply) {
  for (const pcep::Object& object : reply) {
    if (object.ignored && (object.As<pcep::Lspa>() || object.As<pcep::Bandwidth>() ||
                           object.As<pcep::BandwidthUtilization>() || object.As<pcep::Iro>() ||
                           object.As<pcep::Xro>())) {
      return UnusableParameter(
          fmt::format("the PCE ignored the required {}", pcep::Name(object.object_class())));
    }
  }
  return {};
}

// Most PCEs only repeat the association that they were sent.
bool RepeatsIntent(const NamedPolicy& policy, const Lsp& lsp) {
  return policy.preference.value_or(lsp.intent.preference) == lsp.intent.preference &&
         (!policy.policy_name || *policy.policy_name == lsp.names.policy()) &&
         (!policy.path_name || *policy.path_name == lsp.names.path());
}

}  // namespace

// RFC 9862 section 4.4, RFC 8281 section 5.3.
Checked Gate::CheckHeadend(const Offer& offer) const {
  const bool creating = offer.unit.kind == pcep::UnitKind::kInitiate;
  const auto is_ours = [&](const pcep::Address& address) {
    return address.is_zero() || address == router_.addresses.ipv4 ||
           address == router_.addresses.ipv6 || address == offer.pce.local_address() ||
           (!creating && address == offer.lsp.identity.source);
  };
  if (offer.policy && !is_ours(offer.policy->headend)) {
    return PeerError(
        pcep::errors::kSrPolicyIdMismatch,
        "the policy's headend, " + offer.policy->headend.ToString() + ", is not this router");
  }
  const auto* ends = offer.unit.First<pcep::EndPoints>();
  pcep::Address stated = ends != nullptr ? ends->source : pcep::Address();
  if (creating && ends == nullptr) {
    stated = offer.unit.First<pcep::Lsp>()->identifiers.value_or(pcep::LspIdentifiers()).sender;
  }
  for (const pcep::Address& source : {stated, offer.lsp.identity.source}) {
    if (is_ours(source)) continue;
    return UnusableParameter("the path's source, " + source.ToString() + ", is not this router");
  }
  return {};
}

std::expected<SharedTerms, pcep::Error> Gate::TermsAfter(const Offer& offer, size_t paths) const {
  const SharedTerms& earlier = offer.earlier;
  if (offer.unit.kind == pcep::UnitKind::kResponse) return earlier;
  const Speaker pce = offer.pce.speaker();
  const bool keeps_all = paths == 0 && offer.empty_changes_nothing;
  const bool says_nothing =
      SetsNoTerms(pce, offer.unit) && !earlier->admin_down() &&
      (!offer.policy || (RepeatsIntent(*offer.policy, offer.lsp) && !earlier->has_candidate()));
  if (says_nothing && (keeps_all || AllTermsLast(*earlier))) return earlier;
  Terms standing = keeps_all ? *earlier : LastingTerms(*earlier);
  DropOutdatedTerms(offer.lsp, standing);
  const auto terms = ReadTerms(pce, offer.unit, offer.lsp, offer.policy, paths, standing);
  if (!terms) return std::unexpected(terms.error());
  return pools_.terms.Intern(*terms);
}

std::expected<Gate::Passed, pcep::Error> Gate::Check(const Offer& offer, v1::Update& route) const {
  const Lsp& lsp = offer.lsp;
  const pcep::Unit& unit = offer.unit;
  const Speaker pce = offer.pce.speaker();
  const v1::SetupType type = lsp.identity.setup_type;
  const bool is_reply = unit.kind == pcep::UnitKind::kResponse;
  PCC_RETURN_IF_ERROR(CheckHeadend(offer));
  if (offer.policy && unit.kind != pcep::UnitKind::kInitiate) {
    PCC_RETURN_IF_ERROR(CheckSamePolicy(*offer.policy, lsp));
  }
  const auto bytes = ReadPaths(router_, pce, unit.objects, type, lsp.intended_constraints().paths(),
                               is_reply, route);
  if (!bytes) return std::unexpected(bytes.error());
  const size_t paths = route.paths_size();
  const std::span<const pcep::Object> objects = AboutFirstPaths(unit.objects, paths);
  const std::vector<const pcep::Object*> metrics = FindMetrics(objects);
  PCC_RETURN_IF_ERROR(CheckDelayDifferenceUse(pce, metrics, type, paths));

  const auto said = TermsAfter(offer, paths);
  if (!said) return std::unexpected(said.error());
  Passed passed{.terms = *said == lsp.terms.said ? lsp.terms : PutInForce(lsp, *said, pools_)};
  const SharedAttributes& in_force =
      passed.terms.in_force ? passed.terms.in_force : lsp.intent.attributes;
  if (in_force) {
    const v1::Constraints& constraints = in_force->constraints();
    if (auto broken = FindBrokenBound(constraints, metrics, paths, pce.MetricsFor(type))) {
      return UnusableParameter(std::move(*broken));
    }
    if (lsp.identity.is_sr()) PCC_RETURN_IF_ERROR(CheckSidDepth(constraints, route));
    if (is_reply) PCC_RETURN_IF_ERROR(CheckNothingIgnored(objects));
  }
  if (*said != offer.earlier) {
    PCC_RETURN_IF_ERROR(groups_.CheckJoin(lsp, offer.row, (*said)->joined_groups()));
    PCC_RETURN_IF_ERROR(
        CheckPolicyGroup(router_.capabilities, lsp.associations(), in_force->associations()));
  }
  if (!FitsOneMessage(lsp, *said, *bytes, paths)) {
    return UnusableParameter("the LSP would be too big to report in one message");
  }
  passed.computed = ReadComputedMetrics(metrics, pce.MetricsFor(type), paths);
  return passed;
}

}  // namespace pcc
