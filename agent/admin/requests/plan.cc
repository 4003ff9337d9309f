#include "agent/admin/requests/plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <span>
#include <utility>

#include "agent/model/try.h"
#include "agent/translate/constraints.h"
#include "agent/translate/routes.h"
#include "pcep/grammar/grammar.h"
#include "pcep/wire/codec.h"

namespace pcc::requests {
namespace {

using Objects = std::vector<pcep::Object>;

constexpr size_t kMessageRoom = pcep::kMaxMessageSize - pcep::kHeaderSize;

size_t WireSize(std::span<const pcep::Object> objects) {
  pcep::Bytes scratch;
  pcep::Writer writer(scratch);
  for (const pcep::Object& object : objects) pcep::Write(writer, object);
  return writer.size();
}

// The size of a P2MP END-POINTS object before its addresses.
constexpr size_t kLeafHeaderSize = pcep::kHeaderSize + sizeof(pcep::LeafType);

size_t LeavesSize(const Question& tree) {
  size_t size = 0;
  for (const LeafGroup& group : tree.leaves) {
    const pcep::P2mpEndPoints& leaves = group.end_points;
    size += kLeafHeaderSize + (1 + leaves.destinations.size()) * leaves.source.bytes().size();
    for (const pcep::Rro& route : group.routes) {
      size += pcep::kHeaderSize + pcep::EncodeSubobjects(route.subobjects).size();
    }
  }
  return size;
}

// Fills messages with units, in order.
class Packer {
 public:
  Packer(pcep::MessageType type, const InquiryContext& context)
      : type_(type), order_(context.draft_order ? pcep::Order::kDraft : pcep::Order::kPublished) {
    StartMessage();
  }

  std::expected<void, FieldError> Add(pcep::UnitKind kind, Objects unit) {
    const size_t size = WireSize(unit);
    if (size > room_ && has_request_) StartMessage();
    if (size > room_) return BadField("", "is too long for a PCEP message");
    pcep::Arrange(kind, unit, order_);
    std::ranges::move(unit, std::back_inserter(messages_.back().objects));
    room_ -= size;
    has_request_ |= kind == pcep::UnitKind::kRequest;
    return {};
  }

  // RFC 8306 section 3.13.1. A fragment ends its message, so no message holds two of one request.
  std::expected<void, FieldError> AddTree(Question& tree) {
    const size_t common = WireSize(tree.objects);
    if (has_request_ && common + LeavesSize(tree) > room_) StartMessage();
    Objects fragment = tree.objects;
    size_t size = common;
    for (LeafGroup& group : tree.leaves) {
      const pcep::P2mpEndPoints& all = group.end_points;
      const pcep::Object header(pcep::P2mpEndPoints{all.leaf_type, all.source, {}},
                                pcep::kMandatory);
      const size_t address = all.source.bytes().size();
      const size_t header_size = kLeafHeaderSize + address;
      size_t header_at = 0;  // In `fragment`; 0 until this group has one there.
      for (size_t i = 0; i < all.destinations.size(); ++i) {
        Objects route;
        if (!group.routes.empty()) route.emplace_back(std::move(group.routes[i]), pcep::kMandatory);
        const size_t leaf_size = address + WireSize(route);
        if (size > common && size + leaf_size + (header_at == 0 ? header_size : 0) > room_) {
          fragment[0].As<pcep::Rp>()->fragmented = true;
          PCC_RETURN_IF_ERROR(Add(pcep::UnitKind::kRequest, std::exchange(fragment, tree.objects)));
          StartMessage();
          size = common;
          header_at = 0;
        }
        if (header_at == 0) {
          header_at = fragment.size();
          fragment.push_back(header);
          size += header_size;
        }
        fragment[header_at].As<pcep::P2mpEndPoints>()->destinations.push_back(all.destinations[i]);
        std::ranges::move(route, std::back_inserter(fragment));
        size += leaf_size;
      }
    }
    return Add(pcep::UnitKind::kRequest, std::move(fragment));
  }

  std::vector<pcep::Message> Take() { return std::move(messages_); }

 private:
  void StartMessage() {
    messages_.push_back({.type = type_});
    room_ = kMessageRoom;
    has_request_ = false;
  }

