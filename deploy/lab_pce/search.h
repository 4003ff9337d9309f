// Path computation in two steps: list the cheapest routes that meet each query, then choose one
// from each list so that every pair goes together. Path sets, diverse paths and trees differ only
// in that last test. Both steps give up after a fixed amount of work, ample for a lab's topology.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "deploy/lab_pce/topology.h"

namespace lab {

enum class Measure : uint8_t { kIgp, kTe, kHops, kDelay };

struct Route {
  std::vector<size_t> nodes;  // from the head to the tail
  std::vector<size_t> links;
  double cost = 0;  // in the measure that was optimised
};

double Total(const Topology& topology, const Route& route, Measure measure);

// One SID: to `node` by the IGP, or over `link` if that is set.
struct Segment {
  size_t node;
  std::optional<size_t> link;
};

// The fewest segments that keep traffic on the route. A node SID covers a stretch only if that is
// the IGP's one shortest path.
std::vector<Segment> Segments(const Topology& topology, const Route& route);

struct Query {
  size_t from = 0;
  size_t to = 0;
  Measure optimize = Measure::kIgp;
  std::map<Measure, double> bounds;
  double bandwidth_bps = 0;
  uint32_t exclude_any = 0;
  uint32_t include_any = 0;
  uint32_t include_all = 0;
  std::vector<size_t> via;  // in order
  std::set<size_t> excluded_nodes;
  std::set<uint32_t> excluded_srlgs;
  std::optional<double> max_segments;
};

// Loop-free routes that meet the query, cheapest first.
std::vector<Route> Candidates(const Topology& topology, const Query& query, size_t limit = 32);

// `a` is the choice from list `i` and `b` from list `j`, where i < j.
using Compatible = std::function<bool(size_t i, const Route& a, size_t j, const Route& b)>;

// The cheapest compatible choice of one route from each list, or none.
std::vector<Route> Choose(std::span<const std::vector<Route>> lists, const Compatible& compatible);

}  // namespace lab
