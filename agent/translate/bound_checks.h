// Holds what a PCE says of a route against the bounds that the route must meet.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "agent/translate/speaker.h"
#include "pcep/wire/message.h"

namespace pcc {

// In words, the first required bound that a set of `paths` paths breaks, going by its METRIC
// objects (see FindMetrics). A PCE that says nothing of a bound is trusted to have met it.
std::optional<std::string> FindBrokenBound(const v1::Constraints& constraints,
                                           std::span<const pcep::Object* const> metrics,
                                           size_t paths, MetricPolicy policy);

// "delay of 900", "delay difference (MDD) of 500 us".
std::string DescribeMetric(v1::MetricType type, float value);

}  // namespace pcc
