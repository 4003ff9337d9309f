// Which policy has which binding SID (RFC 9256 section 6).
#pragma once

#include <absl/container/flat_hash_map.h>

#include <expected>
#include <optional>
#include <span>
#include <vector>

#include "southbound/rib/dataplane.h"

namespace pcc::rib {

struct Binding {
  Sid sid;
  // The RIB picked the value.
  bool chosen = false;
};

// A policy is known by the address of its key, which must stay put while it holds a SID.
class Bindings {
 public:
  explicit Bindings(const Dataplane& dataplane) : dataplane_(dataplane) {}

  void Configure(const v1::RibFile::SegmentRouting& settings,
                 absl::flat_hash_map<Sid, PolicyKey> reserved);

  // The value for one request. It changes nothing until Hold().
  std::expected<Binding, Fault> Find(const v1::BindingSid& request, const PolicyKey& policy,
                                     v1::SetupType type) const;
  // Candidate paths of one policy may hold the same SID.
  void Hold(std::span<const Binding> bindings, const PolicyKey& policy);
  void Release(std::span<const Binding> bindings);

  bool ReservedForAnother(const Sid& sid, const PolicyKey& policy) const;

 private:
  struct Holder {
    const PolicyKey* policy = nullptr;
    uint32_t count = 0;
  };

  bool Available(const Sid& sid, const PolicyKey& policy) const;
  std::expected<Binding, Fault> Choose(const PolicyKey& policy, bool srv6) const;

  const Dataplane& dataplane_;
  LabelRange srgb_;
  LabelRange labels_;
  std::optional<Prefix> prefix_;
  absl::flat_hash_map<Sid, PolicyKey> reserved_;
  absl::flat_hash_map<Sid, Holder> held_;
  // What was chosen for a policy that still holds it, by policy and by whether it is SRv6.
  absl::flat_hash_map<std::pair<const PolicyKey*, bool>, Sid> chosen_;
};

}  // namespace pcc::rib
