// Which policy has which binding SID (RFC 9256 section 6), and which is waiting for one.
#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>

#include <array>
#include <expected>
#include <optional>
#include <span>
#include <vector>

#include "southbound/rib/policy/binding_pool.h"
#include "southbound/rib/policy/dataplane.h"
#include "southbound/rib/policy/shards.h"

namespace pcc::rib {

struct Binding {
  Sid sid;
  // The RIB picked the value.
  bool chosen = false;
};

// A request for a binding SID that could not be met.
struct Shortage {
  Fault fault;
  // The value that is taken. Without one, the pool for `srv6` is empty, if the fault says so.
  std::optional<Sid> wanted;
  bool srv6 = false;
  // The request is a PCE's, not the file's.
  bool from_pce = false;
};

class Bindings {
 public:
  using Reserved = absl::flat_hash_map<Sid, PolicyKey>;

  explicit Bindings(const Dataplane& dataplane) : dataplane_(dataplane) {}

  // Exchanges `reserved` for the former reservations, and forgets who is waiting.
  void Configure(const v1::RibFile::SegmentRouting& settings, Reserved& reserved);

  // The value for one request. Nobody has it until Hold().
  std::expected<Binding, Shortage> Find(const v1::BindingSid& request, PolicyRef policy,
                                        v1::SetupType type);
  bool Available(const Sid& sid, PolicyRef policy) const;
  // Candidate paths of one policy may hold the same SID. A value that the file reserves is taken
  // from its holder, whose Release() then does nothing.
  void Hold(std::span<const Binding> bindings, PolicyId policy);
  void Release(std::span<const Binding> bindings, PolicyId policy);
  bool Holds(const Sid& sid, PolicyId policy) const;

  // TakeWoken() names the policy once the shortage may be over.
  void Await(const Shortage& shortage, PolicyId policy);
  void Forget(PolicyId policy);
  // The data plane has changed its mind about the value. Wakes those that have or want it.
  void Reconsider(const Sid& sid);
  std::vector<PolicyId> TakeWoken() { return std::exchange(woken_, {}); }

 private:
  // A policy, and whether the value is an SRv6 SID.
  using Choice = std::pair<PolicyId, bool>;
  struct Holder {
    PolicyId policy = 0;
    uint32_t count = 0;
  };

  std::expected<Binding, Shortage> Choose(PolicyRef policy, bool srv6);
  void Offer(const Sid& sid);

  const Dataplane& dataplane_;
  LabelRange srgb_;
  Reserved reserved_;
  Shards<absl::flat_hash_map<Sid, Holder>> held_;
  // The values that were chosen for policies which still hold them.
  Shards<absl::flat_hash_map<Choice, Sid>> chosen_;
  // Each for labels, then for SRv6 SIDs.
  std::array<BindingPool, 2> pools_;
  std::array<absl::btree_set<PolicyId>, 2> starved_;
  absl::btree_set<std::pair<Sid, PolicyId>> wanted_;
  std::vector<PolicyId> woken_;
};

}  // namespace pcc::rib
