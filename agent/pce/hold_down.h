// Spaces out changes of capabilities.
#pragma once

#include <algorithm>

#include "agent/model/settings.h"

namespace pcc {

// Dampens a flapping value. The first change passes at once. Each later one doubles the wait up to
// a cap, and each wait's worth of quiet halves it.
class HoldDown {
 public:
  // The next change must wait until then.
  Time until() const { return until_; }

  void NoteChange(Time now, Duration initial, Duration cap) {
    if (hold_ > Duration::zero()) {
      for (Duration quiet = now - until_; hold_ >= initial && hold_.count() > 0 && quiet >= hold_;
           hold_ /= 2) {
        quiet -= hold_;
      }
    }
    hold_ = hold_ < initial || initial == Duration::zero() ? initial : std::min(2 * hold_, cap);
    until_ = now + hold_;
  }

 private:
  Duration hold_ = Duration::zero();
  Time until_ = Time::min();
};

}  // namespace pcc
