// One configured PCE, through all its sessions.
//
//   bytes -> Link -> Pce::Next -> PceEvent            what the PCE says, and what happens to it
//   bytes <- Link <- Reporter, RequestLog <- marks    what it is owed, written as there is room
//
// A Pce deals by itself with all that concerns only the session: dialling, profiles, capabilities
// and Open Refresh, overload, and the sync. It reads the LSP table but decides nothing about an
// LSP; whatever needs that is handed up as an event. pce.cc has the life of a session, and
// pce_inbound.cc the messages.
//
// pce_set.h holds all the PCEs. Read negotiation.h next for capabilities, or reports.h for the
// sync and reports.
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/pce/hold_down.h"
#include "agent/pce/recognition.h"
#include "agent/pce/reports.h"
#include "agent/pce/requests.h"
#include "agent/translate/repairs.h"
#include "pcep/grammar/grammar.h"
#include "pcep/session/backoff.h"

namespace pcc {

struct PceEvent {
  enum class Kind : uint8_t {
    // The PCE can be given LSPs: the session is up and the sync, if there is one, has begun.
    kReady,
    kSessionLost,
    // The PCE's overload, its grace or the wait for its first session has begun or ended.
    kAvailabilityChanged,
    kRenegotiated,
    // LSPs that were held back from the PCE (see DropWatch) may be reported again.
    kReleased,
    // A part of a message. Answer with Served or Postpone before the next call of Next.
    kUnit,
  };

  Kind kind;
  Renegotiation change;
  const pcep::Message* message = nullptr;
  const pcep::Unit* unit = nullptr;
};

// What the PCEs share.
struct PceCommons {
  LinkHost& host;
  Env& env;
  const LspTable& table;
  const Router& router;
  // The name of the PCE, other than the one in the slot, whose session has this speaker identity.
  std::function<std::string(PeerSlot, const std::string&)> holder_of_identity;
  Revocations revocations;
  LinkId last_link = 0;
};

// The error that a unit is owed before anyone reads it, if any.
std::optional<pcep::Error> FaultOf(const pcep::Unit& unit);
std::vector<uint32_t> RequestIdsIn(const pcep::Unit& unit);

class Pce {
 public:
  struct Counters {
    uint64_t sessions = 0;
    uint64_t refreshes_sent = 0;
    uint64_t refreshes_received = 0;
    uint64_t capability_reconnects = 0;
    uint64_t misordered_messages = 0;
  };
  enum class Reconfigured : uint8_t { kUnchanged, kInPlace, kRestarted };

  Pce(PceCommons& commons, PeerSlot slot, PeerSettings settings);
  ~Pce();
  Pce(const Pce&) = delete;
  Pce& operator=(const Pce&) = delete;

  PeerSlot slot() const { return slot_; }
  const std::string& name() const { return settings_.name; }
  // The configured settings, with the profile in force applied.
  const PeerSettings& settings() const { return settings_; }
  const Recognition& recognition() const { return recognition_; }
  const Negotiation& negotiation() const { return negotiation_; }
  const Negotiated& negotiated() const { return negotiation_.in_force(); }
  bool has(Negotiated::Feature feature) const { return negotiated().has(feature); }
  Speaker speaker() const;
  Link& link() { return link_; }
  const Link& link() const { return link_; }
  Reporter& reports() { return reports_; }
  const Reporter& reports() const { return reports_; }
  RequestLog& requests() { return requests_; }
  const RequestLog& requests() const { return requests_; }
  DropWatch& drops() { return drops_; }
  const DropWatch& drops() const { return drops_; }
  const Counters& counters() const { return counters_; }
  // Grows with each session and each sync, after which the PCE takes its delegations for new ones.
  uint64_t epoch() const {
    return counters_.sessions + reports_.counters().full_syncs +
           reports_.counters().incremental_syncs;
  }

  bool up() const { return up_; }
  // A PCE that has put off the sync knows no LSP, so it is given none.
  bool ready() const { return up_ && reports_.sync() != SyncState::kAwaitingTrigger; }
  // How often the PCE has become ready.
  uint64_t times_ready() const { return times_ready_; }
  // Whether the PCE, while it is not ready, still keeps its delegations.
  bool in_grace() const;
  // Less preferred PCEs are waiting for this PCE's first session.
  bool awaited() const { return awaited_until_ != kNever; }
  bool overloaded() const { return overloaded_; }
  // No longer configured, and kept until no LSP refers to it.
  bool retired() const { return retired_; }
  // When the PCE last stopped being ready, and when the session last came up or went down.
  Time lost_at() const { return lost_at_; }
  Time state_since() const { return state_since_; }
  const pcep::Address& local_address() const { return local_address_; }
  const std::string& down_reason() const { return down_reason_; }
  const std::string& diagnosis() const { return diagnosis_; }
  const std::string& last_error_received() const { return last_error_received_; }
  // Empty if the agent may dial.
  std::string_view WhyNotDialling() const;
  // What it would take to advertise `wanted` to this PCE: a refresh, a new session or nothing.
  v1::CapabilityAction ActionFor(const pcep::OpenTlvs& wanted) const;

