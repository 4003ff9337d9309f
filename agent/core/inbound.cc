#include "agent/core/inbound.h"

#include <algorithm>

#include "agent/core/changes.h"
#include "agent/core/delegation.h"
#include "agent/core/initiations.h"
#include "agent/core/operations.h"
#include "agent/core/outbound.h"
#include "agent/core/path_requests.h"
#include "agent/core/refresh.h"
#include "agent/core/sync.h"
#include "agent/core/updates.h"

namespace pcc {
namespace {

using pcep::MessageType;
using pcep::UnitKind;

pcep::GrammarMode GrammarModeOf(const Peer& peer) {
  return peer.settings.switches.strict ? pcep::GrammarMode::kStrict : pcep::GrammarMode::kTolerant;
}

std::optional<pcep::Error> FaultOf(const pcep::Unit& unit) {
  if (const pcep::Error* fault = unit.fault()) return *fault;
  if (unit.verdict.refused()) return unit.verdict.ToError();
  return std::nullopt;
}

std::vector<uint32_t> RequestIdsIn(const pcep::Unit& unit) {
  std::vector<uint32_t> ids;
  for (const pcep::Object& object : unit.objects) {
    if (const auto* rp = object.As<pcep::Rp>()) ids.push_back(rp->request_id);
  }
  return ids;
}

bool HandleStateful(Core& core, Peer& peer, const pcep::Unit& unit) {
  const pcep::Srp* srp = unit.First<pcep::Srp>();
  if (const auto fault = FaultOf(unit)) {
    SendError(core, peer, *fault, {.srp_id = srp ? std::optional(srp->srp_id) : std::nullopt});
    return true;
  }
  const bool is_update = unit.kind == UnitKind::kUpdate;
  const Requester requester{.peer = peer.slot,
                            .link = peer.link,
                            .srp_id = srp->srp_id,
                            .srp_remove = srp->remove && !is_update,
                            .is_update = is_update};
  // An answer is a report, so a PCE that asks for one has as good as triggered the sync.
  const pcep::Lsp& lsp = *unit.First<pcep::Lsp>();
  if (peer.reports.sync == SyncState::kAwaitingTrigger &&
      !(is_update && lsp.sync && lsp.plsp_id == 0)) {
    StartSync(core, peer, 0);
  }
  return is_update ? HandleUpdate(core, peer, unit, requester)
                   : HandleInitiate(core, peer, unit, requester);
}

bool HandleResponse(Core& core, Peer& peer, const pcep::Unit& unit) {
  const pcep::Rp* rp = unit.First<pcep::Rp>();
  if (rp == nullptr) {
    SendError(core, peer, unit.verdict.ToError());
    return true;
  }
  if (peer.requests.pending.contains(rp->request_id)) {
    const Admission admission = unit.First<pcep::Ero>() != nullptr
                                    ? AdmitOperation(core, peer.inbox.waiting_since)
                                    : Admission::kGo;
    if (admission == Admission::kWait) return false;
    Lsp& lsp = *TakeRequest(core, peer, rp->request_id);
    if (admission == Admission::kGo) {
      OnPathReply(core, peer, lsp, unit);
    } else {
      RetryLater(core, lsp, WhyRibUnavailable(core));
    }
  } else if (unit.verdict.refused()) {
    peer.inquiries->OnRefusedResponse(rp->request_id, unit.verdict.ToString());
    SendError(core, peer, unit.verdict.ToError(), {.request_id = rp->request_id});
  } else if (!peer.inquiries->OnResponse(unit.objects)) {
    // RFC 5440 section 7.4.2.
    SendError(core, peer,
              {.code = pcep::errors::kUnknownRequest,
               .reason = fmt::format("no request {} is pending", rp->request_id)},
              {.request_id = rp->request_id});
    // A reply that crossed our cancellation is no sign of a broken peer.
    if (rp->request_id == 0 || rp->request_id > peer.requests.last_id) {
      peer.session->NoteUnknownRequest(core.now);
    }
  }
  return true;
}

// RFC 5440 section 7.14.
void HandleNotification(Core& core, Peer& peer, const pcep::Notification& notification,
                        const std::vector<uint32_t>& request_ids) {
  namespace kinds = pcep::notifications;
  const pcep::NotificationCode code = notification.code;
  if (code.type == peer.settings.link.code_points.open_refresh_notification &&
      code.value == kinds::kOpenRefresh.value) {
    return OnRefreshReceived(core, peer, notification);
  }
  for (const uint32_t id : request_ids) {
    if (peer.inquiries->OnNotification(id, notification) || code != kinds::kPceCancelsRequests) {
      continue;
    }
    if (Lsp* lsp = TakeRequest(core, peer, id)) {
      RetryLater(core, *lsp, peer.name() + " cancelled the request");
    }
  }
  if (code == kinds::kOverloaded || code == kinds::kNoLongerOverloaded) {
    const bool timed = code == kinds::kOverloaded && notification.overload_duration;
    return SetOverloaded(
        core, peer, code == kinds::kOverloaded,
        timed ? core.now + std::chrono::seconds(*notification.overload_duration) : kNever);
  }
  core.Emit(kInfo, v1::EVENT_KIND_NOTIFICATION, &peer, nullptr, "notification {}/{}: {}", code.type,
            code.value, pcep::Describe(code));
}

void HandleNotifications(Core& core, Peer& peer, const pcep::Unit& unit) {
  if (auto fault = FaultOf(unit)) {
    if (fault->reach != pcep::Reach::kCloseSession) return SendError(core, peer, *fault);
    // Only an Open's TLVs have faults that end the session.
    return FailRefresh(core, peer, fault->reason);
  }
  const std::vector<uint32_t> request_ids = RequestIdsIn(unit);
  // Each refresh is a full snapshot, so of several in one message the last stands for all.
  const uint8_t refresh_type = peer.settings.link.code_points.open_refresh_notification;
  const pcep::Notification* refresh = nullptr;
  for (const pcep::Object& object : unit.objects) {
    const auto* notification = object.As<pcep::Notification>();
    if (notification == nullptr) continue;
    if (notification->code.type == refresh_type) {
      refresh = notification;
    } else {
      HandleNotification(core, peer, *notification, request_ids);
    }
  }
  if (refresh != nullptr) HandleNotification(core, peer, *refresh, request_ids);
}

// An error is never answered with another, however it is formed.
void HandlePeerError(Core& core, Peer& peer, const pcep::Unit& unit) {
  const pcep::PcepError* error = unit.First<pcep::PcepError>();
  if (error == nullptr) return;
  const pcep::Lsp* named = unit.First<pcep::Lsp>();
  Lsp* lsp = named != nullptr ? core.table.Find(named->plsp_id) : nullptr;
  peer.last_error_received = NameError(error->code);
  core.Emit(kWarning, v1::EVENT_KIND_ERROR, &peer, lsp, "received PCErr {}",
            peer.last_error_received);
  const CodePoints& points = peer.settings.link.code_points;
  if (error->code.type == points.open_refresh_error_type &&
      error->code.value == points.open_refresh_error_value) {
    return OnRefreshRefused(core, peer);
  }
  // RFC 8231 section 5.6, RFC 8232 section 3.2: its database is not what its version says.
  if (error->code.type == pcep::errors::kDbVersionMismatch.type) {
    peer.reports.vouched = false;
    peer.reports.history.clear();
  }
  const std::vector<uint32_t> request_ids = RequestIdsIn(unit);
  for (const uint32_t id : request_ids) {
    if (Lsp* asking = TakeRequest(core, peer, id)) {
      OnRequestError(core, peer, *asking, error->code);
    } else {
      peer.inquiries->OnError(id, unit.objects);
    }
  }
  if (!request_ids.empty()) return;
  if (lsp == nullptr) {
    if (unit.First<pcep::Srp>() == nullptr) peer.inquiries->OnError(std::nullopt, unit.objects);
  } else if (lsp->owner == peer.slot && lsp->intent.dynamic && lsp->state.paths.empty()) {
    // The report stood in for a request.
    OnRequestError(core, peer, *lsp, error->code);
  } else {
    lsp->notes.Edit().last_error = peer.name() + " sent PCErr " + peer.last_error_received;
  }
}

// Returns false if the unit has to wait.
bool HandleUnit(Core& core, Peer& peer, const pcep::Unit& unit) {
  if (unit.verdict.tolerated()) {
    core.Emit(kDebug, v1::EVENT_KIND_ERROR, &peer, nullptr, "tolerated {}",
              unit.verdict.ToString());
  }
  switch (unit.kind) {
    case UnitKind::kUpdate:
    case UnitKind::kInitiate:
      return HandleStateful(core, peer, unit);
    case UnitKind::kResponse:
      return HandleResponse(core, peer, unit);
    case UnitKind::kNotification:
      HandleNotifications(core, peer, unit);
      return true;
    case UnitKind::kError:
      HandlePeerError(core, peer, unit);
      return true;
    default:
      if (const auto fault = FaultOf(unit)) {
        SendError(core, peer, *fault);
      } else if (unit.kind == UnitKind::kSvec) {
        peer.inquiries->OnSetResponse(unit.objects);
      }
      return true;
  }
}

bool ServeUnits(Core& core, Peer& peer, size_t& budget) {
  Inbox& inbox = peer.inbox;
  while (inbox.next < inbox.units.size()) {
    if (!peer.session->up()) break;
    if (peer.blocking_sweeps != 0 || budget == 0) return false;
    inbox.waiting_since = std::min(inbox.waiting_since, core.now);
    const LinkId link = peer.link;
    if (!HandleUnit(core, peer, inbox.units[inbox.next])) return false;
    if (peer.link != link) return true;
    inbox.waiting_since = kNever;
    ++inbox.next;
    --budget;
  }
  inbox.units.clear();
  inbox.next = 0;
  return true;
}

}  // namespace

void OpenMessage(Core& core, Peer& peer, const pcep::Message& message, size_t& budget) {
  Inbox& inbox = peer.inbox;
  const bool for_a_pce = message.type == MessageType::kPcReq ||
                         message.type == MessageType::kPcMonReq ||
                         message.type == MessageType::kPcRpt;
  if (for_a_pce) {
    --budget;
    // RFC 5440 section 6.9, RFC 5886 section 6.
    return SendError(core, peer,
                     {.code = pcep::errors::kCapabilityNotSupported,
                      .reason = fmt::format("a PCC takes no {}", pcep::Name(message.type))});
  }
  pcep::Split(message, GrammarModeOf(peer), inbox.units);
  inbox.next = 0;
  if (std::ranges::any_of(inbox.units, [](const auto& unit) { return unit.verdict.tolerated(); })) {
    ++peer.counters.misordered_messages;
  }
  if (message.type == MessageType::kPcMonRep && !FaultOf(inbox.units[0])) {
    peer.inquiries->OnMonitorReply(message);
  }
  if (ServeUnits(core, peer, budget)) return;
  // The session will reuse its message.
  inbox.held = message;
  for (pcep::Unit& unit : inbox.units) {
    unit.objects =
        std::span(inbox.held.objects)
            .subspan(unit.objects.empty() ? 0 : unit.objects.data() - message.objects.data(),
                     unit.objects.size());
  }
}

bool ServeInbox(Core& core, Peer& peer, size_t& budget) {
  const bool served = ServeUnits(core, peer, budget);
  if (budget == 0) core.WakeAt(core.now);
  return served && budget != 0 && peer.blocking_sweeps == 0;
}

}  // namespace pcc
