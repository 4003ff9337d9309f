#include "agent/core/path_requests.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "agent/core/changes.h"
#include "agent/core/delay_difference.h"
#include "agent/core/delegation.h"
#include "agent/core/operations.h"
#include "agent/core/outbound.h"
#include "agent/core/route_reader.h"
#include "agent/translate/constraints.h"
#include "agent/translate/routes.h"

namespace pcc {
namespace {

void NoteNoRoute(Core& core, Lsp& lsp, std::string reason, std::vector<v1::Metric> unmet = {}) {
  core.Emit(kInfo, v1::EVENT_KIND_LSP, core.PeerAt(lsp.request_peer), &lsp, "{}", reason);
  Lsp::Notes& notes = lsp.notes.Edit();
  notes.last_error = reason;
  notes.no_route_reason = std::move(reason);
  notes.unmet = std::move(unmet);
  MarkStatus(core, lsp);
}

void BackOff(Core& core, Lsp& lsp) {
  pcep::Backoff backoff(core.settings.retry, core.settings.max_retry, core.random());
  Duration delay = backoff.Next();
  for (int i = 0; i < lsp.attempts; ++i) delay = backoff.Next();
  if (lsp.attempts < 32) ++lsp.attempts;
  lsp.request = RequestState::kBackingOff;
  lsp.notes.Edit().retry_at = core.now + delay;
  core.StartTimer(lsp, LspTimer::kRetryRequest, core.now + delay);
}

// RFC 5440 section 7.14.
void SendCancellation(Core& core, Peer& peer, uint32_t request_id) {
  if (!peer.settings.switches.notifications) return;
  pcep::Message message{.type = pcep::MessageType::kPcNtf};
  message.Add(pcep::Rp{.request_id = request_id});
  message.Add(pcep::Notification{.code = pcep::notifications::kPccCancelsRequests});
  SendMessage(core, peer, message);
}

void SendRequest(Core& core, Peer& peer, Lsp& lsp) {
  const uint32_t request_id = NextRequestId(peer);
  SendMessage(core, peer,
              core.encoder.MakeRequest(peer.viewer(), lsp, request_id,
                                       core.MetricPolicyFor(peer, lsp.identity.setup_type)));
  lsp.request = RequestState::kSent;
  lsp.request_id = request_id;
  const Time deadline = core.now + core.settings.request_timeout;
  peer.requests.pending.emplace(request_id, LspRequests::Pending{lsp.id, deadline});
  core.WakeAt(deadline);
}

std::string DescribeUnmet(const v1::Metric& metric) {
  if (metric.type() == v1::METRIC_TYPE_DELAY_DIFFERENCE) {
    return fmt::format("delay difference (MDD) of {} us", metric.value());
  }
  std::string name = v1::MetricType_Name(metric.type());
  if (name.empty()) return fmt::format("metric {} of {}", int{metric.type()}, metric.value());
  name.erase(0, std::string_view("METRIC_TYPE_").size());
  for (char& c : name) c = c == '_' ? ' ' : static_cast<char>(std::tolower(c));
  return fmt::format("{} of {}", name, metric.value());
}

// RFC 5440 section 7.5. It is an answer, so it is not retried.
void OnNoPath(Core& core, Peer& peer, Lsp& lsp, const pcep::Unit& unit) {
  std::vector<std::string> causes;
  std::vector<v1::Metric> unmet;
  if (const auto* no_path = unit.First<pcep::NoPath>(); no_path && no_path->vector.value_or(0)) {
    causes.push_back(pcep::DescribeNoPathVector(*no_path->vector));
  }
  for (const pcep::Object& object : unit.objects) {
    if (causes.size() == 16) break;
    if (const auto* metric = object.As<pcep::Metric>(); metric && std::isfinite(metric->value)) {
      unmet.push_back(ToMetric(*metric, peer.settings.link.code_points.delay_difference_metric));
      causes.push_back("cannot meet the " + DescribeUnmet(unmet.back()));
    } else if (object.As<pcep::Bandwidth>() || object.As<pcep::Lspa>() || object.As<pcep::Iro>() ||
               object.As<pcep::Xro>() || object.As<pcep::BandwidthUtilization>()) {
      causes.push_back(fmt::format("cannot meet the {}", pcep::Name(object.object_class())));
    }
  }
  NoteNoRoute(core, lsp,
              fmt::format("{} found no path{}{}", peer.name(), causes.empty() ? "" : ": ",
                          fmt::join(causes, "; ")),
              std::move(unmet));
  // The old route was for other terms. One that is only slower than wanted is better than none.
  if (lsp.pce_supplied && !lsp.delay_difference_exceeded) AddChore(core, lsp, Chore::kRevert);
}

// RFC 8408 section 5.
std::expected<void, pcep::Error> CheckReplyType(Peer& peer, const Lsp& lsp,
                                                const pcep::Unit& unit) {
  const auto given = unit.First<pcep::Rp>()->path_setup_type;
  std::optional<v1::SetupType> type =
      FromPathSetupType(given.value_or(pcep::PathSetupType::kRsvpTe));
  // Older PCEs leave the TLV out, and the route then speaks for itself.
  if (!given && !peer.settings.switches.strict) {
    type = ImpliedSetupType(unit.First<pcep::Ero>()->subobjects);
  }
  if (type == lsp.identity.setup_type) return {};
  // So that the next session brings SR paths up by delegation, and does not end the same way.
  peer.requests.sr_unusable |= lsp.identity.is_sr();
  return std::unexpected(
      pcep::Error{.code = pcep::errors::kMismatchedPathSetupType,
                  .reach = pcep::Reach::kCloseSession,
                  .reason = fmt::format("the answer to an {} request is of another setup type",
                                        SetupTypeName(lsp.identity.setup_type))});
}

std::expected<void, pcep::Error> InstallReply(Core& core, Peer& peer, Lsp& lsp,
                                              const pcep::Unit& unit) {
  if (auto checked = CheckReplyType(peer, lsp, unit); !checked) return checked;
  const v1::SetupType type = lsp.identity.setup_type;
  const v1::Constraints& constraints = lsp.intended_constraints();
  auto& route = core.rib.batch.New<v1::Update>();
  const auto bytes = ReadPaths(core, peer, unit.objects, type, constraints.paths(), true, route);
  if (!bytes) return std::unexpected(bytes.error());
  const size_t paths = route.paths_size();
  if (auto checked = CheckDelayDifference(core, peer, unit.objects, type, paths, constraints);
      !checked) {
    return checked;
  }
  if (!FitsOneMessage(lsp, nullptr, *bytes, paths)) {
    return UnusableParameter("the LSP would be too big to report in one message");
  }
  lsp.request = RequestState::kIdle;
  lsp.wants_new_route = false;
  StartUpdate(core, lsp,
              {.cause = Operation::kPathReply,
               .supplier = peer.slot,
               .computed = ReadComputedMetrics(core, peer, unit.objects, type, paths)},
              route);
  return {};
}

}  // namespace

bool CanAsk(const Peer& peer, const Lsp& lsp) {
  const Switches& switches = peer.settings.switches;
  if (!peer.up || !switches.path_requests || (lsp.failed_by & MaskOf(peer.slot)) != 0 ||
      !peer.negotiated.Supports(lsp.identity.setup_type)) {
    return false;
  }
  if (!lsp.identity.is_sr()) return true;
  return switches.sr_path_requests && !peer.requests.sr_unusable &&
         peer.has(Negotiated::kPolicyRequests);
}

void QueueRequest(Core& core, Peer& peer, Lsp& lsp) {
  lsp.request = RequestState::kQueued;
  lsp.request_peer = peer.slot;
  peer.requests.queued.push(lsp.id);
  MarkStatus(core, lsp);
  core.WakeAt(core.now);
}

void CancelRequest(Core& core, Lsp& lsp) {
  const RequestState state = std::exchange(lsp.request, RequestState::kIdle);
  Peer* peer = core.PeerAt(lsp.request_peer);
  if (state == RequestState::kQueued) peer->requests.queued.erase(lsp.id);
  if (state != RequestState::kSent) return;
  peer->requests.pending.erase(lsp.request_id);
  SendCancellation(core, *peer, lsp.request_id);
}

void AskAfresh(Lsp& lsp) {
  if (lsp.request == RequestState::kAnswered || lsp.request == RequestState::kBackingOff) {
    lsp.request = RequestState::kIdle;
  }
}

void WantNewRoute(Core& core, Lsp& lsp) {
  if (!lsp.intent.dynamic || lsp.owner != kNoPeer) return;
  lsp.wants_new_route = true;
  if (lsp.request != RequestState::kIdle && lsp.request != RequestState::kAnswered) return;
  lsp.request = RequestState::kIdle;
  lsp.request_peer = kNoPeer;
  if (!lsp.delay_difference_exceeded) return;
  // A PCE whose paths keep missing the bound is asked less and less often.
  if (lsp.attempts != 0) return BackOff(core, lsp);
  lsp.attempts = 1;
}

void OnRetryTimer(Core& core, Lsp& lsp) {
  if (lsp.request != RequestState::kBackingOff || lsp.notes->retry_at > core.now) return;
  lsp.request = RequestState::kIdle;
  Reconcile(core, lsp);
}

void RetryLater(Core& core, Lsp& lsp, std::string reason) {
  NoteNoRoute(core, lsp, std::move(reason) + "; will ask again");
  BackOff(core, lsp);
}

void OnRouteRefused(Core& core, Lsp& lsp, const pcep::Error& error, bool retry) {
  if (lsp.owner != kNoPeer || lsp.request == RequestState::kQueued ||
      lsp.request == RequestState::kSent) {
    return;
  }
  lsp.wants_new_route = true;
  std::string reason = fmt::format("the route from {} was not accepted: {}",
                                   core.NameOf(lsp.request_peer), error.reason);
  if (retry) return RetryLater(core, lsp, std::move(reason));
  lsp.request = RequestState::kAnswered;
  NoteNoRoute(core, lsp, std::move(reason));
}

uint32_t NextRequestId(Peer& peer) {
  // RFC 5440 section 7.4.1: 0 is invalid.
  if (++peer.requests.last_id == 0) ++peer.requests.last_id;
  return peer.requests.last_id;
}

void PumpRequests(Core& core, Peer& peer) {
  LspRequests& requests = peer.requests;
  for (size_t i = 0; !requests.queued.empty(); ++i) {
    if (i == kSlice / 2) return core.WakeAt(core.now);
    const bool usable = peer.up && !peer.overloaded;
    // RFC 8231 section 5.8.1: requests follow the sync.
    const bool synced = peer.reports.sync == SyncState::kDone || !peer.has(Negotiated::kStateful);
    if (usable && (!synced || !core.rib.ready() ||
                   requests.pending.size() >= core.settings.max_pending_requests)) {
      return;
    }
    Lsp& lsp = *core.table.Find(requests.queued.pop());
    if (usable && CanAsk(peer, lsp)) {
      SendRequest(core, peer, lsp);
    } else {
      lsp.request = RequestState::kIdle;
      Reconcile(core, lsp);
    }
  }
}

void ExpireRequests(Core& core, Peer& peer) {
  auto& pending = peer.requests.pending;
  // An answer may be among the messages that are waiting for the RIB.
  if (peer.inbox.waiting_since != kNever) return;
  while (!pending.empty() && core.Due(pending.begin()->second.deadline)) {
    Lsp& lsp = *core.table.Find(pending.begin()->second.lsp);
    ++peer.counters.request_timeouts;
    CancelRequest(core, lsp);
    RetryLater(core, lsp, peer.name() + " did not answer in time");
  }
}

void AbandonRequests(Core& core, Peer& peer) {
  for (const auto& [id, request] : std::exchange(peer.requests.pending, {})) {
    core.table.Find(request.lsp)->request = RequestState::kIdle;
  }
}

Lsp* TakeRequest(Core& core, Peer& peer, uint32_t request_id) {
  const auto entry = peer.requests.pending.extract(request_id);
  if (!entry) return nullptr;
  Lsp* lsp = core.table.Find(entry.mapped().lsp);
  lsp->request = RequestState::kAnswered;
  return lsp;
}

void OnPathReply(Core& core, Peer& peer, Lsp& lsp, const pcep::Unit& unit) {
  const pcep::Ero* ero = unit.First<pcep::Ero>();
  std::expected<void, pcep::Error> installed;
  if (const pcep::Error* fault = unit.fault()) {
    installed = std::unexpected(*fault);
  } else if (unit.verdict.refused()) {
    installed = std::unexpected(unit.verdict.ToError());
  } else if (ero == nullptr || ero->subobjects.empty()) {
    OnNoPath(core, peer, lsp, unit);
  } else {
    installed = InstallReply(core, peer, lsp, unit);
  }
  if (!installed) {
    OnRouteRefused(core, lsp, installed.error(), false);
    // There is no PCErr for a well-formed reply that we do not want.
    if (installed.error().code != pcep::errors::kUnacceptableInstantiation) {
      SendError(core, peer, installed.error(),
                {.request_id = unit.First<pcep::Rp>()->request_id, .lsp = &lsp});
    }
  }
  Reconcile(core, lsp);
}

void OnRequestError(Core& core, Peer& peer, Lsp& lsp, pcep::ErrorCode code) {
  // A PCE that does not know, support or allow a required constraint would not honour it under a
  // delegation either, so the LSP stays down rather than lose the constraint.
  if (code.type >= 3 && code.type <= 5) {
    lsp.failed_by |= MaskOf(peer.slot);
    if (lsp.request == RequestState::kAnswered) lsp.request = RequestState::kIdle;
  }
  const auto bound = FindDelayDifferenceBound(lsp.constraints());
  const bool blames_bound = (code.type == 3 || code.type == 4) && bound && !bound->optional;
  NoteNoRoute(
      core, lsp,
      fmt::format("{} answered with PCErr {}{}", peer.name(), NameError(code),
                  blames_bound ? "; it may not support the required delay difference bound" : ""));
  Reconcile(core, lsp);
}

}  // namespace pcc
