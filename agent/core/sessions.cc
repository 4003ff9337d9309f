#include "agent/core/sessions.h"

#include <algorithm>

#include "agent/core/delegation.h"
#include "agent/core/inbound.h"
#include "agent/core/outbound.h"
#include "agent/core/path_requests.h"
#include "agent/core/refresh.h"
#include "agent/core/sync.h"

namespace pcc {
namespace {

using std::chrono::seconds;

// How long less preferred PCEs wait for the first session of a better one.
constexpr Duration kFirstSessionWait = seconds(2);
// Delegations outlast a restart of our own making, however short the redelegation timeout.
constexpr Duration kRestartGrace = seconds(10);
// The back-off starts afresh only after a session has lasted this long.
constexpr Duration kStableSession = seconds(10);
// A peer that leaves our output at its limit for this long is given up.
constexpr Duration kStallTimeout = seconds(120);
// The socket is left unread while this much awaits its turn.
constexpr size_t kMaxBufferedInput = 256 << 10;

// RFC 8232 section 3.3.2.
std::optional<pcep::Error> VetOpen(const Core& core, const Peer& peer, const pcep::Open& open) {
  for (const Peer* other : core.ranked) {
    if (other != &peer && other->up && open.tlvs.speaker_entity_id &&
        other->refresh.received.speaker_entity_id == open.tlvs.speaker_entity_id) {
      return pcep::Error{.code = pcep::errors::kInvalidSpeakerId,
                         .reach = pcep::Reach::kCloseSession,
                         .reason = "the PCE has the same speaker identity as " + other->name()};
    }
  }
  return VetOpenTlvs(peer.session->local_open().tlvs, open.tlvs, peer.settings.switches);
}

// Gives every LSP a fresh start with the peer, just ahead of the sync.
void StartWelcomeSweep(Core& core, Peer& peer) {
  const bool first_session = peer.counters.sessions == 1;
  const LinkId link = peer.link;
  const PeerSlot slot = peer.slot;
  peer.reports.settled_below = 0;
  core.StartSweep({
      .visit =
          [&core, slot, first_session](Lsp& lsp) {
            lsp.returned_by &= ~MaskOf(slot);
            lsp.failed_by &= ~MaskOf(slot);
            AskAfresh(lsp);
            Reconcile(core, lsp, first_session);
          },
      .gate =
          [&core, link](PlspId cursor) {
            Peer* same = core.FindLink(link);
            if (same == nullptr) return Sweep::Gate::kAbandon;
            same->reports.settled_below = cursor;
            return Sweep::Gate::kGo;
          },
      .done =
          [&core, link] {
            if (Peer* same = core.FindLink(link)) same->reports.settled_below = UINT32_MAX;
          },
  });
}

void OnSessionUp(Core& core, Peer& peer) {
  peer.up = true;
  peer.state_since = core.now;
  peer.down_reason.clear();
  peer.grace_until = kNever;
  ++peer.counters.sessions;
  // LSPs that this peer cannot take may have been waiting for it too; the sweep covers them.
  peer.awaited_until = kNever;
  AdoptOpens(core, peer);
  core.Emit(kInfo, v1::EVENT_KIND_SESSION, &peer, nullptr, "session up, {} Open Refresh",
            peer.refresh.agreed ? "with" : "without");
  StartWelcomeSweep(core, peer);
  PlanSync(core, peer);
}

void OnSessionLost(Core& core, Peer& peer) {
  if (core.now - peer.state_since >= kStableSession) peer.backoff.Reset();
  peer.up = false;
  peer.state_since = core.now;
  const Duration grace = core.settings.redelegation;
  peer.grace_until = After(core.now, peer.restarting ? std::max(grace, kRestartGrace) : grace);
  peer.overloaded = false;
  peer.overloaded_until = kNever;
  peer.refresh.withdrawing_for.reset();
  peer.inbox = {};
  SuspendSync(peer);
  peer.inquiries->OnSessionDown(peer.down_reason);
  AbandonRequests(core, peer);
  ReconcileAll(core);
}

void Dial(Core& core, Peer& peer) {
  if (!WhyNotDialling(core, peer).empty() || !core.Due(peer.dial_at)) return;
  peer.link = ++core.last_link;
  core.host.Connect(peer.link, peer.settings);
}

void RunPeerTimers(Core& core, Peer& peer) {
  if (core.Due(peer.overloaded_until)) SetOverloaded(core, peer, false, kNever);
  if (core.Due(peer.awaited_until)) {
    peer.awaited_until = kNever;
    ReconcileAll(core);
  }
  if (core.Due(peer.grace_until)) {
    peer.grace_until = kNever;
    if (peer.delegated_lsps != 0) {
      core.Emit(kWarning, v1::EVENT_KIND_DELEGATION, &peer, nullptr,
                "redelegation timeout: taking back {} delegations", peer.delegated_lsps);
    }
    ReconcileAll(core);
  }
}

// Whether the peer has so much unread that it gets no more answers for now.
bool IsStalled(Core& core, Peer& peer) {
  if (UnsentBytes(core, peer) < kMaxUnsent) {
    peer.stalled_since = kNever;
    return false;
  }
  peer.stalled_since = std::min(peer.stalled_since, core.now);
  if (core.Due(peer.stalled_since + kStallTimeout)) {
    peer.session->Close(pcep::CloseReason::kNoExplanation, "the PCE has stopped reading");
  }
  return true;
}

void ServeSession(Core& core, Peer& peer) {
  using Intake = pcep::Session::Intake;
  using Kind = pcep::SessionEvent::Kind;
  const bool stalled = peer.up && IsStalled(core, peer);
  size_t budget = kSlice;
  while (peer.session) {
    // The handshake goes on whatever sweeps are running.
    const bool free = !peer.up || (!stalled && ServeInbox(core, peer, budget));
    if (!peer.session) return;
    const auto event = peer.session->Next(core.now, free ? Intake::kMessages : Intake::kTimersOnly);
    if (!event) return;
    switch (event->kind) {
      case Kind::kStartTls:
        FlushOutput(core, peer);
        if (!peer.session->TakeHandshakeInput().empty()) {
          return EndSession(core, peer, "the PCE sent more bytes before the TLS handshake");
        }
        core.host.StartTls(peer.link);
        break;
      case Kind::kUp:
        OnSessionUp(core, peer);
        break;
      case Kind::kMessage:
        OpenMessage(core, peer, *event->message, budget);
        break;
      case Kind::kClosed:
        if (const auto& code = event->closure->error) {
          (event->closure->by == pcep::Closure::By::kUs ? peer.last_error_sent
                                                        : peer.last_error_received) =
              NameError(*code);
        }
        return EndSession(core, peer, event->closure->words);
    }
  }
}

}  // namespace

std::string_view WhyNotDialling(const Core& core, const Peer& peer) {
  if (core.stopped) return "the agent is stopping";
  if (peer.settings.link.disabled) return "disabled in the configuration";
  // An early end of sync would make the PCE delete every LSP.
  if (!core.rib.ever_ready) return "waiting for the RIB's first snapshot";
  if (peer.refresh.wanted.path_setup->types.empty()) return "the RIB supports no setup type";
  return {};
}

void BeginDialling(Core& core, Peer& peer) {
  peer.state_since = core.now;
  // Checkpoints may name it as an owner, and it has had no chance to connect yet.
  peer.grace_until = After(core.now, std::max(core.settings.redelegation, kFirstSessionWait));
  if (WhyNotDialling(core, peer).empty()) peer.awaited_until = core.now + kFirstSessionWait;
  core.WakeAt(core.now);
}

void StartSession(Core& core, Peer& peer, const pcep::Address& local) {
  const LinkSettings& link = peer.settings.link;
  pcep::SessionConfig config;
  config.open = {.flags = peer.settings.switches.open_refresh ? link.code_points.open_refresh_flag
                                                              : uint8_t{0},
                 .keepalive = link.keepalive,
                 .dead_timer = link.dead_timer,
                 .session_id = peer.session_id++,
                 .tlvs = peer.refresh.wanted};
  // What the PCE holds was reported under other capabilities.
  if (peer.refresh.wanted != peer.refresh.advertised) ForgetReports(peer);
  config.open.tlvs.db_version = VersionToOffer(peer);
  config.tls = link.tls.has_value();
  config.vet_open = [&core, &peer](const pcep::Open& open) { return VetOpen(core, peer, open); };
  peer.local_address = local;
  peer.session.emplace(std::move(config), peer.traffic, core.now);
}

void EndSession(Core& core, Peer& peer, std::string reason) {
  if (peer.link != 0) {
    FlushOutput(core, peer);
    core.host.Close(peer.link);
    // Repeats of one failure would drown the log.
    const bool is_news = peer.up || reason != peer.down_reason;
    core.Emit(is_news ? kWarning : kDebug, v1::EVENT_KIND_SESSION, &peer, nullptr, "{}: {}",
              peer.up ? "session down" : "no session", reason);
    peer.down_reason = std::move(reason);
  }
  peer.link = 0;
  peer.session.reset();
  peer.reading_paused = false;
  peer.stalled_since = kNever;
  if (peer.up) OnSessionLost(core, peer);
  if (peer.awaited_until != kNever && !peer.restarting) peer.awaited_until = core.now;
  peer.dial_at = std::exchange(peer.restarting, false) ? core.now : core.now + peer.backoff.Next();
  core.WakeAt(core.now);
}

void ServePeer(Core& core, Peer& peer) {
  if (peer.link == 0) Dial(core, peer);
  AdvanceRefresh(core, peer);
  ServeSession(core, peer);
  RunPeerTimers(core, peer);
  if (!peer.up) return;
  peer.inquiries->Expire(core.now);
  ExpireRequests(core, peer);
}

void SettlePeer(Core& core, Peer& peer) {
  if (!peer.session) return;
  FlushOutput(core, peer);
  const bool full = peer.session->buffered_input() >= kMaxBufferedInput;
  if (full != peer.reading_paused) {
    peer.reading_paused = full;
    core.host.PauseReading(peer.link, full);
  }
  core.WakeAt(peer.session->NextDeadline());
  core.WakeAt(peer.inquiries->NextDeadline());
}

}  // namespace pcc
