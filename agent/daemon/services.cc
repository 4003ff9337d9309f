// Connects the Rib and Admin services to the core.
#include <chrono>
#include <utility>

#include "agent/daemon/daemon.h"
#include "agent/daemon/message_text.h"

namespace pcc::daemon {
namespace {

using southbound::CallPtr;
using southbound::Status;

// A batch that takes longer than this is finished in later turns.
constexpr std::chrono::milliseconds kRibWorkPerTurn{1};
constexpr size_t kEntriesPerLookAtClock = 16;
constexpr int kMaxPreviews = 16;
// A listing of policies first sorts the candidate paths.
constexpr size_t kSortBytesPerLsp = 64;

Status ToStatus(const Failure& failure) { return {failure.code, failure.reason}; }
Status ToStatus(const Outcome<void>& outcome) {
  return outcome ? Status{} : ToStatus(outcome.error());
}

Status UnknownPce(const std::string& name) {
  return {Status::kNotFound, "no PCE is named '" + name.substr(0, 256) + "'"};
}

template <typename Response>
void Answer(const CallPtr& call, const Outcome<Response>& outcome) {
  outcome ? southbound::Reply(*call, *outcome) : call->Finish(ToStatus(outcome.error()));
}

template <typename Response>
Done<Response> AnswerLater(const CallPtr& call) {
  return [call](const Outcome<Response>& outcome) { Answer(call, outcome); };
}

template <typename Page>
void AnswerInPages(const CallPtr& call, runtime::Loop& loop, southbound::Listings& listings,
                   size_t pager_bytes, Outcome<Pager<Page>> pager) {
  if (!pager) return call->Finish(ToStatus(pager.error()));
  listings.Start<Page>(call, pager_bytes, [&loop, next = std::move(*pager)](Page& page) {
    loop.Now();
    return next(page);
  });
}

template <typename Request, typename Handler>
void OnAdmin(southbound::Server& server, const std::string& method, Handler handler) {
  server.Handle<Request>("pcc.v1.Admin." + method, std::move(handler));
}

// For a method that answers at once.
template <typename Request, typename Method>
void OnUnary(southbound::Server& server, const std::string& name, Method method) {
  OnAdmin<Request>(server, name, [method](const CallPtr& call, const Request& request) {
    Answer(call, method(request));
  });
}

}  // namespace

void Daemon::SendToRib(const v1::AgentMessage& message) { rib_->Send(message); }

bool Daemon::RibHasRoom() const { return !rib_ || rib_->HasRoom(); }

Status Daemon::CheckHello(const v1::Hello& hello) { return ToStatus(Agent::CheckHello(hello)); }

Status Daemon::OnRibMessage(const v1::RibMessage& message) {
  const Time began = loop_.Now();
  Outcome<void> outcome;
  do {
    outcome = agent_.OnRibMessage(message, began, kEntriesPerLookAtClock);
  } while (outcome && agent_.AmidRibMessage() && loop_.Now() < began + kRibWorkPerTurn);
  return ToStatus(outcome);
}

bool Daemon::AmidRibMessage() const { return agent_.AmidRibMessage(); }

void Daemon::OnRibClosed() { agent_.OnRibClosed(loop_.Now()); }

void Daemon::OnRibRefused(const Status& status) {
  Announce(v1::EVENT_KIND_RIB, v1::LOG_LEVEL_WARNING, "ended a RIB's stream: " + status.message);
}

v1::AgentStatus Daemon::GetStatus() const {
  v1::AgentStatus status = agent_.GetStatus();
  status.set_longest_turn_us(loop_.longest_turn() / std::chrono::microseconds(1));
  (*status.mutable_counters())["dropped_log_lines"] = log_.dropped();
  (*status.mutable_counters())["lost_watch_events"] = watchers_.lost();
  return status;
}

void Daemon::ServeQueries(southbound::Server& server) {
  OnUnary<v1::GetStatusRequest>(
      server, "GetStatus", [this](const auto&) { return Outcome<v1::AgentStatus>(GetStatus()); });
  OnUnary<v1::ListPeersRequest>(server, "ListPeers", [this](const auto& request) {
    return agent_.ListPeers(request, loop_.Now());
  });
  OnUnary<v1::GetLspRequest>(server, "GetLsp",
                             [this](const auto& request) { return agent_.GetLsp(request); });
  southbound::Listings* const listings = &listings_.emplace_back();
  OnAdmin<v1::ListLspsRequest>(server, "ListLsps",
                               [this, listings](const auto& call, const auto& request) {
                                 AnswerInPages(call, loop_, *listings, 0, agent_.ListLsps(request));
                               });
  OnAdmin<v1::ListLspsRequest>(
      server, "ListPolicies", [this, listings](const auto& call, const auto& request) {
        AnswerInPages(call, loop_, *listings, agent_.GetStatus().lsps() * kSortBytesPerLsp,
                      agent_.ListPolicies(request));
      });
  // A preview outlives a call that is cancelled, so the cap on calls does not bound previews.
  OnAdmin<v1::PreviewCapabilitiesRequest>(
      server, "PreviewCapabilities",
      [this, running = std::make_shared<int>()](const auto& call, const auto& request) {
        if (*running >= kMaxPreviews) {
          return call->Finish({Status::kResourceExhausted, "too many previews are running"});
        }
        ++*running;
        agent_.PreviewCapabilities(
            request, [call, running](const Outcome<v1::PreviewCapabilitiesResponse>& outcome) {
              --*running;
              Answer(call, outcome);
            });
      });
}

void Daemon::ServeActions() {
  southbound::Server& server = *server_;
  const auto cancel_with = [this](const CallPtr& call, CallId id) {
    call->WhenClientLeaves([this, id] { agent_.Cancel(id, loop_.Now()); });
  };
  OnAdmin<v1::ComputeRequest>(
      server, "Compute", [this, cancel_with](const auto& call, const auto& request) {
        cancel_with(call,
                    agent_.Compute(request, AnswerLater<v1::ComputeResponse>(call), loop_.Now()));
      });
  OnAdmin<v1::MonitorRequest>(
      server, "Monitor", [this, cancel_with](const auto& call, const auto& request) {
        cancel_with(call,
                    agent_.Monitor(request, AnswerLater<v1::MonitorResponse>(call), loop_.Now()));
      });
  OnUnary<v1::ResetSessionRequest>(server, "ResetSession", [this](const auto& request) {
    return agent_.ResetSession(request, loop_.Now());
  });
  OnUnary<v1::RevokeRequest>(server, "Revoke", [this](const auto& request) {
    return agent_.Revoke(request, loop_.Now());
  });
  OnUnary<v1::RedelegateRequest>(server, "Redelegate", [this](const auto& request) {
    return agent_.Redelegate(request, loop_.Now());
  });
  OnUnary<v1::ReoptimizeRequest>(server, "Reoptimize", [this](const auto& request) {
    return agent_.Reoptimize(request, loop_.Now());
  });
  OnAdmin<v1::ReloadRequest>(server, "Reload",
                             [this](const auto& call, const auto&) { Reload(call); });
  OnUnary<v1::SetLogLevelRequest>(
      server, "SetLogLevel", [this](const auto& request) -> Outcome<v1::SetLogLevelResponse> {
        if (request.level() == v1::LOG_LEVEL_UNSPECIFIED ||
            !v1::LogLevel_IsValid(request.level())) {
          return Fail(Failure::kInvalidArgument, "level: expected debug, info, warning or error");
        }
        log_.SetLevel(request.level());
        Announce(v1::EVENT_KIND_CONFIG, v1::LOG_LEVEL_INFO, "log level: " + Word(request.level()));
        return {};
      });
}

void Daemon::ServeFeeds(southbound::Server& server) {
  OnAdmin<v1::WatchRequest>(server, "Watch", [this](const auto& call, const auto& request) {
    if (!request.pce().empty() && !config_.keys.contains(request.pce())) {
      return call->Finish(UnknownPce(request.pce()));
    }
    watchers_.Add(call, request);
  });
  OnAdmin<v1::CaptureRequest>(server, "Capture", [this](const auto& call, const auto& request) {
    if (!config_.keys.contains(request.pce())) return call->Finish(UnknownPce(request.pce()));
    std::optional<Captures::Ends> ends;
    for (const auto& [id, link] : links_) {
      if (link.pce == request.pce()) ends = link.ends;
    }
    captures_.Add(call, request.pce(), ends);
  });
}

}  // namespace pcc::daemon
