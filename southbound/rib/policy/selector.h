// Keeps each LSP's state true, and each policy forwarding by its best valid path (RFC 9256 sections
// 2.9 and 5). Operations and loads change the table, and then call this.
#pragma once

#include "southbound/rib/policy/attractor.h"
#include "southbound/rib/policy/bindings.h"
#include "southbound/rib/policy/dataplane.h"
#include "southbound/rib/policy/table.h"
#include "southbound/rib/policy/validator.h"

namespace pcc::rib {

class Selector {
 public:
  Selector(const Settings& settings, Table& table, Bindings& bindings, Validator& validator,
           Dataplane& dataplane, Probing& probing)
      : settings_(settings),
        table_(table),
        bindings_(bindings),
        validator_(validator),
        dataplane_(dataplane),
        probing_(probing) {}

  // Takes the entry out of its policy and releases its binding SIDs.
  void Detach(Entry& entry);
  // Moves the entry into a policy. If it was there before, a chosen binding SID stays.
  void Place(Entry& entry, const PolicyKey& key, const Candidacy& candidacy);
  void Adopt(Entry& entry, const Candidacy& candidacy, const Assessment& assessment);
  // Assesses the entry again, and queues it for the agent if its state is now another.
  void Reassess(Entry& entry, const Standing& failure = {});
  void Reassess(Policy& policy);

  // Programs what the policy's best member says. While that is unproven, forwarding stays as it is.
  Standing Forward(Policy& policy);
  // Acts on the data plane's answer: falls back while it is a failure, and gives out the roles.
  void Settle(Policy& policy, Standing standing);
  // Forward() and Settle(). An empty policy is erased.
  void Select(Policy& policy);
  // For when the attractor would describe the policy otherwise.
  void Redescribe(Policy& policy);

  // It hears of each policy when that is next selected.
  void SetAttractor(Attractor* attractor) { attractor_ = attractor; }
  Attractor* attractor() const { return attractor_; }

 private:
  bool Drops(const Entry& leader) const;
  void GiveRole(Entry& entry);
  void Announce(Entry& entry);
  void AddBindings(const Policy& policy, std::vector<Sid>& sids) const;
  SharedPrefixes SteeredInto(const Policy& policy) const;
  // A serialised v1::LspState with only `forwarding`, or nothing if there is nothing to say.
  std::string Describe(const Policy& policy) const;

  const Settings& settings_;
  Table& table_;
  Bindings& bindings_;
  Validator& validator_;
  Dataplane& dataplane_;
  Probing& probing_;
  Attractor* attractor_ = nullptr;
};

}  // namespace pcc::rib
