// Makes a policy from its template when routes want one that does not exist (RFC 9256 section 8.5),
// and removes it a hold time after the last of them.
//
// Whatever may concern a policy only queues its key. Review() then compares what is wanted with
// what there is, so the order of events does not matter.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>

#include "southbound/rib/bgp/steering.h"
#include "southbound/rib/policy/rib.h"

namespace pcc::rib::bgp {

class OnDemand {
 public:
  OnDemand(Rib& rib, const Steering& steering) : rib_(rib), steering_(steering) {}

  void Suspect(const ColoredEndpoint& key);
  // For new settings.
  void SuspectAll();
  // The agent has this LSP from an earlier process. It is made again, and kept until EndHold().
  void Recall(const std::string& name);
  bool recalling() const { return !recalled_.empty(); }
  void EndHold();

  // Reviews one slice of policies. True if more can be done at once.
  bool Work(pcep::Time now);
  pcep::Time deadline() const;

  // Why the policy exists; empty unless it was made here.
  std::string CauseOf(const PolicyKey& policy) const;

 private:
  struct Made {
    // Set while no route wants it.
    pcep::Time remove_at = pcep::kNever;
    bool recalled = false;
  };

  void Review(const ColoredEndpoint& key, pcep::Time now);
  bool HasRoom() const { return made_.size() < rib_.settings().bgp.max_on_demand; }
  bool Admit(const ColoredEndpoint& key);
  void Place(const ColoredEndpoint& key, const Template& from);
  void Remove(const ColoredEndpoint& key);
  void RemoveAt(const ColoredEndpoint& key, Made& made, pcep::Time time);

  Rib& rib_;
  const Steering& steering_;
  absl::btree_map<ColoredEndpoint, Made> made_;
  absl::btree_set<ColoredEndpoint> suspects_;
  absl::btree_set<ColoredEndpoint> recalled_;
  // Wanted, but beyond the limit.
  absl::btree_set<ColoredEndpoint> refused_;
  absl::btree_set<std::pair<pcep::Time, ColoredEndpoint>> timers_;
};

}  // namespace pcc::rib::bgp
