#include "agent/control/measured_delays.h"

#include <algorithm>
#include <limits>

#include "agent/translate/constraints.h"

namespace pcc {
namespace {

std::optional<float> MeasuredDelayDifference(const Lsp& lsp) {
  if (lsp.state.paths.size() < 2 || !lsp.state.up()) return std::nullopt;
  float fastest = std::numeric_limits<float>::max();
  float slowest = 0;
  int in_use = 0;
  for (const Path& path : lsp.state.paths) {
    if (!path.carries_traffic()) continue;
    if (!path.delay_us) return std::nullopt;
    fastest = std::min(fastest, *path.delay_us);
    slowest = std::max(slowest, *path.delay_us);
    ++in_use;
  }
  return in_use < 2 ? std::nullopt : std::optional(slowest - fastest);
}

// The delay of the slowest path in use.
std::optional<float> MeasuredDelay(const Lsp& lsp) {
  std::optional<float> slowest;
  for (const Path& path : lsp.state.paths) {
    if (path.carries_traffic()) slowest = std::max(slowest, path.delay_us);
  }
  return lsp.state.up() ? slowest : std::nullopt;
}

std::optional<float> FindDelayBound(const v1::Constraints& constraints) {
  if (constraints.has_max_delay_us()) return constraints.max_delay_us();
  for (const v1::Metric& metric : constraints.metrics()) {
    if (metric.type() == v1::METRIC_TYPE_DELAY && metric.bound()) return metric.value();
  }
  return std::nullopt;
}

bool IsWellWithin(const Env& env, float measured, float bound) {
  return measured <= bound * static_cast<float>(100 - env.settings().hysteresis_percent) / 100;
}

}  // namespace

DelayNews WatchDelayDifference(Env& env, Lsp& lsp, std::string_view owner) {
  const std::optional<float> measured = MeasuredDelayDifference(lsp);
  const DelayNews news =
      measured != lsp.notes->delay_difference_us ? DelayNews::kChanged : DelayNews::kNone;
  if (news == DelayNews::kChanged) lsp.notes.Edit().delay_difference_us = measured;
  const auto bound = measured ? FindDelayDifferenceBound(lsp.constraints()) : std::nullopt;
  if (!bound) {
    lsp.delay_difference_exceeded = false;
  } else if (!lsp.delay_difference_exceeded && *measured > bound->max_us) {
    lsp.delay_difference_exceeded = true;
    env.Emit(kWarning, v1::EVENT_KIND_DELAY_DIFFERENCE, owner, &lsp,
             "delay difference of {} us exceeds the bound of {} us", *measured, bound->max_us);
    return DelayNews::kViolation;
  } else if (lsp.delay_difference_exceeded && IsWellWithin(env, *measured, bound->max_us)) {
    lsp.delay_difference_exceeded = false;
    env.Emit(kInfo, v1::EVENT_KIND_DELAY_DIFFERENCE, owner, &lsp,
             "delay difference of {} us is back within the bound of {} us", *measured,
             bound->max_us);
  }
  return news;
}

DelayNews WatchDelay(Env& env, Lsp& lsp, std::string_view owner) {
  const std::optional<float> before = lsp.notes->delay_over_bound_us;
  const std::optional<float> measured = MeasuredDelay(lsp);
  const std::optional<float> bound = measured ? FindDelayBound(lsp.constraints()) : std::nullopt;
  const bool over = bound && (before ? !IsWellWithin(env, *measured, *bound) : *measured > *bound);
  const std::optional<float> after = over ? measured : std::nullopt;
  if (after == before) return DelayNews::kNone;
  lsp.notes.Edit().delay_over_bound_us = after;
  if (!before) {
    env.Emit(kWarning, v1::EVENT_KIND_LSP, owner, &lsp, "delay of {} us exceeds the bound of {} us",
             *measured, *bound);
    return DelayNews::kViolation;
  }
  if (bound && !over) {
    env.Emit(kInfo, v1::EVENT_KIND_LSP, owner, &lsp,
             "delay of {} us is back within the bound of {} us", *measured, *bound);
  }
  return DelayNews::kChanged;
}

bool AwaitsMeasurement(const Lsp& lsp) {
  if (FindDelayBound(lsp.constraints()) && !MeasuredDelay(lsp)) return true;
  return lsp.state.paths.size() >= 2 && !lsp.notes->delay_difference_us &&
         FindDelayDifferenceBound(lsp.constraints());
}

}  // namespace pcc
