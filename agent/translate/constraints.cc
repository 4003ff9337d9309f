// Checks constraints, and turns them into objects.
#include "agent/translate/constraints.h"

#include <fmt/format.h>

#include <algorithm>
#include <bitset>
#include <iterator>
#include <utility>

#include "agent/model/bounds.h"
#include "agent/model/try.h"
#include "agent/translate/routes.h"
#include "pcep/grammar/grammar.h"

namespace pcc {
namespace {

// The largest count that both RFC 10066 and its last drafts read alike.
constexpr uint32_t kMaxPathsAsked = 254;

std::expected<void, FieldError> CheckMetricType(const char* field, v1::MetricType type) {
  if (type > 0 && type <= v1::METRIC_TYPE_DELAY_DIFFERENCE) return {};
  return BadField(field, type == v1::METRIC_TYPE_UNSPECIFIED
                             ? "a metric type is required"
                             : fmt::format("{} is not a metric type", static_cast<int>(type)));
}

std::expected<void, FieldError> CheckPercent(const char* field, float value) {
  PCC_RETURN_IF_ERROR(CheckQuantity(field, value));
  if (value > 100) return BadField(field, fmt::format("{} is above 100 percent", value));
  return {};
}

// RFC 5440 section 7.8: only the first bound, and the first objective, of a type would count.
std::expected<void, FieldError> CheckMetrics(const v1::Constraints& constraints) {
  std::bitset<v1::METRIC_TYPE_DELAY_DIFFERENCE + 1> bounded;
  std::bitset<v1::METRIC_TYPE_DELAY_DIFFERENCE + 1> minimized;
  if (constraints.optimize() != v1::METRIC_TYPE_UNSPECIFIED) {
    PCC_RETURN_IF_ERROR(CheckMetricType("optimize", constraints.optimize()));
    minimized.set(constraints.optimize());
  }
  for (const NamedBound& bound : kNamedBounds) {
    if (!(constraints.*bound.has)()) continue;
    PCC_RETURN_IF_ERROR(CheckQuantity(bound.field, (constraints.*bound.get)()));
    bounded.set(bound.type);
  }
  PCC_RETURN_IF_ERROR(CheckPercent("max_loss_percent", constraints.max_loss_percent()));
  for (int i = 0; i < constraints.metrics_size(); ++i) {
    const v1::Metric& metric = constraints.metrics(i);
    PCC_RETURN_IF_BAD(Indexed("metrics", i), CheckMetric(metric));
    auto& seen = metric.bound() ? bounded : minimized;
    if (seen.test(metric.type())) {
      return BadField(Indexed("metrics", i), metric.bound() ? "this metric has a bound already"
                                                            : "this metric is minimised already");
    }
    seen.set(metric.type());
  }
  return {};
}

std::expected<void, FieldError> CheckHops(const char* field, const Segments& hops,
                                          pcep::RouteKind kind) {
  const auto subobjects = ToSubobjects(hops, v1::SETUP_TYPE_UNSPECIFIED, kind);
  if (!subobjects) return WithinList(field, subobjects.error());
  return {};
}

std::optional<pcep::Lspa> MakeLspa(const v1::Constraints& constraints, bool algorithm) {
  pcep::Lspa lspa{
      .exclude_any = constraints.exclude_any(),
      .include_any = constraints.include_any(),
      .include_all = constraints.include_all(),
      .setup_priority = static_cast<uint8_t>(
          constraints.has_setup_priority() ? constraints.setup_priority() : kDefaultPriority),
      .holding_priority = static_cast<uint8_t>(
          constraints.has_holding_priority() ? constraints.holding_priority() : kDefaultPriority),
      .local_protection = constraints.local_protection(),
      .enforce_protection = constraints.enforce_protection()};
  if (algorithm && constraints.has_algorithm()) {
    lspa.sr_algorithm = {.algorithm = static_cast<uint8_t>(constraints.algorithm()),
                         .strict = constraints.algorithm_strict()};
  }
  const bool needed = (lspa.exclude_any | lspa.include_any | lspa.include_all) != 0 ||
                      constraints.has_setup_priority() || constraints.has_holding_priority() ||
                      lspa.local_protection || lspa.enforce_protection || lspa.sr_algorithm;
  if (!needed) return std::nullopt;
  return lspa;
}

void AppendMetrics(const v1::Constraints& constraints, const ConstraintContext& context,
                   std::vector<pcep::Object>& out) {
  const auto append = [&](v1::Metric metric) {
    if (metric.type() == v1::METRIC_TYPE_DELAY_DIFFERENCE) {
      // draft-liu-pce-path-delay-difference sections 4.1 and 5.
      if (!context.several_paths) return;
      if (metric.bound()) metric.set_computed(true);
    }
    if (metric.type() == v1::METRIC_TYPE_SID_DEPTH && context.max_sids != 0) {
      // RFC 8664 section 4.5: a router with a limit must send a bound, and none above the limit.
      const auto limit = static_cast<float>(context.max_sids);
      metric.set_value(metric.bound() ? std::min(metric.value(), limit) : limit);
      metric.set_bound(true);
      for (pcep::Object& object : out) {
        auto* earlier = object.As<pcep::Metric>();
        if (earlier != nullptr && earlier->type == pcep::metric_types::kSidDepth) {
          earlier->value = std::min(earlier->value, metric.value());
          return;
        }
      }
    }
    out.push_back(ToMetricObject(metric, context.delay_difference_metric));
  };

  if (constraints.optimize() != v1::METRIC_TYPE_UNSPECIFIED) {
    v1::Metric metric;
    metric.set_type(constraints.optimize());
    // In a report, C would make this look like the path's actual metric.
    metric.set_computed(!context.report);
    append(std::move(metric));
  }
  for (const NamedBound& bound : kNamedBounds) {
    if (!(constraints.*bound.has)()) continue;
    v1::Metric metric;
    metric.set_type(bound.type);
    metric.set_value((constraints.*bound.get)());
    metric.set_bound(true);
    metric.set_optional(bound.type == v1::METRIC_TYPE_DELAY_DIFFERENCE &&
                        constraints.delay_difference_optional());
    append(std::move(metric));
  }
  for (const v1::Metric& metric : constraints.metrics()) append(metric);
}

template <typename Route>
void AppendHops(const Segments& segments, pcep::RouteKind kind, bool algorithm,
                std::vector<pcep::Object>& out) {
  if (segments.empty()) return;
  auto hops = ToSubobjects(segments, v1::SETUP_TYPE_UNSPECIFIED, kind);
  if (!hops) return;
  if (!algorithm) {
    for (pcep::Subobject& hop : *hops) {
      if (auto* sr = std::get_if<pcep::SrSubobject>(&hop)) sr->algorithm.reset();
      if (auto* srv6 = std::get_if<pcep::Srv6Subobject>(&hop)) srv6->algorithm.reset();
    }
  }
  out.emplace_back(Route{.subobjects = std::move(*hops)}, pcep::kMandatory);
}

}  // namespace

std::expected<void, FieldError> CheckMetric(const v1::Metric& metric) {
  PCC_RETURN_IF_ERROR(CheckMetricType("type", metric.type()));
  return CheckQuantity("value", metric.value());
}

std::expected<void, FieldError> CheckConstraints(const v1::Constraints& constraints) {
  PCC_RETURN_IF_ERROR(CheckQuantity("bandwidth_bps", constraints.bandwidth_bps()));
  PCC_RETURN_IF_ERROR(CheckMetrics(constraints));
  const struct {
    const char* field;
    uint32_t value;
    uint32_t max;
  } ranges[] = {
      {"paths", constraints.paths(), kMaxPathsAsked},
      {"setup_priority", constraints.setup_priority(), 7},
      {"holding_priority", constraints.holding_priority(), 7},
      {"algorithm", constraints.algorithm(), UINT8_MAX},
      {"objective_function", constraints.objective_function(), UINT16_MAX},
      {"class_type", constraints.class_type(), 7},
  };
  for (const auto& range : ranges) {
    PCC_RETURN_IF_ERROR(CheckAtMost(range.field, range.value, range.max));
  }
  if (constraints.algorithm_strict() && !constraints.has_algorithm()) {
    return BadField("algorithm_strict", "needs an algorithm");
  }
  PCC_RETURN_IF_ERROR(CheckPercent("max_link_utilization", constraints.max_link_utilization()));
  PCC_RETURN_IF_ERROR(
      CheckPercent("max_reserved_utilization", constraints.max_reserved_utilization()));
  PCC_RETURN_IF_ERROR(CheckHops("include", constraints.include(), pcep::RouteKind::kIro));
  return CheckHops("exclude", constraints.exclude(), pcep::RouteKind::kXro);
}

void AppendConstraints(const v1::Constraints& constraints, const ConstraintContext& context,
                       std::vector<pcep::Object>& out) {
  using pcep::kMandatory;
  std::vector<pcep::Object> objects;
  // RFC 5455 defines the CLASSTYPE object for requests alone.
  if (constraints.class_type() != 0 && !context.report) {
    objects.emplace_back(pcep::ClassType{static_cast<uint8_t>(constraints.class_type())},
                         kMandatory);
  }
  if (auto lspa = MakeLspa(constraints, context.algorithm)) {
    objects.emplace_back(std::move(*lspa), kMandatory);
  }
  if (constraints.bandwidth_bps() > 0) {
    objects.emplace_back(pcep::Bandwidth{ToWireBandwidth(constraints.bandwidth_bps())}, kMandatory);
  }
  if (constraints.has_max_link_utilization()) {
    objects.emplace_back(
        pcep::BandwidthUtilization{kLinkUtilization, constraints.max_link_utilization()},
        kMandatory);
  }
  if (constraints.has_max_reserved_utilization()) {
    objects.emplace_back(
        pcep::BandwidthUtilization{kReservedUtilization, constraints.max_reserved_utilization()},
        kMandatory);
  }
  AppendMetrics(constraints, context, objects);
  if (constraints.objective_function() != 0) {
    objects.emplace_back(
        pcep::ObjectiveFunction{static_cast<uint16_t>(constraints.objective_function())},
        kMandatory);
  }
  AppendHops<pcep::Iro>(constraints.include(), pcep::RouteKind::kIro, context.algorithm, objects);
  AppendHops<pcep::Xro>(constraints.exclude(), pcep::RouteKind::kXro, context.algorithm, objects);
  for (const v1::VendorInformation& vendor : constraints.vendor()) {
    objects.emplace_back(ToVendorObject(vendor), kMandatory);
  }
  if (objects.size() > 1) {
    pcep::Arrange(context.report ? pcep::UnitKind::kReport : pcep::UnitKind::kRequest, objects,
                  pcep::Order::kPublished);
  }
  std::ranges::move(objects, std::back_inserter(out));
}

bool LowersSidDepth(const v1::Constraints& constraints, uint32_t max_sids) {
  if (max_sids == 0) return false;
  const auto limit = static_cast<float>(max_sids);
  return constraints.max_sid_depth() > limit ||
         constraints.optimize() == v1::METRIC_TYPE_SID_DEPTH ||
         std::ranges::any_of(constraints.metrics(), [&](const v1::Metric& metric) {
           return metric.type() == v1::METRIC_TYPE_SID_DEPTH &&
                  (!metric.bound() || metric.value() > limit);
         });
}

bool IsComputedMetric(const pcep::Metric& metric, uint8_t delay_difference_metric) {
  return !metric.bound &&
         (metric.computed || metric.value != 0 || metric.type == delay_difference_metric);
}

v1::Metric ToMetric(const pcep::Metric& metric, uint8_t delay_difference_metric) {
  v1::Metric out;
  out.set_type(metric.type == delay_difference_metric ? v1::METRIC_TYPE_DELAY_DIFFERENCE
                                                      : static_cast<v1::MetricType>(metric.type));
  out.set_value(metric.value);
  out.set_bound(metric.bound);
  out.set_computed(metric.computed);
  return out;
}

pcep::Object ToMetricObject(const v1::Metric& metric, uint8_t delay_difference_metric) {
  return {pcep::Metric{.type = metric.type() == v1::METRIC_TYPE_DELAY_DIFFERENCE
                                   ? delay_difference_metric
                                   : static_cast<uint8_t>(metric.type()),
                       .value = metric.value(),
                       .bound = metric.bound(),
                       .computed = metric.computed()},
          {.processing = !metric.optional()}};
}

pcep::VendorInformation ToVendorObject(const v1::VendorInformation& vendor) {
  pcep::VendorInformation object{vendor.enterprise(), {vendor.data().begin(), vendor.data().end()}};
  object.data.resize((object.data.size() + 3) / 4 * 4);
  return object;
}

std::optional<DelayDifferenceBound> FindDelayDifferenceBound(const v1::Constraints& constraints) {
  if (constraints.has_max_delay_difference_us()) {
    return DelayDifferenceBound{constraints.max_delay_difference_us(),
                                constraints.delay_difference_optional()};
  }
  for (const v1::Metric& metric : constraints.metrics()) {
    if (metric.type() == v1::METRIC_TYPE_DELAY_DIFFERENCE && metric.bound()) {
      return DelayDifferenceBound{metric.value(), metric.optional()};
    }
  }
  return std::nullopt;
}

}  // namespace pcc
