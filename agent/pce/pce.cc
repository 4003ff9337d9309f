// The life of a PCE's sessions: dialling, the Opens, refreshes of ours, the end, and the timers.
#include "agent/pce/pce.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "agent/model/profiles.h"
#include "agent/pce/diagnosis.h"
#include "agent/translate/capability_names.h"

namespace pcc {
namespace {

// How long less preferred PCEs wait for the first session of a better one.
constexpr Duration kFirstSessionWait = std::chrono::seconds(2);
// Delegations outlast a restart of our own making, however short the redelegation timeout.
constexpr Duration kRestartGrace = std::chrono::seconds(10);
// The back-off starts afresh only after a session has lasted this long.
constexpr Duration kStableSession = std::chrono::seconds(10);
// A PCE that leaves our output at its limit for this long is given up.
constexpr Duration kStallTimeout = std::chrono::seconds(120);

// The switches that shape the Open beyond its capabilities, or what the PCE has been told.
auto SessionTerms(const Switches& s) {
  return std::tie(s.open_refresh, s.sync_optimizations, s.triggered_initial_sync, s.stateful,
                  s.policy_encoding, s.always_send_policy, s.report_empty_paths,
                  s.report_adjacency_nai, s.report_rsvp_te, s.report_ipv6, s.report_nai_only,
                  s.report_exclusions, s.report_sr_rro, s.whole_messages, s.quirks);
}

// `recognized` counts only under the auto profile.
PeerSettings WithProfile(PeerSettings settings, v1::Profile recognized) {
  if (settings.profile != v1::PROFILE_AUTO) return settings;
  settings.profile = recognized;
  settings.switches = ResolveSwitches(recognized, settings.given_switches);
  LinkSettings& link = settings.link;
  if (const uint8_t usable = UsableKeepalive(recognized, link.keepalive);
      usable != link.keepalive) {
    link.keepalive = usable;
    link.dead_timer = std::min(4 * usable, UINT8_MAX);
  }
  return settings;
}

}  // namespace

Pce::Pce(PceCommons& commons, PeerSlot slot, PeerSettings settings)
    : commons_(commons),
      env_(commons.env),
      slot_(slot),
      configured_(std::move(settings)),
      reports_(
          {env_, commons.table, commons.revocations, slot, settings_, negotiation_, link_, drops_}),
      backoff_(env_.settings().reconnect, env_.settings().max_reconnect, env_.Random()),
      state_since_(env_.now()),
      lost_at_(env_.now()) {
  ApplyProfile();
}

Pce::~Pce() { commons_.revocations.Remove(link_); }

Speaker Pce::speaker() const {
  return {env_.settings(), settings_, negotiated(), negotiation_.ever(),
          negotiation_.offers_policies()};
}

bool Pce::in_grace() const {
  return !retired_ && (grace_until_ != kNever || env_.settings().redelegation == kForever);
}

std::string_view Pce::WhyNotDialling() const {
  if (stopped_) return "the agent is stopping";
  if (settings_.link.disabled) return "disabled in the configuration";
  // An early end of sync would make the PCE delete every LSP.
  if (!dialling_) return "waiting for the RIB's first snapshot";
  if (negotiation_.wanted().path_setup->types.empty()) return "the RIB supports no setup type";
  return {};
}

v1::CapabilityAction Pce::ActionFor(const pcep::OpenTlvs& wanted) const {
  if (up_) return negotiation_.ActionFor(wanted);
  return wanted == negotiation_.wanted() ? v1::CAPABILITY_ACTION_NONE
                                         : v1::CAPABILITY_ACTION_NEXT_SESSION;
}

void Pce::BeginDialling() {
  dialling_ = true;
  state_since_ = lost_at_ = env_.now();
  // Checkpoints may name this PCE as an owner, and it has had no chance to connect yet.
  grace_until_ = After(env_.now(), std::max(env_.settings().redelegation, kFirstSessionWait));
  if (WhyNotDialling().empty()) awaited_until_ = env_.now() + kFirstSessionWait;
  env_.WakeNow();
}

void Pce::ApplyProfile() {
  settings_ = WithProfile(configured_, recognition_.profile);
  UpdateWanted();
}

void Pce::UpdateWanted() {
  const bool differed = negotiation_.differs();
  negotiation_.Want(DeriveOpenTlvs(commons_.router.capabilities, settings_));
  if (up_ && !differed &&
      negotiation_.ActionFor(negotiation_.wanted()) == v1::CAPABILITY_ACTION_NEXT_SESSION) {
    Emit(kInfo, v1::EVENT_KIND_CAPABILITIES, "deferred to the next session: {}",
         DescribeDifference(negotiation_.advertised(), negotiation_.wanted()));
  }
}

Pce::Reconfigured Pce::Reconfigure(const PeerSettings& settings) {
  const bool same_pce = settings.link.address == configured_.link.address &&
                        settings.link.port == configured_.link.port;
  if (!same_pce || settings.profile != v1::PROFILE_AUTO) recognition_ = {};
  const PeerSettings fresh = WithProfile(settings, recognition_.profile);
  // Only an Open can show what the PCE is.
  const bool turns_auto =
      settings.profile == v1::PROFILE_AUTO && configured_.profile != settings.profile &&
      link_.session() != nullptr &&
      Recognize(link_.session()->local_open(), link_.session()->peer_open()).profile !=
          v1::PROFILE_STANDARD;
  Reconfigured outcome = Reconfigured::kUnchanged;
  if (turns_auto || fresh.link != settings_.link ||
      SessionTerms(fresh.switches) != SessionTerms(settings_.switches)) {
    Restart("its settings changed");
    reports_.Forget();
    backoff_.Reset();
    negotiation_.ForgetRefusal();
    requests_.SetSrUnusable(false);
    drops_.Clear();
    outcome = Reconfigured::kRestarted;
  } else if (fresh.switches != settings_.switches || fresh.empty_update != settings_.empty_update ||
             fresh.allow_shutdown != settings_.allow_shutdown) {
    outcome = Reconfigured::kInPlace;
  }
  configured_ = settings;
  ApplyProfile();
  return outcome;
}

void Pce::AdoptTimers(const Settings& old) {
  const Settings& fresh = env_.settings();
  if (old.reconnect != fresh.reconnect || old.max_reconnect != fresh.max_reconnect) {
    backoff_ = {fresh.reconnect, fresh.max_reconnect, env_.Random()};
    dial_at_ = std::min(dial_at_, env_.now() + fresh.reconnect);
  }
  if (old.redelegation != fresh.redelegation && !ready() && dialling_) {
    grace_until_ = After(lost_at_, fresh.redelegation);
  }
}

void Pce::Reset() {
  negotiation_.ForgetRefusal();
  requests_.SetSrUnusable(false);
  // The PCE's database lacks the LSPs that were held back, whatever its version says.
  if (!drops_.Held().empty() || drops_.holds_routeless()) reports_.Unvouch();
  drops_.Clear();
  backoff_.Reset();
  Restart("reset by the operator");
}

void Pce::Retire() {
  Restart("removed from the configuration");
  reports_.Forget();
  retired_ = true;
}

void Pce::Stop() {
  stopped_ = true;
  Restart("the agent is stopping");
}

void Pce::OnConnected(const pcep::Address& local) {
  if (link_.session() != nullptr) return;
  // The router may have lost its last setup type while we dialled.
  if (const std::string_view why = WhyNotDialling(); !why.empty()) {
    return EndSession(std::string(why), Ending::kByUs);
  }
  const LinkSettings& link = settings_.link;
  offer_ = negotiation_.wanted();
  // What the PCE holds was reported under other capabilities.
  if (negotiation_.differs()) reports_.Forget();
  pcep::SessionConfig config;
  config.open = {
      .flags = settings_.switches.open_refresh ? link.code_points.open_refresh_flag : uint8_t{0},
      .keepalive = link.keepalive,
      .dead_timer = link.dead_timer,
      .session_id = session_id_++,
      .tlvs = offer_};
  config.open.tlvs.db_version = reports_.VersionToOffer();
  // RFC 8408 section 3 lets RSVP-TE alone go unsaid, and Pola crashes on the TLV that says it.
  const bool may_be_pola =
      configured_.profile == v1::PROFILE_AUTO || configured_.profile == v1::PROFILE_POLA;
  if (may_be_pola && offer_.path_setup->types == std::vector{pcep::PathSetupType::kRsvpTe}) {
    config.open.tlvs.path_setup.reset();
  }
  config.tls = link.tls.has_value();
  config.objects_at_a_time = kSlice;
  config.vet_open = [this](const pcep::Open& open) { return VetOpen(open); };
  config.error_for_bad_message = [this](pcep::ByteView message) {
    return HoldsRefresh(message, settings_.link.code_points) ? std::optional(RefreshError())
                                                             : std::nullopt;
  };
  local_address_ = local;
  link_.StartSession(std::move(config));
}

void Pce::RecognizeBy(const pcep::Open& open) {
  const pcep::Open& ours = link_.session()->local_open();
  const Recognition found = Recognize(ours, open);
  const v1::Profile former = std::exchange(recognition_, found).profile;
  if (found.profile == former) return;
  const Negotiated bound_to = Negotiate(offer_, open.tlvs, settings_.switches);
  const uint8_t keepalive = settings_.link.keepalive;
  const bool offer_was_current = offer_ == negotiation_.wanted();
  ApplyProfile();
  negotiation_.NoteOtherProfile();
  reports_.Forget();
  if (found.profile == v1::PROFILE_STANDARD) {
    Emit(kInfo, v1::EVENT_KIND_SESSION, "no longer recognised: using the standard profile");
  } else {
    Emit(kInfo, v1::EVENT_KIND_SESSION, "recognised as {}: {}", found.product, found.evidence);
  }
  // The standard Open offers all that a profile's would. We need not use what it offers beyond
  // that, unless the PCE now counts on it.
  const Negotiated wanted = Negotiate(negotiation_.wanted(), open.tlvs, settings_.switches);
  needs_new_open_ |= former != v1::PROFILE_STANDARD || !offer_was_current ||
                     keepalive != settings_.link.keepalive ||
                     bound_to.Loses(Negotiated::kDbVersion, wanted);
  if (!needs_new_open_) offer_ = negotiation_.wanted();
}

std::optional<pcep::Error> Pce::VetOpen(const pcep::Open& open) {
  if (configured_.profile == v1::PROFILE_AUTO && !reconnected_for_profile_) RecognizeBy(open);
  link_.ApplyFraming();
  // RFC 8232 section 3.3.2. An echo of our own identity is not the PCE's.
  const auto& identity = open.tlvs.speaker_entity_id;
  if (identity && identity != offer_.speaker_entity_id) {
    if (const std::string other = commons_.holder_of_identity(slot_, *identity); !other.empty()) {
      return pcep::Error{.code = pcep::errors::kInvalidSpeakerId,
                         .reach = pcep::Reach::kCloseSession,
                         .reason = "the PCE has the same speaker identity as " + other};
    }
  }
  return VetOpenTlvs(offer_, open.tlvs, settings_.switches);
}

void Pce::OnSessionUp() {
  reconnected_for_profile_ = needs_new_open_;
  if (needs_new_open_) return Restart("reconnecting with the PCE's profile");
  const pcep::Open& ours = link_.session()->local_open();
  const pcep::Open& theirs = link_.session()->peer_open();
  up_ = true;
  state_since_ = env_.now();
  down_reason_.clear();
  ++counters_.sessions;
  drops_.OnSessionUp();
  // A PCE with another speaker identity did not get its database version from our reports.
  if (theirs.tlvs.speaker_entity_id != negotiation_.received().speaker_entity_id) reports_.Forget();
  const bool agreed = (ours.flags & theirs.flags) != 0 && settings_.switches.open_refresh;
  HandUp(negotiation_.AdoptOpens(offer_, theirs.tlvs, agreed));
  Emit(kInfo, v1::EVENT_KIND_SESSION, "session up, {} Open Refresh", agreed ? "with" : "without");
  if (reports_.PlanSync(ours, theirs)) return;
  const pcep::Error error{
      .code = pcep::errors::kSyncCannotComplete,
      .reason = "the changes since the PCE's database version are not on record"};
  link_.SendError(error);
  Restart("sent PCErr " + link_.last_error_sent());
}

void Pce::NoteReadiness() {
  was_ready_ = ready();
  if (!was_ready_) {
    lost_at_ = env_.now();
    return;
  }
  ++times_ready_;
  grace_until_ = kNever;
  // LSPs that this PCE cannot take may have been waiting for it too. The sweep that kReady starts
  // reaches them as well.
  awaited_until_ = kNever;
  HandUp(PceEvent::Kind::kReady);
}

void Pce::OnDisconnected(const std::string& reason) {
  // Let the session read the PCE's last messages, which may say why it closed, unless they would
  // have to wait for their turn.
  if (link_.session() != nullptr && inbox_.empty() && !blocked() && stalled_since_ == kNever) {
    link_.session()->ConnectionLost(reason);
  } else {
    EndSession(reason, Ending::kDropped);
  }
}

void Pce::Restart(std::string reason) {
  link_.CloseSession(reason);
  EndSession(std::move(reason), Ending::kRestart);
}

void Pce::NoteDrop() {
  const bool early = !up_ || env_.now() - state_since_ < kStableSession;
  early_drops_ = early ? early_drops_ + 1 : 0;
  if (early_drops_ >= 2) {
    diagnosis_ = DescribeDrops(early_drops_, link_.last_sent(), commons_.table, settings_.switches);
    if (early_drops_ == 2) Emit(kWarning, v1::EVENT_KIND_SESSION, "{}", diagnosis_);
  }
  if (up_ && drops_.OnDrop()) backoff_.Reset();
}

void Pce::EndSession(std::string reason, Ending ending) {
  const Time now = env_.now();
  if (link_.id() != 0) {
    // Repeats of one failure would drown the log.
    const bool is_news = (up_ || reason != down_reason_) && !needs_new_open_;
    Emit(is_news ? kWarning : kDebug, v1::EVENT_KIND_SESSION, "{}: {}",
         up_ ? "session down" : "no session", reason);
    down_reason_ = std::move(reason);
    if (ending == Ending::kDropped && link_.session() != nullptr) NoteDrop();
  }
  link_.Disconnect();
  needs_new_open_ = false;
  stalled_since_ = kNever;
  if (std::exchange(up_, false)) {
    if (now - std::exchange(state_since_, now) >= kStableSession) backoff_.Reset();
    overloaded_ = false;
    overloaded_until_ = kNever;
    inbox_ = {};
    std::erase_if(events_, [](const PceEvent& event) { return event.unit != nullptr; });
    negotiation_.OnSessionLost();
    reports_.OnSessionLost();
    requests_.OnSessionLost();
    HandUp(PceEvent::Kind::kSessionLost);
  }
  if (was_ready_) {
    NoteReadiness();
    const Duration grace = env_.settings().redelegation;
    grace_until_ = After(now, ending == Ending::kRestart ? std::max(grace, kRestartGrace) : grace);
  }
  if (awaited() && ending != Ending::kRestart) awaited_until_ = now;
  dial_at_ = ending == Ending::kRestart ? now : now + backoff_.Next();
  env_.WakeNow();
}

void Pce::HandUp(const std::optional<Renegotiation>& change) {
  if (change) events_.push_back({PceEvent::Kind::kRenegotiated, *change});
}

bool Pce::AdvanceRefresh() {
  if (!up_ || blocked()) return false;
  if (negotiation_.pending_refresh()) {
    SendRefresh();
    return true;
  }
  if (!negotiation_.differs() || !env_.Due(refresh_hold_down_.until())) return false;
  const v1::CapabilityAction action = negotiation_.ActionFor(negotiation_.wanted());
  if (action == v1::CAPABILITY_ACTION_NEXT_SESSION) return false;
  refresh_hold_down_.NoteChange(env_.now(), env_.settings().hold_down,
                                env_.settings().max_hold_down);
  if (action == v1::CAPABILITY_ACTION_REFRESH) {
    HandUp(negotiation_.BeginRefresh());
    return true;
  }
  const std::string difference =
      DescribeDifference(negotiation_.advertised(), negotiation_.wanted());
  ++counters_.capability_reconnects;
  Emit(kInfo, v1::EVENT_KIND_CAPABILITIES, "reconnecting to advertise: {}", difference);
  Restart("capabilities changed: " + difference);
  return true;
}

void Pce::SendRefresh() {
  const pcep::OpenTlvs& tlvs = *negotiation_.pending_refresh();
  reports_.ReportQueuedRemovalsNow();
  pcep::Message message{.type = pcep::MessageType::kPcNtf};
  message.Add(pcep::Notification{.code = {settings_.link.code_points.open_refresh_notification,
                                          pcep::notifications::kOpenRefresh.value},
                                 .tlvs = tlvs});
  link_.Send(message);
  link_.Flush();
  ++counters_.refreshes_sent;
  Emit(kInfo, v1::EVENT_KIND_CAPABILITIES, "sent Open Refresh: {}",
       DescribeDifference(negotiation_.advertised(), tlvs));
  HandUp(negotiation_.OnRefreshSent());
}

void Pce::RunTimers() {
  if (env_.Due(overloaded_until_)) SetOverloaded(false, kNever);
  for (Time* until : {&awaited_until_, &grace_until_}) {
    if (!env_.Due(*until)) continue;
    *until = kNever;
    HandUp(PceEvent::Kind::kAvailabilityChanged);
  }
  if (!up_) return;
  if (drops_.Tick()) HandUp(PceEvent::Kind::kReleased);
  if (early_drops_ != 0 && env_.Due(state_since_ + kStableSession)) {
    early_drops_ = 0;
    diagnosis_.clear();
  }
}

// Whether the PCE has so much unread that it gets no more answers for now.
bool Pce::IsStalled() {
  if (!up_ || link_.unsent() < kMaxUnsent) {
    stalled_since_ = kNever;
    return false;
  }
  stalled_since_ = std::min(stalled_since_, env_.now());
  if (env_.Due(stalled_since_ + kStallTimeout)) link_.CloseSession("the PCE has stopped reading");
  return true;
}

void Pce::BeginTurn() {
  if (link_.id() == 0 && WhyNotDialling().empty() && env_.Due(dial_at_)) {
    link_.Connect(++commons_.last_link);
  }
  budget_ = kSlice;
  inbox_.postponed = IsStalled();
}

// Does the session's next piece of work. Returns whether there was any.
bool Pce::Step() {
  using Intake = pcep::Session::Intake;
  using Kind = pcep::SessionEvent::Kind;
  if (ready() != was_ready_) {
    NoteReadiness();
    return true;
  }
  if (AdvanceRefresh()) return true;
  pcep::Session* session = link_.session();
  if (session == nullptr) return false;
  if (budget_ == 0) env_.WakeNow();
  // The handshake goes on whatever sweeps are running.
  const bool free = !up_ || (!inbox_.postponed && !blocked() && budget_ != 0);
  if (free && !inbox_.empty() && session->up()) {
    WorkOnMessage();
    return true;
  }
  const auto event = session->Next(env_.now(), free ? Intake::kMessages : Intake::kTimersOnly);
  if (!event) return false;
  switch (event->kind) {
    case Kind::kStartTls:
      link_.Flush();
      if (session->TakeHandshakeInput().empty()) {
        link_.StartTls();
      } else {
        EndSession("the PCE sent more bytes before the TLS handshake", Ending::kByUs);
      }
      break;
    case Kind::kUp:
      OnSessionUp();
      break;
    case Kind::kMessage:
      OpenMessage(*event->message);
      break;
    case Kind::kClosed: {
      const bool by_us = event->closure->by == pcep::Closure::By::kUs;
      if (const auto& code = event->closure->error; code && by_us) {
        link_.NoteErrorSent(NameError(*code));
      } else if (code) {
        last_error_received_ = NameError(*code);
      }
      EndSession(event->closure->words, by_us ? Ending::kByUs : Ending::kDropped);
      break;
    }
  }
  return true;
}

std::optional<PceEvent> Pce::Next() {
  while (events_.empty() && Step()) {
  }
  // The timers run after the messages, so that a session that has just come up beats them.
  if (events_.empty()) RunTimers();
  if (events_.empty()) return std::nullopt;
  const PceEvent event = events_.front();
  events_.pop_front();
  return event;
}

void Pce::EndTurn() {
  if (link_.session() == nullptr) return;
  link_.Flush();
  commons_.revocations.Remove(link_);
  link_.PaceReading();
  env_.WakeAt(link_.session()->NextDeadline());
}

}  // namespace pcc
