// Makes the configured LSPs those of a plan, a policy at a time, so that operations and the
// network's news are served between the steps. Each policy goes from its old paths to its new ones
// in one step.
#pragma once

#include "southbound/rib/policy/selector.h"

namespace pcc::rib {

// In LSPs.
struct Difference {
  size_t added = 0;
  size_t changed = 0;
  size_t removed = 0;
};

class Loading {
 public:
  enum class Progress {
    kMore,
    // The next policy has an operation that waits for the data plane.
    kBlocked,
    kDone,
  };

  // The plan's settings must be in force already. With `new_router`, the agent is told again of
  // every configured LSP, as their default source has changed.
  Loading(Plan plan, bool new_router, Table& table, Selector& selector)
      : plan_(std::move(plan)), new_router_(new_router), table_(table), selector_(selector) {}

  Progress Step();
  const Difference& difference() const { return difference_; }

 private:
  // Deletions come first, to leave the agent room for the additions. Policies that are gone are
  // withdrawn last, as others may take over their prefixes.
  enum class Phase { kPrune, kPlace, kRevalidate, kWithdraw };

  // Each of these steps returns false if an operation on its policy is waiting.
  bool Prune(Entry& entry);
  bool PlaceNextPolicy();
  bool Revisit(Policy& policy);

  Entry& Reconfigure(PlacedIntent& placed);
  bool Unwanted(const Entry& entry) const;
  void Remove(Entry& entry);
  // For a policy that has lost a member. An empty one keeps forwarding until kWithdraw.
  void Reselect(Policy& policy);
  // Marks the policy as validated with the new settings. True if it was not marked before.
  bool Visit(const Policy& policy);

  Plan plan_;
  bool new_router_;
  Table& table_;
  Selector& selector_;
  Phase phase_ = Phase::kPrune;
  // The next slot of the table, or the next policy.
  uint32_t next_ = 0;
  // By policy: all its members have been validated with the new settings.
  std::vector<bool> visited_;
  Difference difference_;
};

}  // namespace pcc::rib
