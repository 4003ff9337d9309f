// A PCE's messages. Each is split into units, which are served in order: here if they concern only
// the session, and otherwise by whoever takes the event.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "agent/pce/pce.h"
#include "agent/translate/capability_names.h"

namespace pcc {
namespace {

// A turn's budget is counted in ordinary units. These are the rates for what else takes time.
constexpr size_t kObjectsPerUnitOfWork = 16;
constexpr size_t kWorkPerDeparture = 4;
// Of the notifications in one unit that we do not act on. A message has room for 8,000.
constexpr size_t kMaxNotificationsLogged = 16;

// RFC 9604 section 5. Unless strict, we ignore a binding that a PCE only echoes.
bool HasMisplacedBinding(const pcep::Message& message) {
  if (message.type == pcep::MessageType::kPcUpd || message.type == pcep::MessageType::kPcInitiate) {
    return false;
  }
  return std::ranges::any_of(message.objects, [](const pcep::Object& object) {
    const auto* lsp = object.As<pcep::Lsp>();
    return lsp != nullptr && !lsp->bindings.empty();
  });
}

}  // namespace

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

void Pce::OpenMessage(const pcep::Message& message) {
  using pcep::MessageType;
  if (message.type == MessageType::kPcReq || message.type == MessageType::kPcMonReq ||
      message.type == MessageType::kPcRpt) {
    Spend(kWorkPerDeparture + message.objects.size() / kObjectsPerUnitOfWork);
    // RFC 5440 section 6.9, RFC 5886 section 6.
    return link_.SendError({.code = pcep::errors::kCapabilityNotSupported,
                            .reason = fmt::format("a PCC takes no {}", pcep::Name(message.type))});
  }
  if (settings_.switches.strict && HasMisplacedBinding(message)) {
    link_.CloseSession(fmt::format("a {} has a binding", pcep::Name(message.type)),
                       pcep::CloseReason::kMalformedMessage);
    return env_.WakeNow();
  }
  inbox_.repair.reset();
  // The session keeps its message until it is asked for another.
  BeginSplitting(message);
}

void Pce::BeginSplitting(const pcep::Message& message) {
  const pcep::GrammarMode mode =
      settings_.switches.strict ? pcep::GrammarMode::kStrict : pcep::GrammarMode::kTolerant;
  inbox_.message = &message;
  inbox_.next = 0;
  inbox_.splitting.emplace(message, mode, inbox_.units);
  Spend(message.objects.size() / kObjectsPerUnitOfWork);
}

void Pce::ContinueSplitting() {
  const size_t allowed = budget_ / kWorkPerDeparture + 1;
  size_t left = allowed;
  const bool complete = inbox_.splitting->Continue(left);
  Spend((allowed - left) * kWorkPerDeparture);
  if (!complete) return;
  inbox_.splitting.reset();
  if (!inbox_.repair && Repair::IsNeeded(*inbox_.message, inbox_.units, settings_.switches)) {
    inbox_.repair.emplace(*inbox_.message, inbox_.units);
    return;
  }
  const auto tolerated = [](const pcep::Unit& unit) { return unit.verdict.tolerated(); };
  if (std::ranges::any_of(inbox_.units, tolerated)) ++counters_.misordered_messages;
}

void Pce::ContinueRepair() {
  const pcep::Message& mended = inbox_.repair->mended();
  const size_t before = mended.objects.size();
  inbox_.repair->Continue(settings_.switches.quirks, budget_);
  Spend(mended.objects.size() - before);
  if (inbox_.repair->complete()) BeginSplitting(mended);
}

void Pce::WorkOnMessage() {
  if (inbox_.splitting) return ContinueSplitting();
  inbox_.repairing() ? ContinueRepair() : ServeUnit();
}

void Pce::Served() {
  inbox_.waiting_since = kNever;
  // The unit is gone if serving it ended the session.
  if (inbox_.next < inbox_.units.size()) {
    const pcep::Unit& unit = inbox_.units[inbox_.next++];
    const pcep::Verdict& verdict = unit.verdict;
    // A creation takes about twice as long as an update.
    if (unit.kind == pcep::UnitKind::kInitiate) Spend(1);
    if (verdict.tolerated() && env_.WantsEvent(kDebug)) {
      Emit(kDebug, v1::EVENT_KIND_ERROR, "tolerated {}", verdict.ToString());
    }
    if (!verdict.conforming()) Spend(kWorkPerDeparture);
  }
  Spend(1);
}

void Pce::ServeUnit() {
  using pcep::UnitKind;
  const pcep::Unit& unit = inbox_.units[inbox_.next];
  inbox_.waiting_since = std::min(inbox_.waiting_since, env_.now());
  bool hand_up = true;
  if (unit.kind == UnitKind::kUpdate || unit.kind == UnitKind::kInitiate) {
    // An answer is a report, so a PCE that asks for one has as good as triggered the sync.
    if (reports_.sync() == SyncState::kAwaitingTrigger && !FaultOf(unit)) {
      const pcep::Lsp& lsp = *unit.First<pcep::Lsp>();
      if (unit.kind != UnitKind::kUpdate || !lsp.sync || lsp.plsp_id != 0) {
        return reports_.StartSync(0);
      }
    }
  } else if (unit.kind == UnitKind::kNotification) {
    hand_up = ReadNotifications(unit);
  } else if (unit.kind == UnitKind::kError) {
    hand_up = ReadError(unit);
  } else if (const auto fault = FaultOf(unit); fault && unit.kind != UnitKind::kResponse) {
    link_.SendError(*fault);
    hand_up = false;
  }
  if (hand_up) {
    events_.push_back({.kind = PceEvent::Kind::kUnit, .message = inbox_.message, .unit = &unit});
  } else if (up_) {
    Served();
  }
}

// RFC 5440 section 7.14. Returns whether the unit is about requests too.
bool Pce::ReadNotifications(const pcep::Unit& unit) {
  namespace kinds = pcep::notifications;
  const pcep::NotificationCode refresh_code{settings_.link.code_points.open_refresh_notification,
                                            kinds::kOpenRefresh.value};
  // Each refresh is a full snapshot, so of several in one unit the last stands for all.
  const pcep::Notification* refresh = nullptr;
  for (const pcep::Object& object : unit.objects) {
    const auto* notification = object.As<pcep::Notification>();
    if (notification != nullptr && notification->code == refresh_code) refresh = notification;
  }
  if (const auto fault = FaultOf(unit)) {
    refresh != nullptr ? FailRefresh(fault->reason) : link_.SendError(*fault);
    return false;
  }
  // Likewise the last word on overload.
  const pcep::Notification* overload = nullptr;
  size_t logged = 0;
  for (const pcep::Object& object : unit.objects) {
    const auto* notification = object.As<pcep::Notification>();
    if (notification == nullptr || notification->code == refresh_code) continue;
    const pcep::NotificationCode code = notification->code;
    if (code == kinds::kOverloaded || code == kinds::kNoLongerOverloaded) {
      overload = notification;
    } else if (logged++ < kMaxNotificationsLogged) {
      Spend(1);
      Emit(kInfo, v1::EVENT_KIND_NOTIFICATION, "notification {}/{}: {}", code.type, code.value,
           pcep::Describe(code));
    }
  }
  if (overload != nullptr) {
    const bool overloaded = overload->code == kinds::kOverloaded;
    const auto& seconds = overload->overload_duration;
    SetOverloaded(overloaded,
                  overloaded && seconds ? env_.now() + std::chrono::seconds(*seconds) : kNever);
  }
  if (refresh != nullptr) OnRefreshReceived(refresh->tlvs);
  return unit.First<pcep::Rp>() != nullptr;
}

void Pce::SetOverloaded(bool overloaded, Time until) {
  overloaded_until_ = until;
  env_.WakeAt(until);
  if (std::exchange(overloaded_, overloaded) == overloaded) return;
  Emit(overloaded ? kWarning : kInfo, v1::EVENT_KIND_NOTIFICATION, "{}",
       overloaded ? "overloaded" : "no longer overloaded");
  HandUp(PceEvent::Kind::kAvailabilityChanged);
}

pcep::ErrorCode Pce::RefreshError() const {
  const CodePoints& points = settings_.link.code_points;
  return {points.open_refresh_error_type, points.open_refresh_error_value};
}

void Pce::FailRefresh(std::string reason) {
  link_.SendError(
      {.code = RefreshError(), .reach = pcep::Reach::kCloseSession, .reason = std::move(reason)});
}

void Pce::OnRefreshReceived(pcep::OpenTlvs tlvs) {
  tlvs.db_version.reset();
  if (auto reason = negotiation_.VetRefresh(tlvs)) return FailRefresh(std::move(*reason));
  ++counters_.refreshes_received;
  Emit(kInfo, v1::EVENT_KIND_CAPABILITIES, "received Open Refresh: {}",
       DescribeDifference(negotiation_.received(), tlvs));
  const Negotiated before = negotiated();
  HandUp(negotiation_.OnRefreshReceived(std::move(tlvs)));
  reports_.AdaptSync(before);
}

// An error is never answered with another, however it is formed. Returns whether it may be about a
// request or an LSP.
bool Pce::ReadError(const pcep::Unit& unit) {
  const pcep::PcepError* error = unit.First<pcep::PcepError>();
  if (error == nullptr) return false;
  const pcep::Lsp* named = unit.First<pcep::Lsp>();
  last_error_received_ = NameError(error->code);
  env_.Emit(kWarning, v1::EVENT_KIND_ERROR, name(),
            named != nullptr ? commons_.table.Find(named->plsp_id) : nullptr, "received PCErr {}",
            last_error_received_);
  // RFC 8231 section 5.6, RFC 8232 section 3.2: the PCE's database is not what its version says.
  if (error->code.type == pcep::errors::kDbVersionMismatch.type) reports_.Unvouch();
  if (error->code != RefreshError()) return true;
  // From now on this PCE is told of changes by reconnecting, since an Open cannot draw this error.
  if (counters_.refreshes_sent != 0 && negotiation_.NoteRefusal()) {
    ++counters_.capability_reconnects;
    // The PCE never took in the capabilities under which the latest reports were made.
    reports_.Unvouch();
    Restart("the PCE refused an Open Refresh");
  }
  return false;
}

}  // namespace pcc
