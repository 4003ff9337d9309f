// What the Monitor tells the RIB and the log. A quiet network causes no news.
#include <algorithm>
#include <cmath>

#include "southbound/rib/probe/monitor.h"
#include "southbound/runtime/log.h"

namespace pcc::rib::probe {
namespace {

// The first probes may have waited for a neighbour.
constexpr uint32_t kFewestSamples = 3;
// A change on the return path reaches the lists one after another, and must not pass for a
// difference between them.
constexpr uint8_t kReviewsBeforeReport = 3;
constexpr std::chrono::seconds kBetweenLossReports{2};

uint32_t LossPercent(const List& list) {
  const uint32_t without_replies = list.state() == v1::LIVENESS_DOWN ? 100 : 0;
  uint32_t sum = 0;
  for (const Exit& exit : list.exits) sum += exit.losses.Percent().value_or(without_replies);
  return sum / list.exits.size();
}

std::string ReasonOf(const List& list, std::string_view failure) {
  if (list.state() == v1::LIVENESS_HELD_DOWN) {
    const std::chrono::duration<double> hold_down = list.liveness.HoldDown(*list.settings);
    return fmt::format("probes come back again; held down for {}s", hold_down.count());
  }
  if (list.state() != v1::LIVENESS_DOWN) return {};
  if (!list.send_failure.empty()) return "probes cannot be sent: " + list.send_failure;
  if (list.unheard.size() == list.exits.size()) return std::string(failure);
  return fmt::format("{} over {} of {} next hops", failure, list.unheard.size(), list.exits.size());
}

// The delays of an LSP are reported together, so that their differences are of one moment. True if
// they have changed.
bool ReviewDelays(Lsp& lsp, const ProbeSettings& settings) {
  absl::InlinedVector<List*, 8> lists;
  absl::InlinedVector<const Samples*, 8> series;
  for (List* list : lsp.lists) {
    if (!list->in_use() || list->state() != v1::LIVENESS_UP) continue;
    lists.push_back(list);
    for (const Exit& exit : list->exits) {
      if (exit.samples.size() < std::min(settings.window, kFewestSamples)) return false;
      series.push_back(&exit.samples);
    }
  }
  if (lists.empty()) return false;
  const auto by_exit = lsp.estimator.Estimate(series);
  std::span<const float> rest = by_exit;
  absl::InlinedVector<float, 8> delays;
  bool missing = false;
  bool moved = false;
  for (const List* list : lists) {
    // A bound on delay is for all of a list's traffic, and so for its slowest exit.
    const float delay = delays.emplace_back(std::ranges::max(rest.first(list->exits.size())));
    rest = rest.subspan(list->exits.size());
    const std::optional<float>& reported = list->reading.delay_us;
    missing |= !reported;
    moved |= reported && std::abs(*reported - delay) > settings.delay_threshold_us;
  }
  lsp.moved = moved ? lsp.moved + 1 : 0;
  if (!missing && lsp.moved < kReviewsBeforeReport) return false;
  lsp.moved = 0;
  for (size_t i = 0; i < lists.size(); ++i) lists[i]->reading.delay_us = delays[i];
  return true;
}

}  // namespace

std::string ListText(std::span<const Sid> sids) {
  std::string text;
  for (const Sid& sid : sids) text += (text.empty() ? "[" : " ") + ToString(sid);
  return text + "]";
}

void Monitor::Report(List& list, std::string_view failure) {
  const v1::Liveness state = list.state();
  const v1::Liveness former = list.reading.liveness;
  if (state == former) return;
  const bool down = state == v1::LIVENESS_DOWN;
  for (uint32_t i = 0; i < list.exits.size(); ++i) {
    if (down) list.exits[i].samples.clear();
    // Loss is counted from when an exit fell silent, and again from when the list began to answer.
    if (down ? list.unheard.contains(i) : former != v1::LIVENESS_HELD_DOWN) {
      list.exits[i].losses.Forget();
    }
  }
  list.reading = {
      .liveness = state, .loss_percent = LossPercent(list), .reason = ReasonOf(list, failure)};
  if (down) list.unheard = ExitSet(list.exits.size());
  if (changed_.empty() || changed_.back() != list.lsp->name) changed_.emplace_back(list.lsp->name);
  if (!list.in_use()) return;
  if (former == v1::LIVENESS_UP) counters_.set_failures(counters_.failures() + 1);
  const Level level = down                             ? Level::kWarning
                      : former == v1::LIVENESS_PENDING ? Level::kDebug
                                                       : Level::kInfo;
  if (!LogEnabled(level)) return;
  Log(level, "{}: {}: {}", list.lsp->name, ListText(list.course.sids),
      state == v1::LIVENESS_UP ? "probes come back" : list.reading.reason);
}

// Once a round, before its first probe, when each list has had the same chance to answer.
void Monitor::Review(Lsp& lsp, pcep::Time now, const ProbeSettings& settings) {
  if (now < lsp.next_review) return;
  lsp.next_review = now + settings.interval / 2;
  bool changed = ReviewDelays(lsp, settings);
  if (now >= lsp.next_loss_report) {
    lsp.next_loss_report = now + kBetweenLossReports;
    for (List* list : lsp.lists) {
      const uint32_t loss = LossPercent(*list);
      changed |= std::exchange(list->reading.loss_percent, loss) != loss;
    }
  }
  if (changed) changed_.emplace_back(lsp.name);
}

}  // namespace pcc::rib::probe
