// Whether one segment list answers its probes.
//
//   pending -- a reply --> up -- losses --> down -- a reply --> held down -- time --> up
//      '-- none in time --> down            (straight to up, if it has never been up)
//
// Losses are probes that were really sent, so time in which we did not run counts for nothing.
#pragma once

#include <bitset>
#include <optional>

#include "pcep/session/time.h"
#include "southbound/rib/policy/probe_settings.h"

namespace pcc::rib::probe {

// How long a new list has to answer, which allows for finding the neighbour. It is also the longest
// round trip that can be relied on.
inline constexpr std::chrono::seconds kProofTime{2};

class Liveness {
 public:
  v1::Liveness state() const { return state_; }
  bool ever_up() const { return ever_up_; }
  // Of the last 100 probes since the list began to answer.
  uint32_t LossPercent() const;
  pcep::Duration HoldDown(const ProbeSettings& settings) const {
    return settings.hold_down * (1 << relapses_);
  }

  // Counts the probes, and so numbers the next one.
  uint32_t sent() const { return sent_; }
  // The next probe is due after `interval`.
  void OnSent(pcep::Time now, pcep::Duration interval, const ProbeSettings& settings);
  // An S-BFD reply does not say which probe it is for.
  void OnReply(pcep::Time now, std::optional<uint32_t> probe, const ProbeSettings& settings);

  // Unless a reply comes before this time, Judge() takes the list down.
  pcep::Time verdict_at() const { return verdict_at_; }
  // Until `deaf_until`, this host may have dropped replies or left them unread.
  void Judge(pcep::Time now, pcep::Time deaf_until, const ProbeSettings& settings);

 private:
  static constexpr uint32_t kHistory = 100;

  void Enter(v1::Liveness state, pcep::Time now);

  v1::Liveness state_ = v1::LIVENESS_PENDING;
  pcep::Time since_;
  bool ever_up_ = false;
  // It has answered again after a failure.
  bool returned_ = false;
  uint8_t relapses_ = 0;

  uint32_t sent_ = 0;
  pcep::Time last_sent_;
  // The probes sent since the last reply, and when the first of them was.
  uint32_t unanswered_ = 0;
  pcep::Time silent_since_;
  pcep::Time verdict_at_ = pcep::kNever;
  // A recent pause in our sending, and when it ended.
  pcep::Duration pause_{};
  pcep::Time pause_ended_;

  // Bit 0 is the latest probe. Only the first `remembered_` count.
  std::bitset<kHistory> answered_;
  uint32_t remembered_ = 0;
};

}  // namespace pcc::rib::probe
