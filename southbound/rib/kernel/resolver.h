// Finds where a first segment leads, from the kernel's tables or the file, and tracks it.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <expected>
#include <string>
#include <vector>

#include "southbound/rib/kernel/fib.h"
#include "southbound/rib/plan.h"

namespace pcc::rib {

// The routes that this RIB installs.
struct Marks {
  uint8_t protocol = 0;
  uint32_t table = 0;
  uint32_t metric = 0;

  static Marks From(const v1::RibFile::Kernel& settings);
  uint8_t ProtocolFor(bool from_pce) const { return protocol + from_pce; }
  bool Ours(uint8_t other) const {
    return other == ProtocolFor(false) || other == ProtocolFor(true);
  }
  bool operator==(const Marks&) const = default;
};

class Resolver {
 public:
  // For a label, each leg's labels take its place. Never empty.
  using Resolution = std::expected<std::vector<Leg>, std::string>;
  using Policies = absl::flat_hash_set<PolicyKey>;

  explicit Resolver(Fib& fib) : fib_(fib) {}

  // Forgets who watches what.
  void Configure(const Settings& settings);
  // Reads the links and the MPLS table again.
  std::expected<void, KernelError> ReadKernel();
  // Resolves each watched segment again, and adds the policies that a change concerns.
  void FindChanged(Policies& changed);

  // The result is valid until the next call.
  const Resolution& Watch(const PolicyKey& policy, const Sid& first);
  void Forget(const PolicyKey& policy);

  // The kernel's MPLS table has room for the label, and nobody else has a route for it.
  bool LabelIsFree(Label label) const;
  bool has_mpls() const { return platform_labels_ != 0; }

 private:
  struct Watched {
    Resolution resolution;
    Policies policies;
  };

  Resolution Resolve(const Sid& first);
  Resolution ResolveLabel(Label label) const;
  Resolution ResolveSid(const Address& sid);

  Fib& fib_;
  Marks marks_;
  absl::flat_hash_map<Label, std::vector<v1::RibFile::NextHop>> configured_;
  absl::flat_hash_set<Prefix> steered_;

  uint32_t platform_labels_ = 0;
  // Those that are usable.
  absl::flat_hash_map<std::string, uint32_t> links_by_name_;
  absl::flat_hash_set<uint32_t> links_;
  // Other programs' MPLS routes.
  absl::flat_hash_map<Label, std::vector<Leg>> labels_;
  // Wanted as binding SIDs while another program had them.
  mutable absl::flat_hash_set<Label> contested_;

  absl::flat_hash_map<Sid, Watched> watched_;
  absl::flat_hash_map<PolicyKey, std::vector<Sid>> watches_;
};

}  // namespace pcc::rib
