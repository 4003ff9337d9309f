#include "agent/pce/drop_watch.h"

#include <utility>

#include "agent/translate/view.h"

namespace pcc {
namespace {

using std::chrono_literals::operator""ms;
using std::chrono_literals::operator""s;
using std::chrono_literals::operator""min;

// A drop this soon after a report may be its doing, and reports this close are one burst.
constexpr Duration kReactionTime = 2s;
constexpr uint32_t kGroupsPerTrial = 32;
constexpr int kHitsToConvict = 3;
constexpr int kPassesToClear = 4;
constexpr int kRoutelessCulpritsToHoldAll = 3;
// A trial of several LSPs is over when the session has outlived the last report by this long.
constexpr Duration kTrialTimeout = 10s;
// Time enough for every group at the slowest pace, however busy the LSPs keep the session.
constexpr Duration kLongestTrial = 60s;
constexpr Duration kCalmSession = 10min;
constexpr Duration kFirstHold = 1min;
constexpr Duration kLongestHold = 60min;

// The pause after a group. It grows in case the PCE was only slow to react.
Duration SpacingAfter(int misses) { return 100ms * (1 << std::min(misses, 2)); }

Duration NextHold(Duration last) { return std::clamp(2 * last, kFirstHold, kLongestHold); }

}  // namespace

bool DropWatch::IsHeld(const Lsp& lsp) const {
  if (holds_routeless() && HasNoRoute(lsp)) return true;
  const auto hold = held_.find(lsp.id);
  return hold != held_.end() && hold->second.serial == lsp.serial;
}

std::vector<const Lsp*> DropWatch::Held() const {
  std::vector<const Lsp*> lsps;
  for (const auto& [id, hold] : held_) {
    if (const Lsp* lsp = table_.Find(id, hold.serial)) lsps.push_back(lsp);
  }
  return lsps;
}

Duration DropWatch::RandomSilence() {
  const Duration spacing = SpacingAfter(misses_);
  return 5 * spacing + 10 * spacing * static_cast<int>(env_.Random() % 1024) / 1024;
}

bool DropWatch::AdmitOnTrial(PlspId id) {
  const bool suspect = suspects_.contains(id);
  const Duration spacing = SpacingAfter(misses_);
  const uint32_t group_limit = (suspects_.last - suspects_.first) / kGroupsPerTrial + 1;
  const bool joins = suspect && group_size_ != 0 && group_size_ < group_limit && id > group_.last &&
                     env_.now() - last_report_at_ < spacing / 2;
  if (!joins) {
    Duration pause = group_size_ != 0 ? spacing : Duration::zero();
    if (suspect && (group_size_ == 0 || suspects_.single())) pause = silence_;
    paused_until_ = last_report_at_ + pause;
    if (!env_.Due(paused_until_)) return false;
    if (std::exchange(group_size_, 0) != 0) {
      any_passed_ = true;
      if (--passes_left_ == 0) EndTrial();
    }
  }
  admitted_ = suspects_.contains(id) ? id : 0;
  return true;
}

void DropWatch::NoteReport(PlspId id) {
  if (env_.now() - last_report_at_ > kReactionTime) burst_ = {};
  last_report_at_ = env_.now();
  burst_.Add(id);
  if (suspects_.empty()) return;
  // Any other report, such as an answer, leaves it open which one a drop is due to.
  if (std::exchange(admitted_, 0) != id) {
    group_size_ = 0;
    return;
  }
  if (group_size_++ == 0) group_ = {};
  group_.Add(id);
}

void DropWatch::BeginTrial(Range suspects, int hits) {
  suspects_ = suspects;
  hits_ = hits;
  // An LSP may be reported in the sync and again after it, and only the second may be fatal.
  passes_left_ = suspects.single() ? kPassesToClear : kPassesToClear * kGroupsPerTrial;
  any_passed_ = false;
  group_size_ = 0;
  silence_ = RandomSilence();
}

void DropWatch::EndTrial() {
  suspects_ = {};
  earlier_burst_ = {};
  served_ = {};
  paused_until_ = Time::min();
}

void DropWatch::OnSessionUp() {
  session_start_ = last_report_at_ = env_.now();
  burst_ = {};
  group_size_ = 0;
  paused_until_ = Time::min();
}

bool DropWatch::OnDrop() {
  if (env_.now() - session_start_ >= kCalmSession) misses_ = drops_to_ignore_ = 0;
  if (!suspects_.empty()) return JudgeTrial();
  const bool after_reports = env_.now() - last_report_at_ <= kReactionTime;
  const Range burst = after_reports ? burst_ : Range();
  const Range earlier = std::exchange(earlier_burst_, burst);
  if (drops_to_ignore_ > 0) {
    --drops_to_ignore_;
    return false;
  }
  const Range both{std::max(burst.first, earlier.first), std::min(burst.last, earlier.last)};
  if (!both.empty()) BeginTrial(both, 0);
  return !both.empty();
}

bool DropWatch::JudgeTrial() {
  if (group_size_ == 0 || env_.now() - last_report_at_ > SpacingAfter(misses_)) {
    EndTrial();
    // A trial slows the sync, and a drop that follows no suspect at all says that it was in vain.
    drops_to_ignore_ = ((group_size_ == 0 ? 4 : 1) << std::min(misses_++, 10)) - 1;
    return false;
  }
  const int hits = suspects_.single() ? hits_ + 1 : 0;
  if (hits < kHitsToConvict) {
    // An LSP that was fatal at its first report must be so again, and is cleared if that passes.
    const bool at_first_report = hits > 0 && !any_passed_;
    BeginTrial(group_, hits);
    if (at_first_report) passes_left_ = 1;
    return true;
  }
  if (const Lsp* culprit = table_.Find(suspects_.first)) Convict(*culprit);
  EndTrial();
  return true;
}

void DropWatch::Convict(const Lsp& lsp) {
  const Duration length = NextHold(served_);
  held_[lsp.id] = {lsp.serial, env_.now() + length, length};
  env_.Emit(kWarning, v1::EVENT_KIND_SESSION, peer_.name, &lsp,
            "held back for {} s: the PCE drops the session each time this LSP is reported",
            length / 1s);
  routeless_culprits_ = HasNoRoute(lsp) ? routeless_culprits_ + 1 : 0;
  if (routeless_culprits_ >= kRoutelessCulpritsToHoldAll) {
    routeless_length_ = NextHold(routeless_length_);
    routeless_until_ = env_.now() + routeless_length_;
    env_.Emit(kWarning, v1::EVENT_KIND_SESSION, peer_.name, nullptr,
              "every LSP that has no route is held back for {} s: the PCE may have no topology",
              routeless_length_ / 1s);
  }
  Recount();
}

void DropWatch::Recount() {
  holds_any_ = !held_.empty() || holds_routeless();
  next_release_ = kNever;
  for (const auto& [id, hold] : held_) next_release_ = std::min(next_release_, hold.until);
}

bool DropWatch::Tick() {
  if (!suspects_.empty()) {
    if (paused()) env_.WakeAt(paused_until_);
    // A single suspect stays on trial until it has passed, since its fatal report may be a rare
    // one.
    const bool lasts = suspects_.single() && served_ == Duration::zero() &&
                       !env_.Due(std::min(next_release_, routeless_until_));
    const bool overdue = !suspects_.single() && env_.Due(session_start_ + kLongestTrial);
    if (lasts || !(overdue || env_.Due(last_report_at_ + kTrialTimeout))) return false;
    EndTrial();
  }
  if (env_.Due(routeless_until_)) {
    routeless_until_ = kNever;
    Recount();
    return true;
  }
  if (!env_.Due(next_release_)) return false;
  // Held LSPs are released one at a time, each on a trial that a single drop decides.
  const auto first =
      std::ranges::min_element(held_, {}, [](const auto& h) { return h.second.until; });
  const auto [id, hold] = *first;
  held_.erase(first);
  Recount();
  env_.WakeNow();
  const Lsp* lsp = table_.Find(id, hold.serial);
  if (lsp == nullptr) return false;
  env_.Emit(kInfo, v1::EVENT_KIND_SESSION, peer_.name, lsp, "no longer held back");
  BeginTrial({id, id}, kHitsToConvict - 1);
  served_ = hold.length;
  last_report_at_ = env_.now();
  return true;
}

void DropWatch::Reconsider(const Lsp& lsp) {
  const auto hold = held_.find(lsp.id);
  if (hold == held_.end()) return;
  hold->second.until = env_.now();
  Recount();
}

void DropWatch::Clear() {
  EndTrial();
  held_.clear();
  misses_ = drops_to_ignore_ = routeless_culprits_ = 0;
  routeless_until_ = kNever;
  routeless_length_ = {};
  Recount();
}

}  // namespace pcc
