// Whether one segment list answers its probes.
//
//   pending -- its Proof --> up -- losses --> down -- an answer --> held down -- time --> up
//      '-- no Proof in time --> down          (straight to up, if it has never been up)
//
// A round is one probe over each of the list's exits, and an answer is a reply over each. Losses
// are rounds that were really sent, so time in which this program did not run counts for nothing.
#pragma once

#include "pcep/session/time.h"
#include "southbound/rib/policy/probe_settings.h"

namespace pcc::rib::probe {

class Liveness {
 public:
  v1::Liveness state() const { return state_; }
  bool ever_up() const { return ever_up_; }
  bool answering() const { return state_ == v1::LIVENESS_UP || state_ == v1::LIVENESS_HELD_DOWN; }
  // The rounds since the last answer.
  uint32_t unanswered() const { return unanswered_; }
  pcep::Duration HoldDown(const ProbeSettings& settings) const {
    return settings.hold_down * (1 << relapses_);
  }

  // The next round is due after `interval`.
  void OnRound(pcep::Time now, pcep::Duration interval, const ProbeSettings& settings);
  void OnAnswer(pcep::Time now, const ProbeSettings& settings);

  // Unless an answer comes before this time, Judge() takes the list down.
  pcep::Time verdict_at() const { return verdict_at_; }
  // Until `deaf_until`, this host may have dropped replies or left them unread.
  void Judge(pcep::Time now, pcep::Time deaf_until, const ProbeSettings& settings);
  void TakeDown(pcep::Time now, const ProbeSettings& settings);
  // Makes the list pending again. Its relapses are remembered.
  void Suspend(pcep::Time now) { Enter(v1::LIVENESS_PENDING, now); }

 private:
  void Enter(v1::Liveness state, pcep::Time now);

  v1::Liveness state_ = v1::LIVENESS_PENDING;
  bool ever_up_ = false;
  // The list has answered again after a failure.
  bool returned_ = false;
  uint8_t relapses_ = 0;
  uint32_t unanswered_ = 0;
  pcep::Time since_;

  pcep::Time last_round_ = pcep::kNever;
  // When the first of the unanswered rounds was sent.
  pcep::Time silent_since_;
  pcep::Time verdict_at_ = pcep::kNever;
  // A recent pause in our sending, and when it ended.
  pcep::Duration pause_{};
  pcep::Time pause_ended_;
};

}  // namespace pcc::rib::probe
