// Traffic finds its policy: by the colours of BGP routes, and by templates.
//
//   Station     sockets: takes the speaker's BMP connections
//   Feed        one connection's bytes, through bmp.h and peer_reader.h, to changes of routes
//   Refresh     when to have a speaker whose feed is known to err send its table again
//   Routes      all routes; Sources holds them through restarts, and decision.h finds BGP's choice
//   Steering    each chosen route's colours to a policy, which it tells the data plane
//   OnDemand    makes the policies that routes want, and removes them
//
// Bgp joins the last three to the RIB. Only the Station has sockets, and none of them has a clock.
#pragma once

#include "southbound/rib/bgp/on_demand.h"
#include "southbound/rib/bgp/routes.h"
#include "southbound/rib/bgp/steering.h"
#include "southbound/rib/policy/attractor.h"

namespace pcc::rib::bgp {

class Bgp final : public Attractor {
 public:
  Bgp(Rib& rib, Dataplane& dataplane) : rib_(rib), dataplane_(dataplane) {}

  // Call it after each Rib::Load() that succeeds, before the RIB works again.
  void Configure(pcep::Time now);
  // Whether there are feeds, and each has sent all that it has.
  void SetWhole(bool whole, pcep::Time now);
  // Does one slice of work, after which the RIB may have more. True if more can be done at once.
  bool Work(pcep::Time now);
  // It is in the past if the RIB has given it work since.
  pcep::Time deadline() const;

  Routes& routes() { return routes_; }
  const BgpSettings& settings() const { return rib_.settings().bgp; }

  void OnSettled(const Policy& policy) override;
  void OnErased(const Policy& policy) override;
  void Describe(const Policy& policy, v1::ForwardingState& state) const override;
  bool would_recall() const override { return holding_ && settings().listen; }
  void Recall(const std::string& name) override {
    if (holding_) on_demand_.Recall(name);
  }
  bool recalling() const override { return on_demand_.recalling(); }

 private:
  const Template* TemplateOf(const Entry& entry) const;
  void EndHold();
  bool Redescribe(pcep::Time now);

  Rib& rib_;
  Dataplane& dataplane_;
  Steering steering_{routes_, dataplane_};
  Routes routes_{rib_.settings().bgp, steering_};
  OnDemand on_demand_{rib_, steering_};
  // What an earlier process steered and made is kept until the earlier of these two times.
  bool holding_ = true;
  pcep::Time hold_ends_ = pcep::kNever;
  pcep::Time whole_at_ = pcep::kNever;
  // Counts that keep changing are told to the agent at intervals.
  pcep::Time next_description_;
  absl::btree_set<PolicyId> to_describe_;
  bool require_agreement_ = false;
};

}  // namespace pcc::rib::bgp
