// Which of the last 100 probes over one exit were answered.
#pragma once

#include <algorithm>
#include <bitset>
#include <cstdint>
#include <optional>

namespace pcc::rib::probe {

class Losses {
 public:
  // Returns the probe's number.
  uint32_t OnSent() {
    answered_ <<= 1;
    remembered_ = std::min(remembered_ + 1, kHistory);
    return sent_++;
  }

  // An S-BFD reply does not say which probe it is for, and is taken for the latest without one.
  void OnReply(std::optional<uint32_t> number) {
    uint32_t age = number ? sent_ - 1 - *number : 0;
    while (!number && age < remembered_ && answered_[age]) ++age;
    if (age < remembered_) answered_.set(age);
  }

  void Forget() {
    answered_.reset();
    remembered_ = 0;
  }

  // Nothing unless some probe was answered.
  std::optional<uint32_t> Percent() const {
    if (answered_.none()) return std::nullopt;
    // Probes after the last one that was answered may be on their way.
    uint32_t under_way = 0;
    while (!answered_[under_way]) ++under_way;
    const uint32_t settled = remembered_ - under_way;
    return 100 * (settled - answered_.count()) / settled;
  }

 private:
  static constexpr uint32_t kHistory = 100;

  // Bit 0 is the latest probe. Only the first `remembered_` can be set.
  std::bitset<kHistory> answered_;
  uint32_t remembered_ = 0;
  uint32_t sent_ = 0;
};

}  // namespace pcc::rib::probe