  // When the RIB's first snapshot is whole, or the PCE is configured after that.
  void BeginDialling();
  // After a change of the router's capabilities.
  void UpdateWanted();
  // Only a change that the session cannot take restarts it.
  Reconfigured Reconfigure(const PeerSettings& settings);
  // After a change of the agent's timers.
  void AdoptTimers(const Settings& old);
  // By the operator: restarts the session, and forgets what the PCE was found unable to do.
  void Reset();
  void Retire();
  void Stop();

  void OnConnected(const pcep::Address& local);
  void OnDisconnected(const std::string& reason);

  // One turn: BeginTurn, Next until it is empty, and EndTurn once the reports are written.
  void BeginTurn();
  std::optional<PceEvent> Next();
  void EndTurn();
  void Served();
  // The unit, and everything behind it, is offered again next turn. That is the back-pressure.
  void Postpone() { inbox_.postponed = true; }
  // Since when the present unit has waited; kNever if there is none.
  Time waiting_since() const { return inbox_.waiting_since; }
  // The PCE's messages, and our refreshes, wait until every Block is matched by an Unblock.
  void Block() { ++blocks_; }
  void Unblock() { --blocks_; }
  bool blocked() const { return blocks_ != 0; }

 private:
  // The message whose units are being served.
  struct Inbox {
    bool repairing() const { return repair && !repair->complete(); }
    bool empty() const { return !splitting && !repairing() && next >= units.size(); }

    const pcep::Message* message = nullptr;
    std::optional<Repair> repair;
    std::vector<pcep::Unit> units;
    // Set until every unit has its verdict, which for a bad message takes several turns.
    std::optional<pcep::Splitting> splitting;
    size_t next = 0;
    Time waiting_since = kNever;
    bool postponed = false;
  };
  enum class Ending : uint8_t { kByUs, kDropped, kRestart };

  // In pce.cc.
  void ApplyProfile();
  std::optional<pcep::Error> VetOpen(const pcep::Open& open);
  void RecognizeBy(const pcep::Open& open);
  void OnSessionUp();
  void NoteReadiness();
  void Restart(std::string reason);
  void EndSession(std::string reason, Ending ending);
  void NoteDrop();
  void RunTimers();
  bool IsStalled();
  bool Step();
  bool AdvanceRefresh();
  void SendRefresh();
  void HandUp(PceEvent::Kind kind) { events_.push_back({kind}); }
  void HandUp(const std::optional<Renegotiation>& change);
  template <typename... Args>
  void Emit(v1::LogLevel level, v1::EventKind kind, fmt::format_string<Args...> text,
            Args&&... args) {
    env_.Emit(level, kind, name(), nullptr, text, std::forward<Args>(args)...);
  }

  // In pce_inbound.cc.
  void OpenMessage(const pcep::Message& message);
  void BeginSplitting(const pcep::Message& message);
  void ContinueSplitting();
  void ContinueRepair();
  void WorkOnMessage();
  void Spend(size_t units) { budget_ -= std::min(budget_, units); }
  void ServeUnit();
  bool ReadNotifications(const pcep::Unit& unit);
  bool ReadError(const pcep::Unit& unit);
  void OnRefreshReceived(pcep::OpenTlvs tlvs);
  pcep::ErrorCode RefreshError() const;
  void FailRefresh(std::string reason);
  void SetOverloaded(bool overloaded, Time until);

  PceCommons& commons_;
  Env& env_;
  const PeerSlot slot_;
  PeerSettings configured_;
  PeerSettings settings_;
  Recognition recognition_;
  Link link_{commons_.host, env_, settings_};
  Negotiation negotiation_{settings_};
  DropWatch drops_{env_, commons_.table, settings_};
  Reporter reports_;
  RequestLog requests_{env_, link_, settings_};
  HoldDown refresh_hold_down_;
  Inbox inbox_;
  std::deque<PceEvent> events_;
  size_t budget_ = 0;
  uint32_t blocks_ = 0;

  bool dialling_ = false;
  bool stopped_ = false;
  bool retired_ = false;
  pcep::Backoff backoff_;
  Time dial_at_ = Time::min();
  uint8_t session_id_ = 0;
  pcep::Address local_address_;
  // The capabilities that count as offered by this session's Open. Recognising the PCE may narrow
  // them.
  pcep::OpenTlvs offer_;
  // The profile has just been found, and needs another Open than the one that was sent.
  bool needs_new_open_ = false;
  // The last session ended for needs_new_open_, so this one keeps the profile whatever it sees.
  bool reconnected_for_profile_ = false;

  bool up_ = false;
  bool was_ready_ = false;
  uint64_t times_ready_ = 0;
  Time state_since_;
  Time lost_at_;
  Time grace_until_ = kNever;
  Time awaited_until_ = kNever;
  bool overloaded_ = false;
  Time overloaded_until_ = kNever;
  // Since when the unsent output has been at its limit; kNever if it is below.
  Time stalled_since_ = kNever;
  // Sessions in a row that were dropped before they were stable.
  int early_drops_ = 0;

  Counters counters_;
  std::string down_reason_;
  std::string diagnosis_;
  std::string last_error_received_;
};

}  // namespace pcc
