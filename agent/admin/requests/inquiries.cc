#include "agent/admin/requests/inquiries.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "agent/admin/requests/answer.h"
#include "agent/admin/requests/plan.h"

namespace pcc {
namespace {

// Limits on the memory that a PCE can make one call hold.
constexpr size_t kMaxFragmentBytes = 16 << 20;
constexpr size_t kMaxFragmentObjects = 200'000;
constexpr int kMaxNotifications = 16;

struct OpenRequest {
  requests::Expectation expected;
  bool answered = false;
  // The fragments of a tree so far.
  std::vector<pcep::Object> fragments;
};

struct OpenCall {
  uint64_t id = 0;
  uint64_t age = 0;  // Lower is older.
  pcep::Time deadline;
  bool may_notify = false;
  uint32_t monitoring_id = 0;  // 0 without monitoring.
  std::vector<OpenRequest> requests;
  size_t unanswered = 0;
  size_t fragment_bytes = 0;
  size_t fragment_objects = 0;
  // The last error that may be why an answer is missing.
  std::string suspect;

  // A Compute call uses the first two of these, and a Monitor call the last two.
  Inquiries::Completion<v1::ComputeResponse> computed;
  v1::ComputeResponse computation;
  Inquiries::Completion<v1::MonitorResponse> monitored;
  v1::MonitorResponse monitoring;

  bool is_monitor() const { return monitored != nullptr; }
};

// How well an error that names no request fits a call; 0 if it cannot be the call's.
int Affinity(const pcep::PcepError& error, const OpenCall& call) {
  constexpr pcep::ErrorCode kMonitoringRefused{5, 6};  // RFC 5886 section 5
  constexpr pcep::ErrorCode kTreesRefused{5, 7};       // RFC 8306 section 3.15
  const auto waits_for = [&](auto&& predicate) {
    return std::ranges::any_of(call.requests, [&](const OpenRequest& request) {
      return !request.answered && predicate(request.expected);
    });
  };
  const bool tree = waits_for([](const requests::Expectation& asked) { return asked.tree; });
  const pcep::ErrorCode code = error.code;
  if (code == kMonitoringRefused || code == pcep::errors::kMonitoringMissing) {
    return call.monitoring_id != 0 ? 1 : 0;
  }
  // "Capability not supported" answers an unknown message, or the P2MP flag (RFC 8306 section 3.7).
  if (code.type == pcep::errors::kCapabilityNotSupported.type) {
    return call.is_monitor() ? 2 : tree ? 1 : 0;
  }
  if (code == kTreesRefused || code.type == 16 || code.type == 17 ||
      code == pcep::errors::kFragmentedRequestFailure) {
    return tree ? 1 : 0;
  }
  return waits_for([&](const requests::Expectation& asked) {
    return std::ranges::find(error.missing_requests, asked.request_id) !=
           error.missing_requests.end();
  });
}

}  // namespace

struct Inquiries::State {
  struct Place {
    OpenCall* call = nullptr;
    size_t index = 0;

    OpenRequest& request() const { return call->requests[index]; }
    v1::PathResponse& response() const { return *call->computation.mutable_responses(index); }
  };

  Send send;
  NextRequestId next_request_id;
  std::map<uint64_t, OpenCall> calls;
  std::set<std::pair<pcep::Time, uint64_t>> deadlines;
  absl::flat_hash_map<uint32_t, Place> unanswered;
  size_t general_calls = 0;
  uint64_t calls_started = 0;
  uint32_t last_monitoring_id = 0;

  uint32_t NextMonitoringId() {
    if (++last_monitoring_id == 0) ++last_monitoring_id;
    return last_monitoring_id;
  }

  void Start(OpenCall started, const requests::Plan& plan, const InquiryContext& context) {
    const uint64_t id = started.id;
    OpenCall& call = calls[id] = std::move(started);
    call.age = ++calls_started;
    call.may_notify = context.notifications;
    call.unanswered = plan.expectations.size();
    for (const requests::Expectation& expected : plan.expectations) {
      unanswered[expected.request_id] = {&call, call.requests.size()};
      call.requests.push_back({.expected = expected});
    }
    if (call.requests.empty()) ++general_calls;
    deadlines.emplace(call.deadline, id);
    for (const pcep::Message& message : plan.messages) send(message);
  }

  std::optional<Place> Find(uint32_t request_id) const {
    const auto found = unanswered.find(request_id);
    if (found == unanswered.end()) return std::nullopt;
    return found->second;
  }

