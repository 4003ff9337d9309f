// What one policy wants of the kernel.
#pragma once

#include <vector>

#include "southbound/rib/kernel/messages.h"
#include "southbound/rib/policy/plan.h"

namespace pcc::rib {

struct Layout {
  // Binding SIDs, which get no explicit null label, and steered traffic, which may.
  std::vector<Target> bindings;
  SharedPrefixes prefixes;
  // A layout that is routed and has no legs drops its traffic.
  std::vector<Leg> legs;
  // False while the policy is down: it keeps its targets, but wants no routes for them.
  bool routed = false;
  bool ipv4_null = false;
  bool ipv6_null = false;
  bool from_pce = false;

  // The bindings, then the prefixes.
  size_t size() const { return bindings.size() + (prefixes ? prefixes->size() : 0); }
  Target operator[](size_t index) const {
    return index < bindings.size() ? bindings[index] : (*prefixes)[index - bindings.size()];
  }

  bool Binds(const Target& target) const;
  bool SameTargets(const Layout& other) const;
  bool SameRoutes(const Layout& other) const;
  // The route for one of the targets.
  Request Route(const Target& target, const Place& place, bool replace) const;
};

}  // namespace pcc::rib
