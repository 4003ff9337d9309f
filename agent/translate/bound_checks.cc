#include "agent/translate/bound_checks.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <vector>

#include "agent/model/bounds.h"
#include "agent/translate/constraints.h"

namespace pcc {
namespace {

using Metrics = std::span<const pcep::Object* const>;

// A reply may give each path's delay in place of their difference.
std::optional<float> SpreadOfDelays(Metrics metrics, size_t paths) {
  std::vector<float> delays;
  for (const pcep::Object* object : metrics) {
    const pcep::Metric& metric = *object->As<pcep::Metric>();
    if (metric.type == pcep::metric_types::kDelay && !metric.bound && metric.value > 0) {
      delays.push_back(metric.value);
    }
  }
  if (delays.size() != paths) return std::nullopt;
  const auto [fastest, slowest] = std::ranges::minmax(delays);
  return slowest - fastest;
}

// RFC 5440 section 7.8, draft-liu-pce-path-delay-difference section 4.1.
std::optional<std::string> CheckBound(v1::MetricType type, float bound, Metrics metrics,
                                      size_t paths, MetricPolicy policy) {
  const bool is_difference = type == v1::METRIC_TYPE_DELAY_DIFFERENCE;
  if (is_difference && (paths < 2 || !policy.delay_difference_allowed)) return std::nullopt;
  const int wire_type = is_difference ? policy.delay_difference_metric : int{type};
  std::optional<float> computed = is_difference ? SpreadOfDelays(metrics, paths) : std::nullopt;
  std::optional<float> claimed;
  for (const pcep::Object* object : metrics) {
    const pcep::Metric& metric = *object->As<pcep::Metric>();
    if (metric.type != wire_type) continue;
    if (metric.bound && object->ignored) {
      return "the PCE ignored the required bound on the " + DescribeMetric(type, bound);
    }
    if (!metric.bound && !IsComputedMetric(metric, policy.delay_difference_metric)) continue;
    std::optional<float>& worst = metric.bound ? claimed : computed;
    if (!worst || !(metric.value <= *worst)) worst = metric.value;
  }
  // Without a result, the bound that the PCE worked to is all that is known of the route. The
  // depth, though, can be counted.
  if (!computed && type != v1::METRIC_TYPE_SID_DEPTH) computed = claimed;
  if (!computed || *computed <= bound) return std::nullopt;
  if (is_difference) {
    return fmt::format("the paths' delay difference of {} us exceeds the bound of {} us", *computed,
                       bound);
  }
  return fmt::format("the route's {} exceeds the bound of {}", DescribeMetric(type, *computed),
                     bound);
}

}  // namespace

std::optional<std::string> FindBrokenBound(const v1::Constraints& constraints, Metrics metrics,
                                           size_t paths, MetricPolicy policy) {
  if (metrics.empty() || paths == 0) return std::nullopt;
  for (const NamedBound& named : kNamedBounds) {
    const bool optional =
        named.type == v1::METRIC_TYPE_DELAY_DIFFERENCE && constraints.delay_difference_optional();
    if (!(constraints.*named.has)() || optional) continue;
    auto broken = CheckBound(named.type, (constraints.*named.get)(), metrics, paths, policy);
    if (broken) return broken;
  }
  for (const v1::Metric& listed : constraints.metrics()) {
    if (!listed.bound() || listed.optional()) continue;
    if (auto broken = CheckBound(listed.type(), listed.value(), metrics, paths, policy))
      return broken;
  }
  return std::nullopt;
}

std::string DescribeMetric(v1::MetricType type, float value) {
  if (type == v1::METRIC_TYPE_DELAY_DIFFERENCE) {
    return fmt::format("delay difference (MDD) of {} us", value);
  }
  std::string name = v1::MetricType_Name(type);
  if (name.empty()) return fmt::format("metric {} of {}", int{type}, value);
  name.erase(0, std::string_view("METRIC_TYPE_").size());
  for (char& c : name) c = c == '_' ? ' ' : static_cast<char>(std::tolower(c));
  return fmt::format("{} of {}", name, value);
}

}  // namespace pcc
