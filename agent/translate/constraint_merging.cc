// Attribute objects from a PCE to constraints.
#include <algorithm>
#include <bitset>
#include <utility>

#include "agent/model/bounds.h"
#include "agent/model/try.h"
#include "agent/translate/constraints.h"
#include "agent/translate/routes.h"

namespace pcc {
namespace {

// Copies the constraints only at the first object that sets one, since most updates set none.
class ConstraintMerger {
 public:
  ConstraintMerger(const v1::Constraints& before, const ConstraintContext& context)
      : before_(before), context_(context) {}

  std::expected<void, pcep::Error> Add(const pcep::Object& object) {
    if (const auto* lspa = object.As<pcep::Lspa>()) return AddLspa(*lspa);
    if (const auto* iro = object.As<pcep::Iro>()) {
      return AddHops(iro->subobjects, pcep::RouteKind::kIro, object.processing);
    }
    if (const auto* xro = object.As<pcep::Xro>()) {
      return AddHops(xro->subobjects, pcep::RouteKind::kXro, object.processing);
    }
    if (const auto* metric = object.As<pcep::Metric>()) {
      AddMetric(*metric, object.processing);
    } else if (const auto* bandwidth = object.As<pcep::Bandwidth>()) {
      if (!bandwidth->existing &&
          bandwidth->bytes_per_second != ToWireBandwidth(before_.bandwidth_bps())) {
        after().set_bandwidth_bps(8.0 * bandwidth->bytes_per_second);
      }
    } else if (const auto* function = object.As<pcep::ObjectiveFunction>()) {
      after().set_objective_function(function->code);
    } else if (const auto* class_type = object.As<pcep::ClassType>()) {
      after().set_class_type(class_type->class_type);
    } else if (const auto* usage = object.As<pcep::BandwidthUtilization>()) {
      if (usage->type == kLinkUtilization) after().set_max_link_utilization(usage->percent);
      if (usage->type == kReservedUtilization) after().set_max_reserved_utilization(usage->percent);
    } else if (const auto* vendor = object.As<pcep::VendorInformation>()) {
      if (!pcep::ParseCiscoPolicy(*vendor)) vendor_.push_back(*vendor);
    }
    return {};
  }

  // Empty if nothing changed.
  std::optional<v1::Constraints> Finish() {
    if (!vendor_.empty() && !std::ranges::equal(before_.vendor(), vendor_, {}, ToVendorObject)) {
      after().clear_vendor();
      for (const pcep::VendorInformation& vendor : vendor_) {
        v1::VendorInformation& out = *after().add_vendor();
        out.set_enterprise(vendor.enterprise);
        out.mutable_data()->assign(vendor.data.begin(), vendor.data.end());
      }
    }
    if (after_ && after_->SerializeAsString() == before_.SerializeAsString()) after_.reset();
    return std::move(after_);
  }

 private:
  v1::Constraints& after() {
    if (!after_) after_ = before_;
    return *after_;
  }

  std::expected<void, pcep::Error> AddLspa(const pcep::Lspa& lspa) {
    v1::Constraints& out = after();
    out.set_exclude_any(lspa.exclude_any);
    out.set_include_any(lspa.include_any);
    out.set_include_all(lspa.include_all);
    if (out.has_setup_priority() || lspa.setup_priority != kDefaultPriority) {
      out.set_setup_priority(lspa.setup_priority);
    }
    if (out.has_holding_priority() || lspa.holding_priority != kDefaultPriority) {
      out.set_holding_priority(lspa.holding_priority);
    }
    out.set_local_protection(lspa.local_protection);
    out.set_enforce_protection(lspa.enforce_protection);
    if (!lspa.sr_algorithm) return {};
    // RFC 9933 section 5.
    if (!context_.algorithm) {
      return PeerError(pcep::errors::kSrAlgorithmNotAdvertised,
                       "the LSPA names an SR-Algorithm, which was not negotiated");
    }
    out.set_algorithm(lspa.sr_algorithm->algorithm);
    out.set_algorithm_strict(lspa.sr_algorithm->strict);
    return {};
  }