  pcep::MessageType type_;
  pcep::Order order_;
  std::vector<pcep::Message> messages_;
  size_t room_ = 0;
  bool has_request_ = false;
};

// RFC 5886 sections 4.1 to 4.3.
std::expected<Objects, FieldError> MonitoringObjects(const v1::Monitoring& asked, bool general,
                                                     uint32_t id, const InquiryContext& context) {
  const bool all = !asked.liveness() && !asked.processing_time() && !asked.overload();
  const pcep::Address& own = context.local.is_set()  ? context.local
                             : context.ipv4.is_set() ? context.ipv4
                                                     : context.ipv6;
  Objects objects = {pcep::Monitoring{.monitoring_id = id,
                                      .liveness = all || asked.liveness(),
                                      .general = general,
                                      .processing_time = all || asked.processing_time(),
                                      .overload = all || asked.overload()},
                     pcep::PccIdReq{own}};
  for (int i = 0; i < asked.chain_size(); ++i) {
    const auto pce = ParseAddressField(Indexed("chain", i), asked.chain(i));
    if (!pce) return std::unexpected(pce.error());
    objects.emplace_back(pcep::PceId{*pce});
  }
  return objects;
}

// RFC 5557 section 5.5.
std::expected<pcep::GlobalConstraints, FieldError> ToGlobalConstraints(
    const v1::GlobalConstraints& global) {
  const uint32_t max_utilization = global.has_max_utilization() ? global.max_utilization() : 100;
  PCC_RETURN_IF_ERROR(CheckAtMost("max_hops", global.max_hops(), UINT8_MAX));
  PCC_RETURN_IF_ERROR(CheckAtMost("max_utilization", max_utilization, 100));
  PCC_RETURN_IF_ERROR(CheckAtMost("min_utilization", global.min_utilization(), max_utilization));
  PCC_RETURN_IF_ERROR(CheckAtMost("overbooking", global.overbooking(), 100));
  return pcep::GlobalConstraints{
      // The field has no value for "any"; the largest is as good.
      .max_hops = static_cast<uint8_t>(global.max_hops() == 0 ? UINT8_MAX : global.max_hops()),
      .max_utilization = static_cast<uint8_t>(max_utilization),
      .min_utilization = static_cast<uint8_t>(global.min_utilization()),
      .overbooking = static_cast<uint8_t>(global.overbooking())};
}

std::expected<pcep::Svec, FieldError> ToSvec(const v1::RequestSet& set,
                                             std::span<const Expectation> requests) {
  pcep::Svec svec{.link_diverse = set.link_diverse(),
                  .node_diverse = set.node_diverse(),
                  .srlg_diverse = set.srlg_diverse()};
  std::vector<bool> listed(requests.size(), set.requests().empty());
  for (int i = 0; i < set.requests_size(); ++i) {
    const uint32_t position = set.requests(i);
    if (position >= requests.size() || listed[position]) {
      return BadField(Indexed("requests", i),
                      position >= requests.size()
                          ? fmt::format("there is no request {}; they count from 0", position)
                          : fmt::format("request {} is listed twice", position));
    }
    listed[position] = true;
  }
  for (size_t i = 0; i < requests.size(); ++i) {
    if (listed[i]) svec.request_ids.push_back(requests[i].request_id);
  }
  if (svec.request_ids.empty()) return BadField("", "there are no requests to put in a set");
  return svec;
}

std::expected<Objects, FieldError> SetObjects(const v1::RequestSet& set,
                                              std::span<const Expectation> requests,
                                              const InquiryContext& context) {
  auto svec = ToSvec(set, requests);
  if (!svec) return std::unexpected(svec.error());
  Objects objects = {{std::move(*svec), pcep::kMandatory}};

  PCC_RETURN_IF_ERROR(CheckAtMost("objective_function", set.objective_function(), UINT16_MAX));
  if (set.objective_function() != 0) {
    objects.emplace_back(pcep::ObjectiveFunction{static_cast<uint16_t>(set.objective_function())},
                         pcep::kMandatory);
  }
  if (set.has_global_constraints()) {
    auto global = ToGlobalConstraints(set.global_constraints());
    if (!global) return Within("global_constraints", global.error());
    objects.emplace_back(std::move(*global), pcep::kMandatory);
  }
  for (int i = 0; i < set.metrics_size(); ++i) {
    PCC_RETURN_IF_BAD(Indexed("metrics", i), CheckMetric(set.metrics(i)));
    if (set.metrics(i).type() == v1::METRIC_TYPE_DELAY_DIFFERENCE) {
      return BadField(Indexed("metrics", i),
                      "the delay difference applies to the paths of one request, not to a set");
    }
    objects.push_back(ToMetricObject(set.metrics(i), context.delay_difference_metric));
  }
  if (!set.exclude().empty()) {
    auto hops = ToSubobjects(set.exclude(), v1::SETUP_TYPE_UNSPECIFIED, pcep::RouteKind::kXro);
    if (!hops) return WithinList("exclude", hops.error());
    objects.emplace_back(pcep::Xro{std::move(*hops)}, pcep::kMandatory);
  }
  for (const v1::VendorInformation& vendor : set.vendor()) {
    objects.emplace_back(ToVendorObject(vendor), pcep::kMandatory);
  }
  return objects;
}

// The monitoring objects and the sets go in the first message (RFC 5886 section 3.1).
template <typename Request>
std::expected<std::vector<pcep::Message>, FieldError> PackCall(
    pcep::MessageType type, const Request& request, const InquiryContext& context,
    uint32_t monitoring_id, std::span<Question> questions,
    std::span<const Expectation> expectations) {
  Packer packer(type, context);
  if (type == pcep::MessageType::kPcMonReq || request.has_monitoring()) {
    auto objects =
        MonitoringObjects(request.monitoring(), questions.empty(), monitoring_id, context);
    if (!objects) return Within("monitoring", objects.error());
    PCC_RETURN_IF_BAD("monitoring", packer.Add(pcep::UnitKind::kMonitoring, std::move(*objects)));
  }
  for (int i = 0; i < request.sets_size(); ++i) {
    auto objects = SetObjects(request.sets(i), expectations, context);
    if (!objects) return Within(Indexed("sets", i), objects.error());
    PCC_RETURN_IF_BAD(Indexed("sets", i), packer.Add(pcep::UnitKind::kSvec, std::move(*objects)));
  }
  for (size_t i = 0; i < questions.size(); ++i) {
    Question& question = questions[i];
    PCC_RETURN_IF_BAD(Indexed("requests", i),
                      question.expectation.tree
                          ? packer.AddTree(question)
                          : packer.Add(pcep::UnitKind::kRequest, std::move(question.objects)));
  }
  return packer.Take();
}

template <typename Request>
Outcome<Plan> PlanCall(pcep::MessageType type, const Request& request,
                       const InquiryContext& context,
                       const std::function<uint32_t()>& next_request_id, uint32_t monitoring_id) {
  if (std::max(request.requests_size(), request.sets_size()) > kMaxRequests) {
    return Invalid({request.requests_size() > kMaxRequests ? "requests" : "sets",
                    fmt::format("one call takes at most {}", kMaxRequests)});
  }
  Plan plan;
  std::vector<Question> questions;
  for (int i = 0; i < request.requests_size(); ++i) {
    auto question =
        MakeQuestion(request.requests(i), Indexed("requests", i), next_request_id(), context);
    if (!question) return std::unexpected(question.error());
    plan.expectations.push_back(question->expectation);
    questions.push_back(std::move(*question));
  }
  auto messages = PackCall(type, request, context, monitoring_id, questions, plan.expectations);
  if (!messages) return Invalid(messages.error());
  for (const pcep::Message& message : *messages) {
    if (const auto bytes = pcep::Encode(message); !bytes) {
      return Invalid({"requests", bytes.error().reason});
    }
  }
  plan.messages = std::move(*messages);
  return plan;
}

}  // namespace

Outcome<Plan> PlanCompute(const v1::ComputeRequest& request, const InquiryContext& context,
                          const std::function<uint32_t()>& next_request_id,
                          uint32_t monitoring_id) {
  if (request.requests().empty()) return Invalid({"requests", "at least one is required"});
  return PlanCall(pcep::MessageType::kPcReq, request, context, next_request_id, monitoring_id);
}

Outcome<Plan> PlanMonitor(const v1::MonitorRequest& request, const InquiryContext& context,
                          const std::function<uint32_t()>& next_request_id,
                          uint32_t monitoring_id) {
  auto plan =
      PlanCall(pcep::MessageType::kPcMonReq, request, context, next_request_id, monitoring_id);
  if (plan && plan->messages.size() > 1) {
    return Invalid({"requests", "a monitoring request must fit in one PCEP message"});
  }
  return plan;
}

}  // namespace pcc::requests
