// The routes of prefixes that follow a policy one by one, as BGP brings them.
//
// There may be a million, so unlike the Installer's they are no part of a policy's Layout: a change
// costs only its own routes, and a route that the kernel refuses does not take the policy down.
// They are always in the main table, where a more specific ordinary route wins, and have the metric
// after the Installer's, so that the file's steering wins too. A prefix is withheld, and so
// left to its ordinary route, if a first segment rests on it or precedence.h says so.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>

#include <deque>
#include <functional>

#include "southbound/rib/kernel/installer.h"
#include "southbound/rib/kernel/resolver.h"

namespace pcc::rib {

class Followers {
 public:
  // `on_refusal` says that the policy would be described otherwise.
  Followers(event_base* loop, Netlink& netlink, const Marks& marks, const Installer& installer,
            Resolver& resolver, std::function<void(PolicyId)> on_refusal);

  void Steer(const Prefix& prefix, std::optional<PolicyId> policy);
  // As in Dataplane.
  void AwaitPolicy(const Prefix& prefix);
  void EndSteeringHold();
  // The Installer has been given the policy's layout. While that is not routed, the routes stay as
  // they are, as the RIB is about to steer each prefix elsewhere.
  void Reroute(PolicyId policy);
  void Forget(PolicyId policy);
  // Takes the prefixes that are left to their ordinary routes out of what is said to be steered.
  void Describe(PolicyId policy, v1::ForwardingState& state) const;

  bool idle() const { return dirty_.empty() && walks_.empty() && given_up_.empty(); }
  // Queues the routes that have lingered for long enough, which idle() does not know of.
  void EndLingering();
  // Sends one batch.
  void Work();

  // As in Installer.
  void OnRoute(const KernelRoute& route, Mirror::Listener::Change change);
  void OnNexthop(const KernelNexthop& nexthop) { hand_back_.OnNexthop(nexthop); }
  void OnOutage(Outage outage);
  void OnTablesRead(const Mirror& mirror);
  // For when the kernel may have dropped other programs' routes without a message.
  void RetryWithheld();
  bool has_inheritance() const { return !inherited_.empty(); }
  void EndHold();

 private:
  // A policy's number is used again, perhaps before its prefixes have left; a group's is not.
  using GroupId = uint32_t;
  static constexpr GroupId kNoGroup = 0;

  struct Group {
    std::optional<PolicyId> policy;
    // Without targets.
    Layout layout;
    absl::btree_set<Prefix> prefixes;
    size_t refused = 0;
  };
  struct Route {
    GroupId group = kNoGroup;
    // The kernel has it, as far as is known.
    bool present : 1 = false;
    bool from_pce : 1 = false;
    // It is as an earlier process left it.
    bool inherited : 1 = false;
    bool queued : 1 = false;
    bool refused : 1 = false;
    // Since it was written, the prefix has got a route that goes before BGP's.
    bool outranked : 1 = false;
    // The present reading of the tables has shown it.
    bool listed : 1 = false;
    // Nobody wants it, but it delivers its packets, and zebra has yet to be given notice.
    bool may_linger : 1 = false;
  };
  // A request in the batch, and whether its route was present before.
  struct Step {
    Prefix prefix;
    bool put = false;
    bool was_present = false;
    bool was_from_pce = false;
    bool notice = false;
  };

  GroupId GroupOf(PolicyId policy);
  void Queue(const Prefix& prefix, Route& route);
  void SetRefused(Route& route, bool refused);
  void Disinherit(const Prefix& prefix);
  void QueueUnwanted(const std::deque<Target>& targets);
  void QueueMore();
  void QueueCovering(const Address& sid);
  void OnOtherRoute(const KernelRoute& route, const Prefix& prefix,
                    Mirror::Listener::Change change);
  // Returns whether the prefix is to keep its ordinary route.
  bool Withhold(const Prefix& prefix, const Route& route);
  void GiveUpInherited();
  void AddRequest(const Prefix& prefix);
  void AddNotice(const Prefix& prefix);
  void SendBatch();

  Netlink& netlink_;
  const Marks marks_;
  const Installer& installer_;
  Resolver& resolver_;
  const std::function<void(PolicyId)> on_refusal_;
  HandBack hand_back_;

  absl::btree_map<Prefix, Route> routes_;
  absl::flat_hash_map<GroupId, Group> groups_;
  absl::flat_hash_map<PolicyId, GroupId> group_ids_;
  GroupId last_group_ = kNoGroup;
  std::deque<Prefix> dirty_;
  // The groups whose routes are being written again, each with the last prefix that was queued.
  absl::btree_map<GroupId, Prefix> walks_;
  // By each link that they use, or under 0; and those that are held no longer.
  absl::flat_hash_map<uint32_t, std::vector<Prefix>> inherited_;
  std::vector<Prefix> given_up_;
  // Those of the first that BGP has named, but whose policy is not up.
  std::vector<Prefix> awaiting_;
  // The data plane's own hold, and the wait for BGP's routes.
  bool holding_ = true;
  bool awaiting_bgp_ = true;
  bool started_ = false;
  absl::btree_set<Prefix> withheld_;
  // The lengths that IPv6 prefixes have had.
  absl::btree_set<uint8_t> ipv6_lengths_;

  std::vector<Request> batch_;
  std::vector<Step> steps_;
  size_t batch_bytes_ = 0;
};

}  // namespace pcc::rib
