#include "deploy/lab_pce/search.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace lab {
namespace {

constexpr int kMaxSteps = 100'000;
constexpr double kUnreachable = std::numeric_limits<double>::infinity();

double Length(const Link& link, Measure measure) {
  if (measure == Measure::kHops) return 1;
  if (measure == Measure::kDelay) return link.delay_us;
  return measure == Measure::kTe ? link.te : link.igp;
}

bool Usable(const Link& link, const Query& query) {
  return link.up && link.bandwidth_bps >= query.bandwidth_bps &&
         (link.groups & query.exclude_any) == 0 &&
         (query.include_any == 0 || (link.groups & query.include_any) != 0) &&
         (link.groups & query.include_all) == query.include_all &&
         !query.excluded_nodes.contains(link.a) && !query.excluded_nodes.contains(link.b) &&
         std::ranges::none_of(link.srlgs,
                              [&](uint32_t srlg) { return query.excluded_srlgs.contains(srlg); });
}

// From every node to `query.to` over the usable links, by Bellman-Ford.
std::vector<double> Distances(const Topology& topology, const Query& query) {
  std::vector<double> distance(topology.nodes.size(), kUnreachable);
  distance[query.to] = 0;
  for (bool changed = true; std::exchange(changed, false);) {
    for (const Link& link : topology.links) {
      const auto [near, far] = std::minmax(
          link.a, link.b, [&](size_t a, size_t b) { return distance[a] < distance[b]; });
      const double through = distance[near] + Length(link, query.optimize);
      if (through >= distance[far] || !Usable(link, query)) continue;
      distance[far] = through;
      changed = true;
    }
  }
  return distance;
}

bool WithinBounds(const Topology& topology, const Route& route, const Query& query) {
  return std::ranges::all_of(query.bounds, [&](const auto& bound) {
    return Total(topology, route, bound.first) <= bound.second;
  });
}

bool Acceptable(const Topology& topology, const Route& route, const Query& query) {
  auto at = route.nodes.begin();
  for (const size_t node : query.via) at = std::find(at, route.nodes.end(), node);
  return at != route.nodes.end() &&
         (!query.max_segments || Segments(topology, route).size() <= *query.max_segments);
}

}  // namespace

double Total(const Topology& topology, const Route& route, Measure measure) {
  double total = 0;
  for (const size_t link : route.links) total += Length(topology.links[link], measure);
  return total;
}

std::vector<Segment> Segments(const Topology& topology, const Route& route) {
  std::vector<Segment> segments;
  for (size_t start = 0; start < route.links.size();) {
    const std::vector<double> distance = Distances(topology, {.to = route.nodes[start]});
    // Whether the IGP, from the start, reaches the end of this hop over that link and no other.
    const auto forced = [&](size_t hop) {
      const size_t node = route.nodes[hop + 1];
      for (size_t i = 0; i < topology.links.size(); ++i) {
        const Link& link = topology.links[i];
        const bool shortest = link.up && link.Touches(node) &&
                              distance[link.Across(node)] + link.igp == distance[node];
        if (shortest != (i == route.links[hop])) return false;
      }
      return true;
    };
    size_t end = start;
    while (end < route.links.size() && forced(end)) ++end;
    segments.push_back(end > start ? Segment{route.nodes[end]}
                                   : Segment{route.nodes[start + 1], route.links[start]});
    start = std::max(end, start + 1);
  }
  return segments;
}

// A*: partial routes are extended in the order of their cost plus the distance that remains.
std::vector<Route> Candidates(const Topology& topology, const Query& query, size_t limit) {
  const std::vector<double> remaining = Distances(topology, query);
  std::vector<Route> found;
  std::multimap<double, Route> open;
  if (query.from != query.to) open.emplace(0, Route{.nodes = {query.from}});
  for (int step = 0; step < kMaxSteps && !open.empty() && found.size() < limit; ++step) {
    Route route = std::move(open.extract(open.begin()).mapped());
    const size_t node = route.nodes.back();
    if (node == query.to) {
      if (Acceptable(topology, route, query)) found.push_back(std::move(route));
      continue;
    }
    for (size_t i = 0; i < topology.links.size(); ++i) {
      const Link& link = topology.links[i];
      const size_t next = link.Across(node);
      if (!link.Touches(node) || !Usable(link, query) || remaining[next] == kUnreachable ||
          std::ranges::count(route.nodes, next) != 0) {
        continue;
      }
      Route longer = route;
      longer.nodes.push_back(next);
      longer.links.push_back(i);
      longer.cost += Length(link, query.optimize);
      const double estimate = longer.cost + remaining[next];
      if (WithinBounds(topology, longer, query)) open.emplace(estimate, std::move(longer));
    }
  }
  return found;
}

// Branch and bound.
std::vector<Route> Choose(std::span<const std::vector<Route>> lists, const Compatible& compatible) {
  std::vector<Route> best;
  std::vector<const Route*> chosen;
  double best_cost = kUnreachable;
  int steps = 0;
  const auto extend = [&](const auto& self, double cost) -> void {
    const size_t j = chosen.size();
    if (j == lists.size()) {
      best_cost = cost;
      best.clear();
      for (const Route* route : chosen) best.push_back(*route);
      return;
    }
    for (const Route& route : lists[j]) {
      if (cost + route.cost >= best_cost || ++steps > kMaxSteps) return;
      size_t i = 0;
      while (i < j && compatible(i, *chosen[i], j, route)) ++i;
      if (i < j) continue;
      chosen.push_back(&route);
      self(self, cost + route.cost);
      chosen.pop_back();
    }
  };
  extend(extend, 0);
  return best;
}

}  // namespace lab