  // Ends the call, with its answer unless there is a failure.
  void Finish(OpenCall& open, const std::optional<Failure>& failure = std::nullopt) {
    auto node = calls.extract(open.id);
    OpenCall& call = node.mapped();
    deadlines.erase({call.deadline, call.id});
    if (call.requests.empty()) --general_calls;
    for (const OpenRequest& request : call.requests) {
      if (!request.answered) unanswered.erase(request.expected.request_id);
    }
    if (!failure) {
      call.is_monitor() ? call.monitored(std::move(call.monitoring))
                        : call.computed(std::move(call.computation));
    } else {
      call.is_monitor() ? call.monitored(std::unexpected(*failure))
                        : call.computed(std::unexpected(*failure));
    }
  }

  void MarkAnswered(const Place& place) {
    OpenRequest& request = place.request();
    request.answered = true;
    request.fragments = std::vector<pcep::Object>();
    unanswered.erase(request.expected.request_id);
    --place.call->unanswered;
  }

  void FinishIfAnswered(OpenCall& call) {
    if (call.unanswered == 0) Finish(call);
  }

  void Conclude(const Place& place, v1::PathOutcome outcome, std::string reason) {
    place.response().set_outcome(outcome);
    place.response().set_reason(std::move(reason));
    MarkAnswered(place);
  }

  void ConcludeWithErrors(const Place& place, std::span<const pcep::Object> objects) {
    const std::string words = requests::ReadErrors(objects, *place.response().mutable_errors());
    place.call->suspect = words;
    Conclude(place, v1::PATH_OUTCOME_ERROR, "the PCE refused the request: " + words);
  }

  void RefuseCall(OpenCall& call, std::span<const pcep::Object> objects) {
    if (call.is_monitor()) {
      requests::ReadErrors(objects, *call.monitoring.mutable_errors());
    } else {
      for (size_t i = 0; i < call.requests.size(); ++i) {
        if (!call.requests[i].answered) ConcludeWithErrors({&call, i}, objects);
      }
    }
    Finish(call);
  }

  // An RP in a PCErr or PCNtf has P clear (RFC 5440 section 7.4.1).
  void SendError(uint32_t request_id, pcep::ErrorCode code) const {
    send({.type = pcep::MessageType::kPcErr,
          .objects = {pcep::Rp{.request_id = request_id}, pcep::PcepError{.code = code}}});
  }

  // RFC 5440 section 7.14.
  void Abandon(OpenCall& call, const Failure& failure) {
    pcep::Message message{.type = pcep::MessageType::kPcNtf};
    for (const OpenRequest& request : call.requests) {
      if (!request.answered) message.Add(pcep::Rp{.request_id = request.expected.request_id});
    }
    if (call.may_notify && !call.is_monitor()) {
      message.Add(pcep::Notification{.code = pcep::notifications::kPccCancelsRequests});
      send(message);
    }
    Finish(call, failure);
  }

