// Finds where a first segment leads, from the kernel's tables or the file, and remembers which
// policies asked. An event marks the segments that it may concern; only those whose answer has
// changed bring their policies back to the RIB.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <deque>
#include <expected>
#include <functional>
#include <string>
#include <vector>

#include "southbound/rib/kernel/mirror.h"
#include "southbound/rib/policy/dataplane.h"

namespace pcc::rib {

class Resolver {
 public:
  // The legs by which a first segment leaves, never none; or why there are none. A leg's labels
  // replace a first segment that is a label.
  using Resolution = std::expected<std::vector<Leg>, std::string>;

  Resolver(const Mirror& mirror, Netlink& netlink, const Marks& marks,
           std::function<void(PolicyId)> on_changed)
      : mirror_(mirror), netlink_(netlink), marks_(marks), on_changed_(std::move(on_changed)) {}

  // No policy is told, as the RIB is about to ask again for all of them.
  void Configure(const Settings& settings);

  // The result is valid until the next call.
  const Resolution& Watch(PolicyId policy, const Sid& first);
  void Forget(PolicyId policy);
  // Each update may leave a policy watching a segment that it no longer uses. When it has many,
  // this reports the policy as changed, so that the RIB has it forgotten and asks about its lists
  // anew.
  void Prune(PolicyId policy);

  // Whether a route for the prefix would take over from that of some first segment.
  bool WouldCapture(const Prefix& prefix);
  // `listener` hears of each SRv6 SID that has become a first segment, or is one no longer.
  void OnWatchChange(std::function<void(const Address&)> listener) {
    on_watch_change_ = std::move(listener);
  }

  void SuspectLabel(Label label);
  void SuspectLink(uint32_t index);
  void SuspectSidsIn(const Prefix& ipv6_prefix);
  // Suspects the SIDs whose route names a next-hop object without saying what it holds.
  void SuspectIndirectSids();
  // Resolves some of the suspects again. True if more are left.
  bool Work();

 private:
  struct Watched {
    Resolution resolution;
    absl::btree_set<PolicyId> policies;
    // The links of the segment's route, whether they were up or not.
    absl::InlinedVector<uint32_t, 4> links;
    // The values of `configuration_` and `link_events_` when the segment was resolved.
    uint32_t configuration = 0;
    uint64_t link_events = 0;
  };
  struct Watcher {
    absl::InlinedVector<Sid, 2> firsts;
    // 0 until the first Prune().
    uint32_t most = 0;
  };

  void TellWatchChange(const Sid& first) const;
  void Refresh(const Sid& first, Watched& watched);
  bool IsConfiguredOn(const Sid& first, const std::string& link) const;
  // Notes in `watched` what the answer depends on.
  Resolution Resolve(const Sid& first, Watched& watched);
  Resolution ResolveLabel(Label label) const;
  Resolution ResolveSid(const Address& sid);

  const Mirror& mirror_;
  Netlink& netlink_;
  const Marks marks_;
  const std::function<void(PolicyId)> on_changed_;
  std::function<void(const Address&)> on_watch_change_;
  absl::flat_hash_map<Label, std::vector<v1::RibFile::NextHop>> configured_;
  std::shared_ptr<const absl::flat_hash_set<Prefix>> steered_;
  uint32_t configuration_ = 0;
  // Counts the calls of SuspectLink(), and has the count at which each link that is down went down.
  uint64_t link_events_ = 0;
  absl::flat_hash_map<uint32_t, uint64_t> down_since_;

  // Labels come before SRv6 SIDs, and the SIDs in a prefix are next to each other.
  absl::btree_map<Sid, Watched> watched_;
  absl::btree_set<Sid> suspects_;
  absl::btree_set<Sid> indirect_;
  // Indexed by PolicyId.
  std::deque<Watcher> watchers_;
};

}  // namespace pcc::rib
