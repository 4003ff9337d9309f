// Turns PCEP's constraint objects into searches, and routes back into PCEP objects.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "deploy/lab_pce/search.h"
#include "pcep/wire/message.h"

namespace lab {

using Objects = std::vector<pcep::Object>;

inline constexpr uint8_t kMdd = pcep::metric_types::kDelayDifference;

// What is wanted between two nodes.
struct Demand {
  pcep::PathSetupType setup_type = pcep::PathSetupType::kRsvpTe;
  pcep::Address source;
  pcep::Address destination;
  Objects constraints;
  size_t paths = 1;  // at most
  std::optional<double> msd;
};

struct Plan {
  std::vector<Route> routes;  // empty if there is no solution, and then:
  uint32_t no_path_bits = 0;
  Objects unmet;
  std::string reason;
};

// The objects that restrict or rank routes.
bool IsConstraint(const pcep::Object& object);
// The first METRIC of that type which is, or is not, a bound.
const pcep::Metric* FindMetric(std::span<const pcep::Object> objects, uint8_t type, bool bound);

class Planner {
 public:
  explicit Planner(Topology topology) : topology_(std::move(topology)) {}
  Topology& topology() { return topology_; }

  // As many paths as are wanted and fit the delay-difference bound. If the bound leaves only one
  // of several, it is unmet.
  Plan Paths(const Demand& demand) const;
  // One route for each demand, diverse wherever an SVEC lists both of their `ids`. May be empty.
  std::vector<Route> DiversePaths(std::span<const Demand> demands, std::span<const uint32_t> ids,
                                  std::span<const pcep::Svec> sets) const;
  // One branch for each of `leaves` that is not moved to `unreachable`. Their constraints are
  // added to the tree's own.
  Plan Tree(const Demand& tree, std::span<const Demand> leaves,
            std::vector<pcep::Address>& unreachable) const;

  // The route after its first `skip` hops.
  std::vector<pcep::Subobject> Hops(const Demand& demand, const Route& route, size_t skip = 0);
  // Empty for a key that Hops() never gave out.
  std::vector<pcep::Subobject> Expand(const pcep::PathKeySubobject& key) const;
  // A metric of the routes together, if it is one that we can measure.
  std::optional<float> Evaluate(uint8_t metric_type, std::span<const Route> routes) const;
  std::string Describe(std::span<const Route> routes) const;  // "r1-r2-r3 (2000 us), ..."

  // Names us in path keys and monitoring replies.
  pcep::Address pce_id = pcep::Address::FromIpv4(0x7F000001);

 private:
  std::vector<Route> RoutesFor(const Demand& demand) const;
  bool CloseInDelay(const Demand& demand, const Route& a, const Route& b) const;
  Plan Solve(const Demand& demand,
             const std::function<std::vector<Route>(const Demand&)>& attempt) const;

  Topology topology_;
  std::vector<std::vector<pcep::Subobject>> hidden_;  // path key 1 first
};

}  // namespace lab
