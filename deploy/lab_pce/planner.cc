#include "deploy/lab_pce/planner.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace lab {
namespace {

using pcep::PathSetupType;
namespace metrics = pcep::metric_types;

// A link's adjacency SIDs are these plus its position in the topology.
constexpr uint32_t kFirstAdjacencyLabel = 24000;
constexpr uint16_t kFirstAdjacencyFunction = 0xE000;
constexpr uint16_t kBehaviorEnd = 1;  // RFC 8986
constexpr uint16_t kBehaviorEndX = 5;

std::optional<Measure> MeasureOf(uint8_t metric_type) {
  static const std::map<uint8_t, Measure> kMeasures = {
      {metrics::kIgp, Measure::kIgp},           {metrics::kTe, Measure::kTe},
      {metrics::kHopCount, Measure::kHops},     {metrics::kDelay, Measure::kDelay},
      {metrics::kP2mpIgp, Measure::kIgp},       {metrics::kP2mpTe, Measure::kTe},
      {metrics::kP2mpHopCount, Measure::kHops}, {metrics::kP2mpDelay, Measure::kDelay},
      {metrics::kCumulativeIgp, Measure::kIgp}, {metrics::kCumulativeTe, Measure::kTe}};
  const auto found = kMeasures.find(metric_type);
  return found == kMeasures.end() ? std::nullopt : std::optional(found->second);
}

bool Covers(const pcep::PrefixSubobject& prefix, const pcep::Address& address) {
  if (prefix.address.family() != address.family()) return false;
  for (size_t bit = 0; bit < std::min<size_t>(prefix.prefix_length, address.bytes().size() * 8);
       ++bit) {
    const int difference = prefix.address.bytes()[bit / 8] ^ address.bytes()[bit / 8];
    if ((difference & 0x80 >> bit % 8) != 0) return false;
  }
  return true;
}

bool Names(const pcep::Subobject& hop, const Node& node) {
  if (const auto* prefix = std::get_if<pcep::PrefixSubobject>(&hop)) {
    return Covers(*prefix, node.ipv4) || Covers(*prefix, node.ipv6);
  }
  if (const auto* sr = std::get_if<pcep::SrSubobject>(&hop)) return sr->label() == node.label;
  const auto* srv6 = std::get_if<pcep::Srv6Subobject>(&hop);
  return srv6 != nullptr && srv6->sid.is_set() && srv6->sid == node.sid;
}

void Tighten(std::map<Measure, double>& bounds, Measure measure, double limit) {
  double& bound = bounds.try_emplace(measure, limit).first->second;
  bound = std::min(bound, limit);
}

void Constrain(const Topology& topology, const pcep::Object& object, Query& query) {
  const std::vector<Node>& nodes = topology.nodes;
  if (const auto* bandwidth = object.As<pcep::Bandwidth>()) {
    query.bandwidth_bps = bandwidth->bytes_per_second * 8.0 * (1 - 1e-6);  // a float's rounding
  } else if (const auto* lspa = object.As<pcep::Lspa>()) {
    query.exclude_any = lspa->exclude_any;
    query.include_any = lspa->include_any;
    query.include_all = lspa->include_all;
  } else if (const auto* metric = object.As<pcep::Metric>(); metric != nullptr && metric->bound) {
    if (const auto measure = MeasureOf(metric->type))
      Tighten(query.bounds, *measure, metric->value);
    if (metric->type == metrics::kSidDepth) {
      query.max_segments = std::min<double>(metric->value, query.max_segments.value_or(255));
    }
  } else if (const auto* global = object.As<pcep::GlobalConstraints>()) {
    if (global->max_hops != 0) Tighten(query.bounds, Measure::kHops, global->max_hops);
  } else if (const auto* iro = object.As<pcep::Iro>()) {
    // A hop that we do not know gets a position that no route passes.
    for (const pcep::Subobject& hop : iro->subobjects) {
      const auto named = [&](const Node& node) { return Names(hop, node); };
      query.via.push_back(std::ranges::find_if(nodes, named) - nodes.begin());
    }
  } else if (const auto* xro = object.As<pcep::Xro>()) {
    for (const pcep::Subobject& hop : xro->subobjects) {
      if (const auto* srlg = std::get_if<pcep::SrlgSubobject>(&hop)) {
        query.excluded_srlgs.insert(srlg->srlg);
      }
      for (size_t i = 0; i < nodes.size(); ++i) {
        if (Names(hop, nodes[i])) query.excluded_nodes.insert(i);
      }
    }
  }
}

std::string ConstraintName(const pcep::Object& object) {
  const auto* metric = object.As<pcep::Metric>();
  if (metric == nullptr) return std::string(pcep::Name(object.object_class()));
  return metric->type == kMdd ? "delay difference" : fmt::format("METRIC {}", metric->type);
}

template <typename Range>
bool Intersect(const Range& a, const Range& b) {
  return std::ranges::find_first_of(a, b) != a.end();
}

bool Diverse(const Topology& topology, const pcep::Svec& set, const Route& a, const Route& b) {
  const auto transit = [](const Route& route) {
    return std::span(route.nodes).subspan(1, route.nodes.size() - 2);
  };
  const auto srlgs = [&](const Route& route) {
    std::set<uint32_t> all;
    for (const size_t link : route.links) {
      all.insert(topology.links[link].srlgs.begin(), topology.links[link].srlgs.end());
    }
    return all;
  };
  const bool any = set.link_diverse || set.node_diverse || set.srlg_diverse;
  return !(any && Intersect(a.links, b.links)) &&
         !(set.node_diverse && Intersect(transit(a), transit(b))) &&
         !(set.srlg_diverse && Intersect(srlgs(a), srlgs(b)));
}

// Two branches of a tree part once, at a node that may branch, and never meet again.
bool FormTree(const Topology& topology, const pcep::Bnc* bnc, const Route& a, const Route& b) {
  const size_t shared = std::ranges::mismatch(a.links, b.links).in1 - a.links.begin();
  if (Intersect(std::span(a.nodes).subspan(shared + 1), std::span(b.nodes).subspan(shared + 1))) {
    return false;
  }
  if (bnc == nullptr || shared == a.links.size() || shared == b.links.size()) return true;
  const Node& fork = topology.nodes[a.nodes[shared]];
  return bnc->non_branch !=
         std::ranges::any_of(bnc->subobjects, [&](const auto& hop) { return Names(hop, fork); });
}

pcep::Subobject SrHop(const Topology& topology, const Segment& segment) {
  if (segment.link) return pcep::SrSubobject::FromLabel(kFirstAdjacencyLabel + *segment.link);
  auto hop = pcep::SrSubobject::FromLabel(topology.nodes[segment.node].label);
  hop.nai = {pcep::NaiType::kIpv4Node, topology.nodes[segment.node].ipv4};
  return hop;
}

pcep::Subobject Srv6Hop(const Topology& topology, const Segment& segment) {
  if (!segment.link) {
    return pcep::Srv6Subobject{.sid = topology.nodes[segment.node].sid, .behavior = kBehaviorEnd};
  }
  const Node& owner = topology.nodes[topology.links[*segment.link].Across(segment.node)];
  std::array<uint8_t, 16> sid{};
  std::ranges::copy(owner.sid.bytes(), sid.begin());
  const uint16_t function = kFirstAdjacencyFunction + *segment.link;
  sid[6] = function >> 8;
  sid[7] = function & 0xFF;
  return pcep::Srv6Subobject{.sid = pcep::Address::FromBytes(sid), .behavior = kBehaviorEndX};
}

}  // namespace

