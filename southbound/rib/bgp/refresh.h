// When to end a sound feed, so that its speaker dials again and sends its table anew.
//
// Before release 10.3, FRR's post-policy feed has a withdrawal in place of a route whose next hop
// zebra has yet to resolve, as for the first routes to any next hop. It says nothing when the next
// hop is resolved, or lost. A station cannot ask for routes (RFC 7854 section 3.2), so only a new
// connection shows the truth. Filtered routes look the same, so the doubt never ends: refreshes
// only become rare, and take a bounded share of the speaker's time.
#pragma once

#include <string_view>

#include "pcep/session/time.h"

namespace pcc::rib::bgp {

// For the description in an Initiation.
bool NeedsRefresh(std::string_view speaker);

// It is handed from each feed that it ends to the next one.
class Refresh {
 public:
  // The speaker has sent its Initiation, or an End-of-RIB.
  void OnStart(pcep::Time now);
  void OnEndOfRib(pcep::Time now) { sent_at_ = now; }
  // That of a route which the feed has not announced is the likelier to be false.
  void OnWithdrawal(bool announced, pcep::Time now);
  void OnEnd(pcep::Time now);

  // The feed follows one that was ended for a refresh.
  bool repeated() const { return repeated_; }
  // Never, before OnStart().
  pcep::Time due() const;
  // For a feed that may be in the middle of a table, and last spoke at `heard_at`.
  pcep::Time DueWhenQuiet(pcep::Time heard_at) const;

 private:
  static constexpr std::chrono::seconds kLongestInterval{300};

  // From the next start to the refresh after it.
  std::chrono::seconds interval_ = kLongestInterval;
  pcep::Time wanted_at_ = pcep::kNever;
  // The last table was asked for, and sent, at these times.
  pcep::Time asked_at_;
  pcep::Time sent_at_;
  bool repeated_ = false;
};

}  // namespace pcc::rib::bgp
