// Gives a prefix back to FRR's zebra without a gap.
//
// zebra takes a route of ours for a better one than its own, which it withdraws, and puts its own
// back only when it hears that ours is gone. So deleting ours leaves the prefix without a route for
// a moment. If the kernel has dropped ours without a message, as when a link is shut down, zebra
// believes in it again once the link is back, and the prefix has no route for good.
//
// The cure for both is a notice: a route that is added and at once deleted, which the kernel ranks
// last and zebra takes for a new version of ours. A route that still works stays a little longer.
#pragma once

#include <array>
#include <chrono>
#include <deque>

#include "southbound/rib/kernel/messages.h"
#include "southbound/runtime/loop.h"

namespace pcc::rib {

class HandBack {
 public:
  HandBack(event_base* loop, const Marks& marks) : marks_(marks), wake_(loop, [] {}) {}

  // zebra is known by its next-hop objects.
  void OnNexthop(const KernelNexthop& nexthop);
  bool IsNeeded(const Target& target) const;
  std::array<Request, 2> Notice(const Target& target) const;

  // TakeDue() returns the target when zebra has had time to act on its notice.
  void Linger(const Target& target);
  void TakeDue(std::deque<Target>& due);
  void TakeAll(std::deque<Target>& due);
  bool idle() const { return lingering_.empty(); }

 private:
  const Marks marks_;
  bool beside_zebra_ = false;
  std::deque<std::pair<pcep::Time, Target>> lingering_;
  runtime::Event wake_;
};

}  // namespace pcc::rib
