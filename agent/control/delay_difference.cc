#include "agent/control/delay_difference.h"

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
  } else if (lsp.delay_difference_exceeded &&
             *measured <= bound->max_us *
                              static_cast<float>(100 - env.settings().hysteresis_percent) / 100) {
    lsp.delay_difference_exceeded = false;
    env.Emit(kInfo, v1::EVENT_KIND_DELAY_DIFFERENCE, owner, &lsp,
             "delay difference of {} us is back within the bound of {} us", *measured,
             bound->max_us);
  }
  return news;
}

}  // namespace pcc