  // RFC 8306 section 3.13.2. Returns false if the call cannot hold more.
  static bool KeepFragment(const Place& place, std::span<const pcep::Object> objects) {
    OpenCall& call = *place.call;
    call.fragment_objects += objects.size();
    for (const pcep::Object& object : objects) call.fragment_bytes += object.length;
    if (call.fragment_bytes > kMaxFragmentBytes || call.fragment_objects > kMaxFragmentObjects) {
      return false;
    }
    std::vector<pcep::Object>& fragments = place.request().fragments;
    fragments.insert(fragments.end(), objects.begin(), objects.end());
    return true;
  }
};

Inquiries::Inquiries(Send send, NextRequestId next_request_id)
    : state_(std::make_unique<State>(std::move(send), std::move(next_request_id))) {}

Inquiries::~Inquiries() = default;

void Inquiries::Compute(uint64_t call, const v1::ComputeRequest& request,
                        const InquiryContext& context, pcep::Time deadline,
                        Completion<v1::ComputeResponse> done) {
  const uint32_t monitoring_id = request.has_monitoring() ? state_->NextMonitoringId() : 0;
  const auto plan = requests::PlanCompute(request, context, state_->next_request_id, monitoring_id);
  if (!plan) return done(std::unexpected(plan.error()));
  OpenCall open{.id = call,
                .deadline = deadline,
                .monitoring_id = monitoring_id,
                .computed = std::move(done)};
  open.computation.set_pce(context.pce);
  for (const requests::Expectation& expected : plan->expectations) {
    v1::PathResponse& response = *open.computation.add_responses();
    response.set_request_id(expected.request_id);
    response.set_setup_type(expected.setup_type);
  }
  state_->Start(std::move(open), *plan, context);
}

void Inquiries::Monitor(uint64_t call, const v1::MonitorRequest& request,
                        const InquiryContext& context, pcep::Time deadline,
                        Completion<v1::MonitorResponse> done) {
  const uint32_t monitoring_id = state_->NextMonitoringId();
  const auto plan = requests::PlanMonitor(request, context, state_->next_request_id, monitoring_id);
  if (!plan) return done(std::unexpected(plan.error()));
  OpenCall open{.id = call,
                .deadline = deadline,
                .monitoring_id = monitoring_id,
                .monitored = std::move(done)};
  open.monitoring.set_pce(context.pce);
  state_->Start(std::move(open), *plan, context);
}

bool Inquiries::OnSetResponse(std::span<const pcep::Object> objects) {
  const auto* svec = pcep::First<pcep::Svec>(objects);
  if (svec == nullptr) return false;
  v1::SetResponse set;
  OpenCall* call = nullptr;
  for (const uint32_t request_id : svec->request_ids) {
    const auto place = state_->Find(request_id);
    if (!place || place->call->is_monitor() || (call != nullptr && place->call != call)) continue;
    call = place->call;
    set.add_requests(place->index);
  }
  if (call == nullptr) return false;
  if (const auto* function = pcep::First<pcep::ObjectiveFunction>(objects)) {
    set.set_objective_function(function->code);
  }
  const uint8_t code_point = call->requests[0].expected.constraints.delay_difference_metric;
  for (const pcep::Object& object : objects) {
    const auto* wire = object.As<pcep::Metric>();
    if (wire == nullptr) continue;
    v1::Metric metric = ToMetric(*wire, code_point);
    if (CheckMetric(metric)) *set.add_metrics() = std::move(metric);
  }
  if (call->computation.sets_size() < requests::kMaxRequests) {
    *call->computation.add_sets() = std::move(set);
  }
  return true;
}

bool Inquiries::OnResponse(std::span<const pcep::Object> objects) {
  const auto* rp = pcep::First<pcep::Rp>(objects);
  const auto place = rp != nullptr ? state_->Find(rp->request_id) : std::nullopt;
  if (!place || place->call->is_monitor()) return false;
  OpenRequest& request = place->request();

  if (rp->fragmented || !request.fragments.empty()) {
    if (!State::KeepFragment(*place, objects)) {
      state_->SendError(rp->request_id, pcep::errors::kFragmentedRequestFailure);
      return OnRefusedResponse(rp->request_id, "its fragments are too long in all");
    }
    if (rp->fragmented) return true;
    objects = request.fragments;
  }
  if (const auto owed = requests::ReadResponse(objects, request.expected, place->response())) {
    state_->SendError(rp->request_id, *owed);
  }
  for (v1::PceReport& report : *place->response().mutable_monitoring()) {
    report.set_request(place->index);
  }
  state_->MarkAnswered(*place);
  state_->FinishIfAnswered(*place->call);
  return true;
}

bool Inquiries::OnRefusedResponse(uint32_t request_id, const std::string& reason) {
  const auto place = state_->Find(request_id);
  if (!place || place->call->is_monitor()) return false;
  state_->Conclude(*place, v1::PATH_OUTCOME_REJECTED, "the answer is not accepted: " + reason);
  state_->FinishIfAnswered(*place->call);
  return true;
}

bool Inquiries::OnError(std::optional<uint32_t> request_id, std::span<const pcep::Object> objects) {
  if (request_id) {
    const auto place = state_->Find(*request_id);
    if (!place) return false;
    if (place->call->is_monitor()) {
      state_->RefuseCall(*place->call, objects);
    } else {
      state_->ConcludeWithErrors(*place, objects);
      state_->FinishIfAnswered(*place->call);
    }
    return true;
  }

  const auto* error = pcep::First<pcep::PcepError>(objects);
  if (error == nullptr) return false;
  OpenCall* best = nullptr;
  int best_affinity = 0;
  for (auto& [id, call] : state_->calls) {
    const int affinity = Affinity(*error, call);
    if (affinity > best_affinity ||
        (best != nullptr && affinity == best_affinity && call.age < best->age)) {
      best = &call;
      best_affinity = affinity;
    }
  }
  if (best != nullptr) {
    state_->RefuseCall(*best, objects);
    return true;
  }
  Repeated<v1::PcepError> errors;
  const std::string words = requests::ReadErrors(objects, errors);
  for (auto& [id, call] : state_->calls) call.suspect = words;
  return false;
}

bool Inquiries::OnNotification(uint32_t request_id, const pcep::Notification& notification) {
  const auto place = state_->Find(request_id);
  if (!place) return false;
  // RFC 5440 section 7.14: a PCC ignores 1/1, and the requests named with 2/1 are cancelled.
  if (notification.code == pcep::notifications::kPccCancelsRequests) return true;
  const bool overloaded = notification.code == pcep::notifications::kOverloaded;
  const bool cancels = overloaded || notification.code == pcep::notifications::kPceCancelsRequests;
  OpenCall& call = *place->call;
  if (call.is_monitor()) {
    if (!cancels) return true;
    *call.monitoring.add_notifications() = requests::ReadNotification(notification);
    state_->Finish(call);
    return true;
  }
  if (cancels || place->response().notifications_size() < kMaxNotifications) {
    *place->response().add_notifications() = requests::ReadNotification(notification);
  }
  if (cancels) {
    state_->Conclude(*place, v1::PATH_OUTCOME_CANCELLED,
                     overloaded ? "the PCE is overloaded and cancelled the request"
                                : "the PCE cancelled the request");
    state_->FinishIfAnswered(call);
  }
  return true;
}

// RFC 5886 has one RP to a reply, and the grammar draft any number.
bool Inquiries::OnMonitorReply(const pcep::Message& message) {
  const auto* monitoring = message.First<pcep::Monitoring>();
  if (monitoring == nullptr) return false;
  const auto found = std::ranges::find_if(state_->calls, [&](const auto& entry) {
    return entry.second.is_monitor() && entry.second.monitoring_id == monitoring->monitoring_id;
  });
  if (found == state_->calls.end()) return false;
  OpenCall& call = found->second;
  if (monitoring->incomplete) call.monitoring.set_incomplete(true);
  Repeated<v1::PceReport>& reports = *call.monitoring.mutable_reports();

  if (call.requests.empty() || message.First<pcep::Rp>() == nullptr) {
    requests::ReadReports(message.objects, std::nullopt, reports);
    state_->Finish(call);
    return true;
  }
  const auto is_rp = [](const pcep::Object& object) { return object.As<pcep::Rp>() != nullptr; };
  const auto end = message.objects.end();
  for (auto rp = std::ranges::find_if(message.objects, is_rp); rp != end;) {
    const auto next = std::find_if(rp + 1, end, is_rp);
    const auto place = state_->Find(rp->As<pcep::Rp>()->request_id);
    if (place && place->call == &call) {
      requests::ReadReports({rp, next}, place->index, reports);
      state_->MarkAnswered(*place);
    }
    rp = next;
  }
  state_->FinishIfAnswered(call);
  return true;
}

void Inquiries::OnSessionDown(const std::string& reason) {
  const Failure failure{Failure::kUnavailable, "the session ended before the answer: " + reason};
  while (!state_->calls.empty()) state_->Finish(state_->calls.begin()->second, failure);
}

bool Inquiries::Cancel(uint64_t call) {
  const auto found = state_->calls.find(call);
  if (found == state_->calls.end()) return false;
  state_->Abandon(found->second, {Failure::kCancelled, "the call was cancelled"});
  return true;
}

void Inquiries::Expire(pcep::Time now) {
  while (!state_->deadlines.empty() && NextDeadline() <= now) {
    OpenCall& call = state_->calls.at(state_->deadlines.begin()->second);
    std::string reason = call.unanswered == call.requests.size()
                             ? "the PCE did not answer in time"
                             : fmt::format("the PCE did not answer {} of the {} requests in time",
                                           call.unanswered, call.requests.size());
    if (!call.suspect.empty()) reason += "; meanwhile it sent the error " + call.suspect;
    // RFC 8306 section 3.13.3.
    for (const OpenRequest& request : call.requests) {
      if (request.fragments.empty()) continue;
      state_->SendError(request.expected.request_id, pcep::errors::kFragmentedRequestFailure);
    }
    state_->Abandon(call, {Failure::kDeadlineExceeded, std::move(reason)});
  }
}

pcep::Time Inquiries::NextDeadline() const {
  return state_->deadlines.empty() ? pcep::kNever : state_->deadlines.begin()->first;
}

size_t Inquiries::pending() const { return state_->unanswered.size() + state_->general_calls; }

}  // namespace pcc
