// Keeps each LSP's state true, and each policy forwarding by its best valid path (RFC 9256 sections
// 2.9 and 5). Operations and loads change the table, and then call this.
#pragma once

#include <deque>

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
  const Assessment& Reassess(Entry& entry, const Standing& failure = {});
  void Reassess(Policy& policy);

  // Programs what the policy's best member says. While that is unproven, forwarding stays as it is.
  Standing Forward(Policy& policy);
  // Acts on the data plane's answer: falls back while it is a failure, and gives out the roles.
  void Settle(Policy& policy, Standing standing);
  // Forward() and Settle(). An empty policy is erased.
  void Select(Policy& policy);
  // Reassess() and Select(), for a policy that has members.
  void Review(Policy& policy);

  // While many policies wait to be repaired, what only informs is put off: Settle() leaves the
  // description of forwarding to CatchUp(), and only the first few LSPs that go down are logged.
  void SetHurried(bool hurried);
  // Describes some of the policies that were settled in a hurry.
  void CatchUp(int quota);
  bool behind() const { return hurried_ || !undescribed_.empty(); }
  // Describes what the policy does to packets again, and tells the agent if that has changed.
  void Redescribe(Policy& policy);

  // The attractor hears of each policy when that policy is next selected.
  void SetAttractor(Attractor* attractor) { attractor_ = attractor; }
  Attractor* attractor() const { return attractor_; }

 private:
  // Programs the best member, whose valid lists these are.
  Standing Program(Policy& policy, std::vector<Forwarding::List> lists);
  void LogChange(const Entry& entry, const Assessment& assessment);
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
  bool hurried_ = false;
  size_t downs_in_hurry_ = 0;
  std::deque<PolicyId> undescribed_;
  Attractor* attractor_ = nullptr;
};

}  // namespace pcc::rib
