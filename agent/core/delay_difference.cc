#include "agent/core/delay_difference.h"

#include <algorithm>
#include <cmath>

#include "agent/core/path_requests.h"
#include "agent/translate/constraints.h"

namespace pcc {
namespace {

std::optional<float> Spread(const std::vector<float>& delays) {
  if (delays.size() < 2) return std::nullopt;
  const auto [fastest, slowest] = std::ranges::minmax(delays);
  return slowest - fastest;
}

std::optional<float> MeasuredDelayDifference(const Lsp& lsp) {
  if (lsp.state.paths.size() < 2 || !lsp.state.up()) return std::nullopt;
  std::vector<float> delays;
  for (const Path& path : lsp.state.paths) {
    if (!path.carries_traffic()) continue;
    if (!path.delay_us) return std::nullopt;
    delays.push_back(*path.delay_us);
  }
  return Spread(delays);
}

}  // namespace

std::expected<void, pcep::Error> CheckDelayDifference(const Core& core, const Peer& peer,
                                                      std::span<const pcep::Object> objects,
                                                      v1::SetupType type, size_t paths,
                                                      const v1::Constraints& own) {
  const CodePoints& points = peer.settings.link.code_points;
  std::optional<float> worst;
  std::vector<float> path_delays;
  for (const pcep::Object& object : objects) {
    const pcep::Metric* metric = object.As<pcep::Metric>();
    if (metric == nullptr) continue;
    if (metric->type == pcep::metric_types::kDelay && !metric->bound && metric->value > 0) {
      path_delays.push_back(metric->value);
    }
    if (metric->type != points.delay_difference_metric) continue;
    // Section 5, like the next.
    if (core.RefusesDelayDifference(type)) {
      if (!object.processing) continue;
      return PeerError({points.metric_refused_error_type, points.metric_refused_error_value},
                       fmt::format("local policy refuses the delay difference metric for {}",
                                   SetupTypeName(type)));
    }
    if (paths < 2) continue;
    if (!std::isfinite(metric->value) || metric->value < 0) {
      return UnusableParameter(
          fmt::format("a delay difference of {} is not a usable value", metric->value));
    }
    worst = std::max(worst.value_or(0), metric->value);
  }
  // A reply may give each path's delay in its place.
  if (path_delays.size() == paths) worst = std::max(worst, Spread(path_delays));
  if (!worst) return {};
  // Section 4.1.
  const auto bound = FindDelayDifferenceBound(own);
  if (!bound || bound->optional || *worst <= bound->max_us) return {};
  return UnusableParameter(fmt::format(
      "the paths' delay difference of {} us exceeds the bound of {} us", *worst, bound->max_us));
}

bool WatchDelayDifference(Core& core, Lsp& lsp) {
  const std::optional<float> measured = MeasuredDelayDifference(lsp);
  const bool changed = measured != lsp.notes->delay_difference_us;
  if (changed) lsp.notes.Edit().delay_difference_us = measured;
  const auto bound = measured ? FindDelayDifferenceBound(lsp.constraints()) : std::nullopt;
  if (!bound) {
    lsp.delay_difference_exceeded = false;
    return changed;
  }
  const Peer* owner = core.PeerAt(lsp.owner);
  if (!lsp.delay_difference_exceeded && *measured > bound->max_us) {
    lsp.delay_difference_exceeded = true;
    ++core.totals.delay_difference_violations;
    core.Emit(kWarning, v1::EVENT_KIND_DELAY_DIFFERENCE, owner, &lsp,
              "delay difference of {} us exceeds the bound of {} us", *measured, bound->max_us);
    // The owner of a delegated LSP learns of it from the report (RFC 8231 section 5.8.3).
    WantNewRoute(core, lsp);
    return true;
  }
  if (*measured <=
      bound->max_us * static_cast<float>(100 - core.settings.hysteresis_percent) / 100) {
    if (lsp.delay_difference_exceeded) {
      core.Emit(kInfo, v1::EVENT_KIND_DELAY_DIFFERENCE, owner, &lsp,
                "delay difference of {} us is back within the bound of {} us", *measured,
                bound->max_us);
    }
    lsp.delay_difference_exceeded = false;
    lsp.attempts = 0;
  }
  return changed;
}

}  // namespace pcc
