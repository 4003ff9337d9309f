#include "deploy/lab_pce/requests.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "pcep/wire/codec.h"

namespace lab {
namespace {

using pcep::MessageType;

constexpr size_t kLeavesPerObject = 2000;  // fits a message with either family
constexpr size_t kFragmentBytes = 60'000;  // leaves room for the RP and the monitoring objects
constexpr uint16_t kMinimumCostPath = 1;   // objective functions: RFC 5541, RFC 8306
constexpr uint16_t kShortestPathTree = 7;

bool Lists(const pcep::Unit& set, uint32_t request_id) {
  return std::ranges::count(set.First<pcep::Svec>()->request_ids, request_id) != 0;
}

void AddAll(Objects& into, std::span<const pcep::Object> more) {
  into.insert(into.end(), more.begin(), more.end());
}

Objects NoPathObjects(const Plan& plan) {
  pcep::NoPath no_path{.unsatisfied_constraints = !plan.unmet.empty()};
  if (plan.no_path_bits != 0) no_path.vector = plan.no_path_bits;
  Objects objects = {no_path};
  // A set's constraints have no place in the answer to one request.
  std::ranges::copy_if(plan.unmet, std::back_inserter(objects), [](const pcep::Object& object) {
    return object.As<pcep::GlobalConstraints>() == nullptr;
  });
  return objects;
}

size_t EncodedSize(const pcep::Object& object) {
  pcep::Bytes bytes;
  pcep::Writer writer(bytes);
  Write(writer, object);
  return writer.size();
}

// The leaves of a tree. One that must stay as it is has its recorded route as a constraint.
std::vector<Demand> LeavesOf(std::span<const pcep::Object> objects) {
  std::vector<Demand> leaves;
  for (size_t i = 0; i < objects.size(); ++i) {
    const auto* ends = objects[i].As<pcep::P2mpEndPoints>();
    if (ends == nullptr || ends->leaf_type == pcep::LeafType::kRemove) continue;
    size_t next = i + 1;
    for (const pcep::Address& address : ends->destinations) {
      Demand& leaf = leaves.emplace_back(Demand{.destination = address});
      const auto* rro = next < objects.size() ? objects[next].As<pcep::Rro>() : nullptr;
      if (rro == nullptr || ends->leaf_type != pcep::LeafType::kUnchanged) continue;
      leaf.constraints.emplace_back(pcep::Iro{rro->subobjects});
      ++next;
    }
  }
  return leaves;
}

}  // namespace

void Requests::Handle(const pcep::Message& message) {
  std::vector<pcep::Unit> sets;
  std::vector<Request> requests;
  for (const pcep::Unit& unit : Split(message)) {
    if (unit.verdict.refused() || unit.fault() != nullptr) {
      const pcep::Error error = unit.fault() != nullptr ? *unit.fault() : unit.verdict.ToError();
      context_.log("refused a request: " + ToString(error));
      pcep::Message answer{MessageType::kPcErr};
      if (const auto* rp = unit.First<pcep::Rp>()) answer.Add(*rp);
      answer.Add(pcep::PcepError{error.code});
      context_.send(answer);
      if (unit.kind == pcep::UnitKind::kMonitoring) return;
    } else if (unit.kind == pcep::UnitKind::kSvec) {
      sets.push_back(unit);
    } else if (unit.kind == pcep::UnitKind::kRequest) {
      Admit(unit, requests);
    }
  }

  const auto start = std::chrono::steady_clock::now();
  SolveSets(sets, requests);
  for (Request& request : requests) {
    if (request.answer.empty()) SolveAlone(request);
  }
  const std::chrono::duration<double, std::milli> spent = std::chrono::steady_clock::now() - start;
  const double each = requests.empty() ? 0 : spent.count() / static_cast<double>(requests.size());
  if (!requests.empty()) {
    timing_ = {timing_.count + 1, timing_.count == 0 ? each : std::min(timing_.min, each),
               std::max(timing_.max, each), timing_.sum + each, timing_.squares + each * each};
  }
  last_milliseconds_ = each;

  if (message.type == MessageType::kPcMonReq) return ReplyToMonitoring(requests, message);
  Objects results = SetResults(sets, requests);
  for (const Request& request : requests) Reply(request, std::exchange(results, {}), message);
}

void Requests::Admit(const pcep::Unit& unit, std::vector<Request>& requests) {
  const pcep::Rp& rp = *unit.First<pcep::Rp>();
  AddAll(fragments_[rp.request_id], unit.objects);
  if (rp.fragmented) return;  // RFC 8306 3.13.1
  Request request{.rp = rp, .objects = std::move(fragments_.extract(rp.request_id).mapped())};
  request.demand = context_.DemandOf(rp.path_setup_type, request.objects);
  if (const auto* ends = unit.First<pcep::EndPoints>()) {
    request.demand.source = ends->source;
    request.demand.destination = ends->destination;
  }
  if (!rp.path_key && !context_.terms.Supports(request.demand.setup_type)) {  // RFC 8408 5
    context_.log(fmt::format("request {}: unsupported setup type", rp.request_id));
    context_.send(
        {MessageType::kPcErr, {rp, pcep::PcepError{pcep::errors::kUnsupportedPathSetupType}}});
  } else if (overload_) {  // RFC 5440 7.14
    context_.log(fmt::format("request {}: turned away, overloaded", rp.request_id));
    context_.send({MessageType::kPcNtf,
                   {rp, pcep::Notification{pcep::notifications::kOverloaded, overload_}}});
  } else {
    requests.push_back(std::move(request));
  }
}

// All sets of a message are solved as one, since they may overlap.
void Requests::SolveSets(std::span<const pcep::Unit> sets, std::vector<Request>& requests) {
  std::vector<pcep::Svec> svecs;
  for (const pcep::Unit& set : sets) svecs.push_back(*set.First<pcep::Svec>());
  std::vector<Request*> members;
  std::vector<Demand> demands;
  std::vector<uint32_t> ids;
  for (Request& request : requests) {
    bool member = false;
    for (const pcep::Unit& set : sets) {
      if (!Lists(set, request.rp.request_id)) continue;
      member = true;
      AddAll(request.demand.constraints, context_.DemandOf({}, set.objects).constraints);
    }
    if (!member || request.rp.p2mp || request.rp.path_key) continue;
    request.demand.paths = 1;
    members.push_back(&request);
    demands.push_back(request.demand);
    ids.push_back(request.rp.request_id);
  }
  const std::vector<Route> routes = context_.planner.DiversePaths(demands, ids, svecs);
  for (size_t i = 0; i < members.size(); ++i) {
    Plan plan = routes.empty() ? context_.planner.Paths(demands[i]) : Plan{.routes = {routes[i]}};
    if (routes.empty() && !plan.routes.empty()) {
      plan = {.no_path_bits = pcep::no_path_bits::kNoGlobalSolution,
              .reason = "its set has no solution"};
    }
    AnswerPaths(*members[i], plan);
  }
}

void Requests::SolveAlone(Request& request) {
  if (request.rp.path_key) return ExpandKey(request);
  if (request.rp.p2mp) return SolveTree(request);
  Plan plan = context_.planner.Paths(request.demand);
  // RFC 5440 7.16: split the bandwidth evenly, over as few paths as will carry it.
  const auto* balance = pcep::First<pcep::LoadBalancing>(request.objects);
  for (int count = 2; balance != nullptr && count <= balance->max_lsps; ++count) {
    if (!plan.routes.empty()) break;
    Demand split = request.demand;
    const auto whole = std::ranges::find(split.constraints, pcep::ObjectClass::kBandwidth,
                                         &pcep::Object::object_class);
    if (whole == split.constraints.end()) break;
    float& share = whole->As<pcep::Bandwidth>()->bytes_per_second;
    share /= static_cast<float>(count);
    if (share < balance->min_bandwidth) break;
    std::vector<Route> routes = context_.planner.DiversePaths(
        std::vector(count, split), std::vector<uint32_t>(count),
        std::vector{pcep::Svec{.link_diverse = true, .request_ids = {0}}});
    if (routes.empty()) continue;
    plan = {.routes = std::move(routes)};
    request.demand = split;
  }
  AnswerPaths(request, plan);
}

void Requests::AnswerPaths(Request& request, const Plan& plan) {
  const Demand& demand = request.demand;
  Planner& planner = context_.planner;
  context_.log(
      fmt::format("request {} to {}: {}", request.rp.request_id, demand.destination.ToString(),
                  plan.routes.empty() ? "no path, " + plan.reason : planner.Describe(plan.routes)));
  request.routes = plan.routes;
  if (plan.routes.empty()) request.answer = NoPathObjects(plan);
  uint32_t path_id = 0;
  const bool multipath = demand.paths > 1 && plan.routes.size() > 1;
  for (const Route& route : plan.routes) {
    if (multipath) request.answer.emplace_back(pcep::PathAttrib{.path_id = ++path_id});
    request.answer.emplace_back(pcep::Ero{planner.Hops(demand, route)});
    if (request.rp.supply_objective_function) {
      request.answer.emplace_back(pcep::ObjectiveFunction{kMinimumCostPath});
    }
    if (const auto* bandwidth = pcep::First<pcep::Bandwidth>(demand.constraints)) {
      request.answer.emplace_back(*bandwidth);
    }
    AddMetrics(request.objects, {&route, 1}, false, request.answer);
  }
  if (plan.routes.size() > 1) AddMetrics(request.objects, plan.routes, true, request.answer);
}

void Requests::SolveTree(Request& request) {
  Planner& planner = context_.planner;
  const auto* ends = pcep::First<pcep::P2mpEndPoints>(request.objects);
  if (ends != nullptr) request.demand.source = ends->source;
  std::vector<pcep::Address> unreachable;
  Plan plan = planner.Tree(request.demand, LeavesOf(request.objects), unreachable);
  context_.log(fmt::format(
      "request {} for a tree: {}; {} leaves unreachable", request.rp.request_id,
      plan.routes.empty() ? plan.reason : planner.Describe(plan.routes), unreachable.size()));
  request.rp.ero_compression &= request.demand.setup_type == pcep::PathSetupType::kRsvpTe;
  for (size_t i = 0; i < plan.routes.size(); ++i) {
    const Route& route = plan.routes[i];
    size_t shared = 0;  // links with an earlier branch, which a SERO leaves out (RFC 8306 3.2)
    for (size_t earlier = 0; request.rp.ero_compression && earlier < i; ++earlier) {
      const auto fork = std::ranges::mismatch(route.links, plan.routes[earlier].links).in1;
      shared = std::max<size_t>(shared, fork - route.links.begin());
    }
    if (shared == 0) {
      request.answer.emplace_back(pcep::Ero{planner.Hops(request.demand, route)});
    } else {
      request.answer.emplace_back(pcep::Sero{planner.Hops(request.demand, route, shared - 1)});
    }
  }

  // RFC 8306 3.5: NO-PATH, then the unreachable leaves, then the attributes.
  if (!unreachable.empty()) plan.no_path_bits |= pcep::no_path_bits::kLeavesUnreachable;
  const Objects failure = NoPathObjects(plan);
  if (plan.routes.empty() || !unreachable.empty()) request.answer.push_back(failure.front());
  for (size_t at = 0; at < unreachable.size(); at += kLeavesPerObject) {
    const auto part =
        std::span(unreachable).subspan(at, std::min(kLeavesPerObject, unreachable.size() - at));
    request.answer.emplace_back(pcep::UnreachDestination{{part.begin(), part.end()}});
  }
  AddAll(request.answer, std::span(failure).subspan(1));
  if (request.rp.supply_objective_function && !plan.routes.empty()) {
    request.answer.emplace_back(pcep::ObjectiveFunction{kShortestPathTree});
  }
  AddMetrics(request.objects, plan.routes, false, request.answer);
  if (plan.routes.size() > 1) AddMetrics(request.objects, plan.routes, true, request.answer);
}

void Requests::ExpandKey(Request& request) {
  const auto* object = pcep::First<pcep::PathKey>(request.objects);
  const auto* key = object == nullptr || object->subobjects.empty()
                        ? nullptr
                        : std::get_if<pcep::PathKeySubobject>(&object->subobjects.front());
  pcep::Ero ero;
  if (key != nullptr) ero.subobjects = context_.planner.Expand(*key);
  context_.log(fmt::format("request {} for a path key: {} hops", request.rp.request_id,
                           ero.subobjects.size()));
  request.answer =
      ero.subobjects.empty()
          ? NoPathObjects({.no_path_bits = pcep::no_path_bits::kPathKeyExpansionFailed})
          : Objects{std::move(ero)};
}

// RFC 5440 7.8: the values that were asked for with the C flag; either the delay difference, which
// belongs to all paths together, or the others.
void Requests::AddMetrics(std::span<const pcep::Object> asked, std::span<const Route> routes,
                          bool mdd, Objects& into) const {
  std::set<uint8_t> given;
  for (const pcep::Object& object : asked) {
    const auto* metric = object.As<pcep::Metric>();
    if (metric == nullptr || !metric->computed || (metric->type == kMdd) != mdd) continue;
    const auto value = context_.planner.Evaluate(metric->type, routes);
    if (value && given.insert(metric->type).second) {
      into.emplace_back(pcep::Metric{.type = metric->type, .value = *value, .computed = true});
    }
  }
}

Objects Requests::SetResults(std::span<const pcep::Unit> sets,
                             std::span<const Request> requests) const {
  Objects results;
  for (const pcep::Unit& set : sets) {
    std::vector<Route> routes;
    for (const Request& request : requests) {
      if (!Lists(set, request.rp.request_id)) continue;
      routes.insert(routes.end(), request.routes.begin(), request.routes.end());
    }
    results.emplace_back(*set.First<pcep::Svec>());
    AddMetrics(set.objects, routes, false, results);
  }
  return results;
}

Objects Requests::Health(const pcep::Monitoring& asked, bool specific) const {
  const auto whole = [](double value) {
    return static_cast<uint32_t>(std::lround(std::max(0.0, value)));
  };
  const double mean = timing_.sum / std::max(1.0, timing_.count);
  Objects objects = {pcep::PceId{context_.planner.pce_id}};
  // The grammar wants at least one metric after a PCE-ID.
  if (asked.processing_time || !overload_) {
    objects.emplace_back(pcep::ProcTime{
        .current = specific ? whole(last_milliseconds_) : 0,
        .min = whole(timing_.min),
        .max = whole(timing_.max),
        .average = whole(mean),
        .variance = whole(timing_.squares / std::max(1.0, timing_.count) - mean * mean)});
  }
  if (overload_) objects.emplace_back(pcep::Overload{*overload_});
  return objects;
}

void Requests::ReplyToMonitoring(std::span<const Request> requests, const pcep::Message& question) {
  const Objects head = MonitoringHead(question);
  const bool general = question.First<pcep::Rp>() == nullptr;
  if (head.empty() || (!general && requests.empty())) return;
  const pcep::Monitoring& asked = *question.First<pcep::Monitoring>();
  pcep::Message reply{MessageType::kPcMonRep, head};
  if (general) AddAll(reply.objects, Health(asked, false));
  for (const Request& request : requests) {
    reply.Add(request.rp, pcep::kMandatory);
    AddAll(reply.objects, Health(asked, true));
  }
  context_.log(fmt::format("monitoring request {} answered", asked.monitoring_id));
  context_.send(reply);
}

Objects Requests::MonitoringHead(const pcep::Message& question) const {
  const auto* asked = question.First<pcep::Monitoring>();
  const auto* pcc = question.First<pcep::PccIdReq>();
  if (asked == nullptr || pcc == nullptr) return {};
  pcep::Monitoring echo = *asked;
  // RFC 5886 4.1: we cannot pass the question along a chain.
  echo.incomplete = std::ranges::any_of(question.objects, [&](const pcep::Object& object) {
    const auto* pce = object.As<pcep::PceId>();
    return pce != nullptr && pce->address != context_.planner.pce_id;
  });
  return {echo, *pcc};
}

void Requests::Reply(const Request& request, Objects sets, const pcep::Message& question) {
  pcep::Message reply{MessageType::kPcRep, std::move(sets)};
  size_t rp_at = reply.objects.size();
  reply.Add(request.rp, pcep::kMandatory);
  if (const auto* lsp = pcep::First<pcep::Lsp>(request.objects)) reply.Add(*lsp);  // RFC 8231 6.5
  const Objects monitoring = MonitoringHead(question);
  AddAll(reply.objects, monitoring);
  size_t size = 0;
  for (const pcep::Object& object : request.answer) {
    // RFC 8306 3.13.2; a reply has one UNREACH-DESTINATION at most (3.14).
    const bool second_list = object.As<pcep::UnreachDestination>() != nullptr &&
                             reply.First<pcep::UnreachDestination>() != nullptr;
    size += EncodedSize(object);
    if (request.rp.p2mp && (size > kFragmentBytes || second_list)) {
      reply.objects[rp_at].As<pcep::Rp>()->fragmented = true;
      context_.send(reply);
      reply.objects = {{request.rp, pcep::kMandatory}};
      if (second_list) reply.Add(*pcep::First<pcep::NoPath>(request.answer));
      rp_at = 0;
      size = EncodedSize(object);
    }
    reply.objects.push_back(object);
  }
  if (!monitoring.empty()) AddAll(reply.objects, Health(*question.First<pcep::Monitoring>(), true));
  context_.send(reply);
}

void Requests::SetOverload(std::optional<uint16_t> seconds) {
  overload_ = seconds;
  const auto code =
      seconds ? pcep::notifications::kOverloaded : pcep::notifications::kNoLongerOverloaded;
  context_.send({MessageType::kPcNtf, {pcep::Notification{code, seconds}}});
  context_.log(seconds ? fmt::format("overloaded for {} s", *seconds) : "load is normal again");
}

}  // namespace lab
