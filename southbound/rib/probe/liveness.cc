#include "southbound/rib/probe/liveness.h"

#include <algorithm>

#include "southbound/rib/probe/proof.h"

namespace pcc::rib::probe {
namespace {

// A list that fails again within this many hold-downs of its return has relapsed.
constexpr int kStableHoldDowns = 10;
constexpr uint8_t kMostRelapses = 5;

}  // namespace

void Liveness::OnRound(pcep::Time now, pcep::Duration interval, const ProbeSettings& settings) {
  // A pause in our probes comes back, one round trip later, as a pause in the replies.
  if (now > pause_ended_ + kProofTime) pause_ = {};
  if (const pcep::Duration late = now - std::min(last_round_, now) - interval;
      late > interval / 2) {
    pause_ = std::min<pcep::Duration>(std::max(pause_, late), kProofTime);
    if (late >= pause_) pause_ended_ = now;
  }
  last_round_ = now;
  if (unanswered_++ == 0) silent_since_ = now;

  if (!answering() || verdict_at_ != pcep::kNever || unanswered_ < settings.multiplier) return;
  // Waiting half an interval for the last probe leaves the other half for moving the traffic.
  verdict_at_ = now + interval / 2 + pause_;
}

void Liveness::OnAnswer(pcep::Time now, const ProbeSettings& settings) {
  unanswered_ = 0;
  verdict_at_ = pcep::kNever;
  if (state_ == v1::LIVENESS_DOWN && ever_up_) Enter(v1::LIVENESS_HELD_DOWN, now);
  const bool held = state_ == v1::LIVENESS_HELD_DOWN && now < since_ + HoldDown(settings);
  if (state_ != v1::LIVENESS_UP && !held) Enter(v1::LIVENESS_UP, now);
}

void Liveness::Judge(pcep::Time now, pcep::Time deaf_until, const ProbeSettings& settings) {
  if (now < verdict_at_) return;
  if (silent_since_ > deaf_until) return TakeDown(now, settings);
  verdict_at_ = pcep::kNever;
  unanswered_ = 0;
}

void Liveness::TakeDown(pcep::Time now, const ProbeSettings& settings) {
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
  verdict_at_ = pcep::kNever;
}

}  // namespace pcc::rib::probe