  std::expected<void, pcep::Error> AddHops(const std::vector<pcep::Subobject>& hops,
                                           pcep::RouteKind kind, bool mandatory) {
    const bool include = kind == pcep::RouteKind::kIro;
    const auto present = ToSubobjects(include ? before_.include() : before_.exclude(),
                                      v1::SETUP_TYPE_UNSPECIFIED, kind);
    if (present && *present == hops) return {};
    Segments segments;
    if (const auto converted = ToSegments(hops, kind, &segments); !converted) {
      // RFC 5440 section 7.2.
      if (!mandatory) return {};
      return UnusableParameter((include ? "IRO: " : "XRO: ") + converted.error().reason);
    }
    *(include ? after().mutable_include() : after().mutable_exclude()) = std::move(segments);
    return {};
  }

  void AddMetric(const pcep::Metric& wire, bool mandatory) {
    if (IsComputedMetric(wire, context_.delay_difference_metric)) return;
    v1::Metric metric = ToMetric(wire, context_.delay_difference_metric);
    const v1::MetricType type = metric.type();
    if (type == v1::METRIC_TYPE_UNSPECIFIED) return;
    if (type == v1::METRIC_TYPE_DELAY_DIFFERENCE && !context_.several_paths) return;
    // RFC 5440 section 7.8: the first of a type counts.
    auto& seen = wire.bound ? bounded_ : minimized_;
    if (seen.test(wire.type)) return;
    const bool first = seen.none();
    seen.set(wire.type);
    if (IsDepthLimit(wire)) return;

    v1::Constraints& out = after();
    for (v1::Metric& listed : *out.mutable_metrics()) {
      if (listed.type() == type && listed.bound() == wire.bound) {
        if (wire.bound) listed.set_value(wire.value);
        return;
      }
    }
    if (!wire.bound && (first || out.optimize() == type)) {
      out.set_optimize(type);
      return;
    }
    const auto* named = std::ranges::find(kNamedBounds, type, &NamedBound::type);
    if (wire.bound && named != std::end(kNamedBounds)) {
      // Many PCEs clear P on everything, so an echo never makes a required bound optional.
      if (type == v1::METRIC_TYPE_DELAY_DIFFERENCE && !out.has_max_delay_difference_us()) {
        out.set_delay_difference_optional(!mandatory);
      }
      (out.*named->set)(wire.value);
      return;
    }
    *out.add_metrics() = std::move(metric);
  }

  // The echo of a SID-depth bound that AppendConstraints lowered to the session's limit.
  bool IsDepthLimit(const pcep::Metric& metric) const {
    return metric.type == pcep::metric_types::kSidDepth && metric.bound &&
           metric.value == static_cast<float>(context_.max_sids) &&
           LowersSidDepth(before_, context_.max_sids);
  }

  const v1::Constraints& before_;
  const ConstraintContext& context_;
  std::optional<v1::Constraints> after_;
  std::bitset<256> bounded_;
  std::bitset<256> minimized_;
  std::vector<pcep::VendorInformation> vendor_;
};

}  // namespace

std::expected<bool, pcep::Error> MergeConstraints(std::span<const pcep::Object> objects,
                                                  const ConstraintContext& context,
                                                  v1::Constraints& constraints) {
  ConstraintMerger merger(constraints, context);
  for (const pcep::Object& object : objects) PCC_RETURN_IF_ERROR(merger.Add(object));
  std::optional<v1::Constraints> merged = merger.Finish();
  if (!merged) return false;
  if (const auto valid = CheckConstraints(*merged); !valid) {
    return UnusableParameter("constraint " + valid.error().field + ": " + valid.error().reason);
  }
  constraints = std::move(*merged);
  return true;
}

}  // namespace pcc