bool IsConstraint(const pcep::Object& object) {
  using enum pcep::ObjectClass;
  if (const auto* bandwidth = object.As<pcep::Bandwidth>()) return !bandwidth->existing;
  const pcep::ObjectClass kind = object.object_class();
  return kind == kMetric || kind == kLspa || kind == kIro || kind == kXro || kind == kBnc ||
         kind == kGlobalConstraints;
}

const pcep::Metric* FindMetric(std::span<const pcep::Object> objects, uint8_t type, bool bound) {
  for (const pcep::Object& object : objects) {
    const auto* metric = object.As<pcep::Metric>();
    if (metric != nullptr && metric->type == type && metric->bound == bound) return metric;
  }
  return nullptr;
}

std::vector<Route> Planner::RoutesFor(const Demand& demand) const {
  const auto from = topology_.FindNode(demand.source);
  const auto to = topology_.FindNode(demand.destination);
  if (!from || !to) return {};
  Query query{.from = *from, .to = *to, .max_segments = demand.msd};
  std::optional<Measure> optimize;
  for (const pcep::Object& object : demand.constraints) {
    Constrain(topology_, object, query);
    const auto* metric = object.As<pcep::Metric>();
    if (metric != nullptr && !metric->bound && !optimize) optimize = MeasureOf(metric->type);
  }
  query.optimize = optimize.value_or(Measure::kIgp);
  for (size_t i = 0; i < topology_.nodes.size(); ++i) {
    const bool lacks_srv6 = !topology_.nodes[i].sid.is_set();
    if (demand.setup_type == PathSetupType::kSrv6 && lacks_srv6) query.excluded_nodes.insert(i);
  }
  return Candidates(topology_, query);
}

