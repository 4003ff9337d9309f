// Everything that the agent knows of one configured PCE. It outlives the PCE's sessions.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/core/capabilities.h"
#include "agent/core/hold_down.h"
#include "agent/core/host.h"
#include "agent/core/view.h"
#include "agent/requests/inquiries.h"
#include "pcep/grammar/grammar.h"
#include "pcep/session/backoff.h"
#include "pcep/session/session.h"

namespace pcc {

using LspSnapshot = std::shared_ptr<const Lsp>;

enum class SyncState : uint8_t { kOff, kAwaitingTrigger, kFull, kIncremental, kDone };

// What the peer has been told of the LSPs, and what it is owed.
struct ReportState {
  // A report that a PCE with an older database version may have missed.
  struct Sent {
    PlspId id = 0;
    bool removal = false;
    // The removed LSP, or the report's entry of `earlier`.
    LspSnapshot snapshot;
  };

  bool syncing() const { return sync == SyncState::kFull || sync == SyncState::kIncremental; }
  bool may_report() const { return syncing() || sync == SyncState::kDone; }

  SyncState sync = SyncState::kOff;
  SyncState after_trigger = SyncState::kFull;
  uint32_t sync_srp_id = 0;
  // A full sync has covered the ids below `cursor`, and waits at `settled_below` for delegations
  // to be decided.
  PlspId cursor = 0;
  PlspId settled_below = 0;
  size_t incremental_left = 0;

  IdSet known;
  IdQueue changed;
  std::deque<LspSnapshot> removed;
  // See ReportOptions::earlier.
  absl::flat_hash_map<PlspId, LspSnapshot> earlier;

  // Peers see different things, so each has its own database version (RFC 8232), which counts its
  // reports. While `vouched`, a PCE at that version lacks only `changed` and `removed`, and one
  // that is n versions behind also lacks the last n of `history`.
  uint64_t version = 0;
  bool vouched = false;
  std::deque<Sent> history;
};

// Reports that are being packed into PCRpt messages.
struct ReportBatch {
  pcep::Bytes bytes;
  pcep::Writer writer{bytes};
  bool open = false;
};

// The message whose units are being served.
struct Inbox {
  std::vector<pcep::Unit> units;
  size_t next = 0;
  // A copy, made when a unit has to wait.
  pcep::Message held;
  Time waiting_since = kNever;
};

struct LspRequests {
  struct Pending {
    PlspId lsp;
    Time deadline;
  };

  IdQueue queued;
  // By request id, which is also the order of their deadlines.
  std::map<uint32_t, Pending> pending;
  uint32_t last_id = 0;
  // The PCE answered an SR request with another kind of path.
  bool sr_unusable = false;
};

struct RefreshState {
  // In the last Open or Open Refresh, without the database version.
  pcep::OpenTlvs advertised;
  pcep::OpenTlvs received;
  pcep::OpenTlvs wanted;
  bool differs = false;
  // Goes out once the PCE has been told of the end of what it withdraws.
  std::optional<pcep::OpenTlvs> withdrawing_for;
  bool agreed = false;
  // The PCE offered Open Refresh and then refused one.
  bool refused = false;
  HoldDown hold_down;
};

struct PeerCounters {
  uint64_t sessions = 0;
  uint64_t reports_sent = 0;
  uint64_t refreshes_sent = 0;
  uint64_t refreshes_received = 0;
  uint64_t capability_reconnects = 0;
  uint64_t misordered_messages = 0;
  uint64_t full_syncs = 0;
  uint64_t incremental_syncs = 0;
  uint64_t skipped_syncs = 0;
  uint64_t request_timeouts = 0;
};

struct Peer {
  Peer(PeerSlot index, PeerSettings configured, pcep::Backoff delays)
      : slot(index), settings(std::move(configured)), backoff(delays) {}

  const std::string& name() const { return settings.name; }
  bool has(Negotiated::Feature feature) const { return negotiated.has(feature); }
  Viewer ViewerFor(const Negotiated& capabilities) const {
    return {slot, capabilities, settings.switches, offers_policy_association};
  }
  Viewer viewer() const { return ViewerFor(negotiated); }

  const PeerSlot slot;
  PeerSettings settings;
  // Its place in the configuration, which breaks ties of precedence.
  size_t order = 0;
  // No longer configured, and kept until no LSP refers to it.
  bool retired = false;

  // 0 while there is no connection.
  LinkId link = 0;
  std::optional<pcep::Session> session;
  bool up = false;
  bool reading_paused = false;
  pcep::Address local_address;
  uint8_t session_id = 0;
  pcep::Backoff backoff;
  Time dial_at = Time::min();
  // We are ending the session in order to open another at once.
  bool restarting = false;
  Time state_since;
  std::string down_reason;
  // The peer has read nothing since then, with the output at its limit.
  Time stalled_since = kNever;

  // Until then, the peer keeps its delegations without a session.
  Time grace_until = kNever;
  // Until then, less preferred peers wait for its first session.
  Time awaited_until = kNever;
  bool overloaded = false;
  Time overloaded_until = kNever;

  // What is in force, which lasts through a loss of the session. While a withdrawal is under way
  // it is less than `told`, what the two sides' last messages allow.
  Negotiated negotiated;
  Negotiated told;
  // Everything that was negotiated at some time in this session, and so may still be in flight.
  Negotiated ever;
  bool offers_policy_association = false;
  // The side effects of the last change have reached the ids below this.
  PlspId withdrawn_below = UINT32_MAX;
  RefreshState refresh;

  Inbox inbox;
  // Sweeps that must end before the next message is served.
  uint32_t blocking_sweeps = 0;
  ReportState reports;
  ReportBatch batch;
  LspRequests requests;
  std::optional<Inquiries> inquiries;

  uint32_t delegated_lsps = 0;
  uint32_t initiated_lsps = 0;
  Time rate_window_end = Time::min();
  uint32_t initiations_in_window = 0;

  pcep::Counters traffic;
  PeerCounters counters;
  std::string last_error_sent;
  std::string last_error_received;
};

}  // namespace pcc
