#include "southbound/rib/probe/liveness.h"

#include <algorithm>

namespace pcc::rib::probe {
namespace {

constexpr uint32_t kFewestProofProbes = 10;
// A list that fails again within this many hold-downs of its return has relapsed.
constexpr int kStableHoldDowns = 10;
constexpr uint8_t kMostRelapses = 5;

}  // namespace

uint32_t Liveness::LossPercent() const {
  if (state_ == v1::LIVENESS_DOWN) return 100;
  // Probes after the last one that was answered may be on their way.
  uint32_t under_way = 0;
  while (under_way < remembered_ && !answered_[under_way]) ++under_way;
  const uint32_t settled = remembered_ - under_way;
  return settled == 0 ? 0 : 100 * (settled - answered_.count()) / settled;
}

void Liveness::OnSent(pcep::Time now, pcep::Duration interval, const ProbeSettings& settings) {
  // A pause in our probes comes back, one round trip later, as a pause in the replies.
  if (now > pause_ended_ + kProofTime) pause_ = {};
  if (const pcep::Duration late = now - last_sent_ - interval; sent_ != 0 && late > interval / 2) {
    pause_ = std::min<pcep::Duration>(std::max(pause_, late), kProofTime);
    if (late >= pause_) pause_ended_ = now;
  }
  last_sent_ = now;
  ++sent_;
  answered_ <<= 1;
  remembered_ = std::min(remembered_ + 1, kHistory);
  if (unanswered_++ == 0) silent_since_ = now;

  if (state_ == v1::LIVENESS_DOWN || verdict_at_ != pcep::kNever) return;
  const bool pending = state_ == v1::LIVENESS_PENDING;
  if (unanswered_ < (pending ? kFewestProofProbes : settings.multiplier)) return;
  // Waiting half an interval for the last probe leaves the other half for moving the traffic.
  verdict_at_ = now + interval / 2 + pause_;
  if (pending) verdict_at_ = std::max(verdict_at_, silent_since_ + kProofTime);
}

void Liveness::OnReply(pcep::Time now, std::optional<uint32_t> probe,
                       const ProbeSettings& settings) {
  unanswered_ = 0;
  verdict_at_ = pcep::kNever;
  uint32_t age = probe ? sent_ - 1 - *probe : 0;
  while (!probe && age < remembered_ && answered_[age]) ++age;
  if (state_ == v1::LIVENESS_PENDING || state_ == v1::LIVENESS_DOWN) {
    answered_.reset();
    remembered_ = std::min(age + 1, kHistory);
    Enter(ever_up_ ? v1::LIVENESS_HELD_DOWN : v1::LIVENESS_UP, now);
  }
  if (age < remembered_) answered_.set(age);
  if (state_ == v1::LIVENESS_HELD_DOWN && now >= since_ + HoldDown(settings)) {
    Enter(v1::LIVENESS_UP, now);
  }
}

void Liveness::Judge(pcep::Time now, pcep::Time deaf_until, const ProbeSettings& settings) {
  if (now < verdict_at_) return;
  verdict_at_ = pcep::kNever;
  // A new list gets its verdict regardless, because a PCE may be waiting for it.
  if (silent_since_ <= deaf_until && state_ != v1::LIVENESS_PENDING) {
    unanswered_ = 0;
    return;
  }
  if (state_ == v1::LIVENESS_UP) {
    const bool relapsed = returned_ && now < since_ + kStableHoldDowns * HoldDown(settings);
    relapses_ = relapsed ? std::min<uint8_t>(relapses_ + 1, kMostRelapses) : 0;
  }
  Enter(v1::LIVENESS_DOWN, now);
}

void Liveness::Enter(v1::Liveness state, pcep::Time now) {
  returned_ |= state == v1::LIVENESS_HELD_DOWN;
  ever_up_ |= state == v1::LIVENESS_UP;
  state_ = state;
  since_ = now;
}

}  // namespace pcc::rib::probe