bool Planner::CloseInDelay(const Demand& demand, const Route& a, const Route& b) const {
  const pcep::Metric* bound = FindMetric(demand.constraints, kMdd, true);
  return bound == nullptr || std::abs(Total(topology_, a, Measure::kDelay) -
                                      Total(topology_, b, Measure::kDelay)) <= bound->value;
}

// A failure is blamed on each constraint without which there would be a solution, or else on all.
Plan Planner::Solve(const Demand& demand,
                    const std::function<std::vector<Route>(const Demand&)>& attempt) const {
  Plan plan{.routes = attempt(demand)};
  if (!plan.routes.empty()) return plan;
  Demand relaxed = demand;
  relaxed.constraints.clear();
  if (attempt(relaxed).empty()) {
    relaxed.msd.reset();
    plan.reason = attempt(relaxed).empty() ? "no route" : "every route exceeds the MSD";
    return plan;
  }
  const auto ranks_only = [](const pcep::Object& object) {
    return object.As<pcep::Metric>() != nullptr && !object.As<pcep::Metric>()->bound;
  };
  for (size_t i = 0; i < demand.constraints.size(); ++i) {
    relaxed.constraints = demand.constraints;
    relaxed.constraints.erase(relaxed.constraints.begin() + static_cast<ptrdiff_t>(i));
    if (!attempt(relaxed).empty()) plan.unmet.push_back(demand.constraints[i]);
  }
  if (plan.unmet.empty()) plan.unmet = demand.constraints;
  std::erase_if(plan.unmet, ranks_only);
  std::vector<std::string> names;
  for (const pcep::Object& object : plan.unmet) names.push_back(ConstraintName(object));
  plan.reason = fmt::format("cannot meet {}", fmt::join(names, ", "));
  return plan;
}

Plan Planner::Paths(const Demand& demand) const {
  if (!topology_.FindNode(demand.source)) {
    return {.no_path_bits = pcep::no_path_bits::kUnknownSource, .reason = "unknown source"};
  }
  if (!topology_.FindNode(demand.destination)) {
    return {.no_path_bits = pcep::no_path_bits::kUnknownDestination,
            .reason = "unknown destination"};
  }
  return Solve(demand, [this](const Demand& tried) {
    const std::vector<Route> routes = RoutesFor(tried);
    const size_t most = std::min(tried.paths, routes.size());
    if (most <= 1) return std::vector(routes.begin(), routes.begin() + (most == 1 ? 1 : 0));
    // Keeping a set in one order rules out both repeats and permutations.
    const auto compatible = [&](size_t, const Route& a, size_t, const Route& b) {
      return std::tie(a.cost, a.links) < std::tie(b.cost, b.links) && CloseInDelay(tried, a, b);
    };
    std::vector<Route> chosen;
    for (size_t count = most; count > 1 && chosen.empty(); --count) {
      chosen = Choose(std::vector(count, routes), compatible);
    }
    return chosen;
  });
}

std::vector<Route> Planner::DiversePaths(std::span<const Demand> demands,
                                         std::span<const uint32_t> ids,
                                         std::span<const pcep::Svec> sets) const {
  std::vector<std::vector<Route>> lists;
  for (const Demand& demand : demands) lists.push_back(RoutesFor(demand));
  return Choose(lists, [&](size_t i, const Route& a, size_t j, const Route& b) {
    return std::ranges::all_of(sets, [&](const pcep::Svec& set) {
      return std::ranges::count(set.request_ids, ids[i]) == 0 ||
             std::ranges::count(set.request_ids, ids[j]) == 0 || Diverse(topology_, set, a, b);
    });
  });
}

