// Joins prefixes to policies (RFC 9256 section 8).
//
// The prefixes that have the same wish are one group, so a policy that comes or goes is looked up
// once for each group that may want it. A group whose policy is then another is walked in slices,
// and each of its prefixes goes straight from the old policy to the new.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>

#include <memory>

#include "southbound/rib/bgp/routes.h"
#include "southbound/rib/policy/dataplane.h"

namespace pcc::rib::bgp {

// A colour and an endpoint. A colour's policies sort IPv4 first, and the null endpoint first in
// each family.
using ColoredEndpoint = std::pair<uint32_t, Address>;

class Steering final : public Routes::Listener {
 public:
  Steering(const Routes& routes, Dataplane& dataplane) : routes_(routes), dataplane_(dataplane) {}

  void OnChoice(const Prefix& prefix, WishId before, WishId after) override;
  // The policy forwards or drops. Its template may give it the address of its `endpoint` too.
  void Offer(PolicyRef policy, const std::optional<Address>& endpoint);
  void Revoke(PolicyId policy);
  // While set, the data plane may have routes from an earlier process.
  void set_inheriting(bool inheriting) { inheriting_ = inheriting; }

  // Moves one slice of prefixes. True if more are left.
  bool Work();
  bool busy() const { return !walks_.empty(); }

  // Some prefix has this colour and next hop, wherever it is steered.
  bool Wants(const ColoredEndpoint& key) const;
  std::vector<ColoredEndpoint> AllWanted() const;
  // Adds what follows the policy, listing a few prefixes.
  void Describe(PolicyId policy, v1::ForwardingState& state) const;

  // Since the last call: where Wants() has changed, and which policies would be described
  // otherwise.
  absl::btree_set<ColoredEndpoint> TakeNewDemand() { return std::exchange(new_demand_, {}); }
  absl::btree_set<PolicyId>& changed() { return changed_; }
  bool has_changed() const { return !changed_.empty(); }

 private:
  // A policy for as long as it can be used. If it comes back, it is another Target.
  struct Target {
    PolicyId id = 0;
    PolicyKey key;
    std::optional<Address> endpoint;
    absl::btree_set<WishId> groups;
  };
  struct Group {
    absl::btree_set<Prefix> prefixes;
    Target* target = nullptr;
  };
  // The highest colour first.
  struct ByColor {
    bool operator()(const Target* a, const Target* b) const {
      return std::tie(b->key.color, a->id) < std::tie(a->key.color, b->id);
    }
  };

  void Join(const Prefix& prefix, WishId wish);
  void Leave(const Prefix& prefix, WishId wish);
  void Index(WishId wish, bool wanted);
  Target* Resolve(const Wish& wish) const;
  Target* Resolve(const Color& color, const Address& next_hop) const;
  void Aim(WishId wish, Group& group, Target* target);
  void Retarget(const PolicyKey& policy);
  void SetEndpoint(Target& target, const std::optional<Address>& endpoint);
  const Target* ClaimOn(const Prefix& prefix) const;
  // Tells the data plane, unless a template has claimed the prefix as an endpoint.
  void Send(const Prefix& prefix, const Target* target);

  const Routes& routes_;
  Dataplane& dataplane_;
  absl::flat_hash_map<PolicyId, std::unique_ptr<Target>> targets_;
  absl::btree_map<ColoredEndpoint, Target*> usable_;
  absl::btree_map<WishId, Group> groups_;
  // Each group is listed under its next hop for each colour, and under no address for each colour
  // that other endpoints may serve.
  absl::btree_set<std::pair<ColoredEndpoint, WishId>> wanted_;
  absl::btree_map<Address, absl::btree_set<const Target*, ByColor>> claims_;
  // The groups that are being walked, each with the last prefix that has been sent.
  absl::btree_map<WishId, Prefix> walks_;
  absl::btree_set<ColoredEndpoint> new_demand_;
  absl::btree_set<PolicyId> changed_;
  bool inheriting_ = true;
};

}  // namespace pcc::rib::bgp
