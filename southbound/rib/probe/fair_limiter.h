// A rate that many sources share, in fixed memory, such that a busy one cannot starve the others.
//
// There is one bucket, which holds a second's tokens. A source may take a token only while it
// leaves a reserve, which grows with what that source has had lately. So a source that is alone
// gets the whole rate, and when tokens are short they go to those that ask for least. What the
// source's whole prefix has had counts too, so that a sender with many addresses harms no other
// prefix.
#pragma once

#include <array>
#include <vector>

#include "pcep/session/time.h"
#include "southbound/rib/policy/address.h"

namespace pcc::rib::probe {

class FairLimiter {
 public:
  // Takes a token if the source may have one. `rate` is in tokens a second.
  bool Admit(const Address& source, const Prefix& prefix, uint32_t rate, pcep::Time now);

 private:
  // Two counters of recent tokens, which other keys may share. The lesser is the truer.
  using Counters = std::array<uint32_t*, 2>;

  Counters CountersOf(size_t hash);
  void Age(pcep::Time now);

  // The bucket is full at this time, or has been since.
  pcep::Time full_at_;
  // A count-min sketch. Every counter is halved each second.
  std::vector<uint32_t> counters_;
  pcep::Time aged_at_;
};

}  // namespace pcc::rib::probe