Plan Planner::Tree(const Demand& tree, std::span<const Demand> leaves,
                   std::vector<pcep::Address>& unreachable) const {
  const auto routes_to = [this](const Demand& leaf, Demand shared) {
    shared.destination = leaf.destination;
    std::ranges::copy(leaf.constraints, std::back_inserter(shared.constraints));
    return RoutesFor(shared);
  };
  std::vector<Demand> reachable;
  for (const Demand& leaf : leaves) {
    if (routes_to(leaf, tree).empty()) {
      unreachable.push_back(leaf.destination);
    } else if (std::ranges::count(reachable, leaf.destination, &Demand::destination) == 0) {
      reachable.push_back(leaf);
    }
  }
  return Solve(tree, [&](const Demand& tried) {
    std::vector<std::vector<Route>> lists;
    lists.reserve(reachable.size());
    for (const Demand& leaf : reachable) lists.push_back(routes_to(leaf, tried));
    const auto* bnc = pcep::First<pcep::Bnc>(tried.constraints);
    return Choose(lists, [&](size_t, const Route& a, size_t, const Route& b) {
      return FormTree(topology_, bnc, a, b) && CloseInDelay(tried, a, b);
    });
  });
}

std::vector<pcep::Subobject> Planner::Hops(const Demand& demand, const Route& route, size_t skip) {
  std::vector<pcep::Subobject> hops;
  if (demand.setup_type != PathSetupType::kRsvpTe) {
    const auto encode = demand.setup_type == PathSetupType::kSrv6 ? Srv6Hop : SrHop;
    for (const Segment& step : Segments(topology_, route)) hops.push_back(encode(topology_, step));
    return hops;
  }
  std::vector<pcep::Subobject> secret;
  for (size_t i = skip + 1; i < route.nodes.size(); ++i) {
    const Node& node = topology_.nodes[route.nodes[i]];
    const bool ipv6 = demand.source.is_ipv6() && node.ipv6.is_set();
    const pcep::PrefixSubobject hop{.address = ipv6 ? node.ipv6 : node.ipv4,
                                    .prefix_length = static_cast<uint8_t>(ipv6 ? 128 : 32)};
    if (node.confidential && i + 1 < route.nodes.size()) {
      secret.emplace_back(hop);
      continue;
    }
    if (!secret.empty()) {
      const size_t index = std::ranges::find(hidden_, secret) - hidden_.begin();
      if (index == hidden_.size()) hidden_.push_back(secret);
      hops.emplace_back(
          pcep::PathKeySubobject{.path_key = static_cast<uint16_t>(index + 1), .pce_id = pce_id});
      secret.clear();
    }
    hops.emplace_back(hop);
  }
  return hops;
}

std::vector<pcep::Subobject> Planner::Expand(const pcep::PathKeySubobject& key) const {
  if (key.pce_id != pce_id || key.path_key == 0 || key.path_key > hidden_.size()) return {};
  return hidden_[key.path_key - 1];
}

std::optional<float> Planner::Evaluate(uint8_t metric_type, std::span<const Route> routes) const {
  const auto measure = metric_type == kMdd ? Measure::kDelay : MeasureOf(metric_type);
  if (routes.empty() || (!measure && metric_type != metrics::kSidDepth)) return std::nullopt;
  std::multiset<double> values;
  std::set<size_t> tree;
  double sum = 0;
  for (const Route& route : routes) {
    sum += *values.insert(measure ? Total(topology_, route, *measure)
                                  : static_cast<double>(Segments(topology_, route).size()));
    tree.insert(route.links.begin(), route.links.end());
  }
  if (metric_type == kMdd) return *values.rbegin() - *values.begin();
  if (metric_type == metrics::kCumulativeIgp || metric_type == metrics::kCumulativeTe) return sum;
  if (metric_type >= metrics::kP2mpIgp && metric_type <= metrics::kP2mpHopCount) {
    return Total(topology_, {.links = {tree.begin(), tree.end()}}, *measure);  // RFC 8306 3.6.2
  }
  return *values.rbegin();
}

std::string Planner::Describe(std::span<const Route> routes) const {
  std::vector<std::string> texts;
  for (const Route& route : routes) {
    std::vector<std::string_view> names;
    names.reserve(route.nodes.size());
    for (const size_t node : route.nodes) names.emplace_back(topology_.nodes[node].name);
    texts.push_back(
        fmt::format("{} ({} us)", fmt::join(names, "-"), Total(topology_, route, Measure::kDelay)));
  }
  return fmt::format("{}", fmt::join(texts, ", "));
}

}  // namespace lab
