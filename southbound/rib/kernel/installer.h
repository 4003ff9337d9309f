// Keeps the kernel's routes equal to what each policy wants, and leaves all others alone.
//
// A change first makes its next hops, then moves each route to them in one request, and only then
// deletes the old next hops. No route is ever missing in between.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <expected>
#include <optional>
#include <string>
#include <vector>

#include "southbound/rib/kernel/fib.h"
#include "southbound/rib/kernel/resolver.h"

namespace pcc::rib {

// One policy's routes.
struct Layout {
  // Steered traffic, which may get an explicit null label, and binding SIDs, which do not.
  std::vector<Prefix> prefixes;
  std::vector<Target> bindings;
  // With none, traffic is dropped.
  std::vector<Leg> legs;
  bool ipv4_null = false;
  bool ipv6_null = false;
  bool from_pce = false;

  bool operator==(const Layout&) const = default;
};

class Installer {
 public:
  using Done = std::expected<void, std::string>;

  Installer(Fib& fib, const Marks& marks) : fib_(fib), marks_(marks) {}

  // Takes stock of the routes and next hops that bear our marks, and adds the policies that have
  // lost some. What the first call finds is inherited from an earlier process.
  std::expected<void, KernelError> Audit(bool mpls, Resolver::Policies& damaged);
  // After a failure the routes are a mix of old and new until the next call.
  Done Install(const PolicyKey& policy, Layout layout);

  bool has_inheritance() const { return !inherited_nexthops_.empty() || inherited_routes_; }
  // The route is inherited, and follows a PCE's path.
  bool InheritedFromPce(const Target& target) const;
  // Deletes what is inherited and that no policy has taken over; returns how many routes.
  size_t Sweep();

 private:
  struct Installed {
    // Absent if the kernel may differ from it.
    std::optional<Layout> layout;
    absl::flat_hash_set<Target> targets;
    // Groups come after their members.
    std::vector<uint32_t> nexthops;
  };
  struct OwnRoute {
    uint8_t protocol = 0;
    // Absent while the route is inherited.
    std::optional<PolicyKey> policy;
  };

  Done PutRoutes(const PolicyKey& policy, const Layout& layout, Installed& installed,
                 absl::flat_hash_set<Target>& wanted);
  std::expected<uint32_t, KernelError> MakeNexthop(const Layout& layout, Fib::Use use,
                                                   Installed& installed);
  void DeleteRoute(const Target& target, uint8_t protocol);

  Fib& fib_;
  const Marks marks_;
  absl::flat_hash_map<PolicyKey, Installed> policies_;
  absl::flat_hash_map<Target, OwnRoute> routes_;
  std::vector<uint32_t> inherited_nexthops_;
  bool inherited_routes_ = false;
  bool audited_ = false;
  uint32_t next_id_ = 0;
};

}  // namespace pcc::rib
