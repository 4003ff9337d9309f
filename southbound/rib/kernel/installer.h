// Keeps the kernel's routes equal to each policy's Layout, and leaves all others alone.
//
// Install() only notes what is wanted. Work() sends one batch, in which the policies take turns, so
// that one with many prefixes holds up no other. A route holds its own next hops and is replaced in
// one request, so it is never missing in between. Next-hop objects are not used: the kernel drops
// their routes without a message, and FRR's zebra creates them again once they are deleted.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <vector>

#include "southbound/rib/kernel/hand_back.h"
#include "southbound/rib/kernel/layout.h"
#include "southbound/rib/kernel/mirror.h"
#include "southbound/rib/policy/dataplane.h"
#include "southbound/rib/policy/shards.h"

namespace pcc::rib {

class Installer {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    // All the policy's routes are in the kernel, or one has failed with `error`.
    virtual void OnAnswer(PolicyId policy, int error) = 0;
    // The policy needs another Install(): a route that stood in its way may be gone, or another
    // program has taken its binding SID.
    virtual void OnOutdated(PolicyId policy) = 0;
    // IsTaken() no longer holds for this address, which may be wanted as a binding SID.
    virtual void OnFreed(const Address& address) = 0;
    virtual void OnWithdrawn(const Target& target) = 0;
  };

  Installer(Netlink& netlink, Mirror& mirror, HandBack& hand_back, const Marks& marks,
            Listener& listener)
      : netlink_(netlink),
        mirror_(mirror),
        hand_back_(hand_back),
        marks_(marks),
        listener_(listener) {}

  // Notes what the policy wants. If the kernel refuses one of its routes, the others are a mix of
  // old and new until the next call.
  Standing Install(PolicyId policy, Layout layout);
  // The target's policy wants no route for it. One that an earlier process left goes at once,
  // unless it follows a PCE's path, which the agent may yet send again.
  void Renounce(const Target& target);
  // Another program is known to have a route for the target.
  bool IsTaken(const Target& target) const;
  // The network has changed under the policy, so its routes may lead nowhere.
  void Distrust(PolicyId policy);
  Standing StandingOf(PolicyId policy) const;
  const Layout* LayoutOf(PolicyId policy) const;
  // During a load, a route that its policy gives up stays, as another policy may take it over.
  void SetLoading(bool loading) { loading_ = loading; }
  bool idle() const {
    return turns_.empty() && repairs_.empty() && unwanted_.empty() && parked_.empty();
  }
  // Unless the installer is idle, the mirror must have caught up. True if more is left.
  bool Work();

  // The Mirror's news. The routes in its first reading are inherited from an earlier process.
  void OnRoute(const KernelRoute& route, Mirror::Listener::Change change);
  void OnOutage(Outage outage);
  // The kernel may have dropped, without a message, a route that was in a policy's way.
  void RetryBlocked();
  void OnTablesRead();

  bool has_inheritance() const { return !inherited_.empty(); }
  // Hands each inherited route to the policy that wants it; returns how many others are deleted.
  size_t EndHold();

 private:
  static constexpr PolicyId kNobody = UINT32_MAX;

  struct Installed {
    Layout layout;
    Standing standing;
    // The next of the layout's targets to write, while the standing is kPending.
    uint32_t next = 0;
    bool queued = false;
    bool distrusted = false;
    // Another program has one of the layout's binding SIDs, so the answer awaits a new layout.
    bool outdated = false;
  };
  struct OwnRoute {
    PolicyId owner = kNobody;
    // The policy from which the owner took the target, for as long as that one wants it too.
    PolicyId contender = kNobody;
    // The kernel has the route, as far as is known.
    bool present = false;
    bool from_pce = false;
    // The route is as an earlier process left it.
    bool inherited = false;
    // The present reading of the tables has shown it.
    bool listed = false;
    // Nobody wants the route, but it delivers its packets, and zebra has yet to be given notice.
    bool may_linger = false;
    // Another program has a route behind this one, which a replacement could hit.
    bool rival_behind = false;
  };
  // What a request in a batch is for.
  struct Step {
    enum Kind { kPut, kForcedPut, kDelete, kIgnored };
    Kind kind;
    Target target;
    PolicyId policy = kNobody;
    OwnRoute before;
  };

  void ReleaseTargets(PolicyId policy, const Layout& before, const Layout& after);
  // `works`: the route still delivers packets. `may_move`: a load may give it to another policy.
  void Release(PolicyId policy, const Target& target, bool works, bool may_move);
  bool Disinherit(const Target& target, bool works);
  bool LinksAreUp(const Layout& layout) const;
  void Unblock(const Target& target, PolicyId policy);
  void Lose(const Target& target, OwnRoute& route);

  bool HasRoom() const;
  void Add(Request request, Step step);
  void AddDeletions();
  void AddNotice(const Target& target);
  void AddRepairs();
  // Gives policies their turns, and adds to `finished` those that have no more to write.
  void AddPolicies(std::vector<PolicyId>& finished);
  void AddPut(PolicyId policy, const Target& target, bool forced = false);
  void SendBatch();
  void FollowFailure(const Step& step, const KernelError& error);

  Netlink& netlink_;
  Mirror& mirror_;
  HandBack& hand_back_;
  const Marks marks_;
  Listener& listener_;
  // Indexed by PolicyId.
  std::deque<Installed> policies_;
  Shards<absl::flat_hash_map<Target, OwnRoute>> routes_;
  // Targets for which another program has a route, and who wanted them.
  absl::flat_hash_map<Target, PolicyId> blocked_;
  // The targets of inherited routes, under each link that the route uses, or else under 0.
  absl::flat_hash_map<uint32_t, std::vector<Target>> inherited_;
  bool started_ = false;
  bool loading_ = false;

  // The policies that have routes left to write.
  std::deque<PolicyId> turns_;
  // Targets whose routes are to be written again for their owners.
  std::deque<Target> repairs_;
  // Targets whose routes are to be deleted unless they find an owner: the unwanted at once, and the
  // parked when a load has been written.
  std::deque<Target> unwanted_;
  std::deque<Target> parked_;

  std::vector<Request> batch_;
  std::vector<Step> steps_;
  size_t batch_bytes_ = 0;
};

}  // namespace pcc::rib
