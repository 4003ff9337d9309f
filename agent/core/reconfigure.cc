#include "agent/core/reconfigure.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "agent/core/changes.h"
#include "agent/core/delegation.h"
#include "agent/core/outbound.h"
#include "agent/core/path_requests.h"
#include "agent/core/refresh.h"
#include "agent/core/reports.h"
#include "agent/core/sessions.h"
#include "agent/core/sync.h"

namespace pcc {
namespace {

// The switches that shape the Open beyond its capabilities, or what the PCE has been told.
auto SessionTerms(const Switches& s) {
  return std::tie(s.open_refresh, s.sync_optimizations, s.policy_encoding, s.always_send_policy,
                  s.report_empty_paths, s.report_adjacency_nai, s.report_rsvp_te, s.report_ipv6,
                  s.report_nai_only, s.report_exclusions, s.report_sr_rro);
}

auto GlobalTerms(const Settings& s) {
  return std::tie(s.redelegation, s.state_timeout, s.rib_grace, s.request_timeout,
                  s.operation_timeout, s.reconnect, s.max_reconnect, s.retry, s.max_retry,
                  s.hold_down, s.max_hold_down, s.revertive, s.avoid_overloaded, s.grant_control,
                  s.refuse_delay_difference, s.hysteresis_percent, s.max_lsps,
                  s.max_initiated_per_pce, s.max_initiations_per_second, s.max_pending_requests,
                  s.max_pending_operations);
}

pcep::Backoff NewBackoff(Core& core) {
  return {core.settings.reconnect, core.settings.max_reconnect, core.random()};
}

void ForgetPeerIn(Core& core, Lsp& lsp, PeerSlot slot) {
  if (lsp.owner == slot) Undelegate(core, lsp, core.now);
  if (lsp.request_peer == slot) CancelRequest(core, lsp);
  Uncount(core, lsp);
  for (PeerSlot* field : {&lsp.supplier, &lsp.creator, &lsp.request_peer, &lsp.hidden_from}) {
    if (*field == slot) *field = kNoPeer;
  }
  Count(core, lsp);
  lsp.returned_by &= ~MaskOf(slot);
  lsp.failed_by &= ~MaskOf(slot);
  Reconcile(core, lsp);
}

void RetirePeer(Core& core, Peer& peer) {
  RestartSession(core, peer, "removed from the configuration");
  ForgetReports(peer);
  peer.retired = true;
  std::erase(core.ranked, &peer);
  for (auto& [id, operation] : core.rib.operations) {
    if (operation.supplier == peer.slot) operation.supplier = kNoPeer;
    if (Lsp* created = operation.replacement.get(); created && created->owner == peer.slot) {
      created->owner = created->creator = kNoPeer;
    }
  }
  core.StartBlockingSweep(
      peer, {.visit = [&core, slot = peer.slot](Lsp& lsp) { ForgetPeerIn(core, lsp, slot); }});
}

Peer& AddPeer(Core& core, const PeerSettings& settings) {
  const auto free_slot = [&core] {
    return std::find(core.peers.begin(), core.peers.end(), nullptr) - core.peers.begin();
  };
  // Only when every slot is taken, some by peers on their way out.
  while (static_cast<size_t>(free_slot()) == kMaxPeers) {
    core.RunSweeps(true);
    DropRetiredPeers(core);
  }
  const auto slot = static_cast<PeerSlot>(free_slot());
  if (slot == core.peers.size()) core.peers.emplace_back();
  core.peers[slot] = std::make_unique<Peer>(slot, settings, NewBackoff(core));
  Peer& peer = *core.peers[slot];
  peer.state_since = core.now;
  peer.inquiries.emplace(
      [&core, &peer](const pcep::Message& message) { SendMessage(core, peer, message); },
      [&peer] { return NextRequestId(peer); });
  core.ranked.push_back(&peer);
  UpdateWanted(core, peer);
  if (core.rib.ever_ready) BeginDialling(core, peer);
  return peer;
}

void ChangePeer(Core& core, Peer& peer, const PeerSettings& settings,
                std::vector<std::string>& changes) {
  const PeerSettings old = peer.settings;
  if (old.link != settings.link || SessionTerms(old.switches) != SessionTerms(settings.switches)) {
    RestartSession(core, peer, "its settings changed");
    ForgetReports(peer);
    peer.backoff.Reset();
    peer.refresh.refused = false;
    peer.requests.sr_unusable = false;
    changes.push_back(peer.name() + ": session restarted for its new settings");
  } else if (old.switches != settings.switches) {
    changes.push_back(peer.name() + ": switches changed in place");
  }
  if (old.precedence != settings.precedence) {
    changes.push_back(
        fmt::format("{}: precedence {} -> {}", peer.name(), old.precedence, settings.precedence));
  }
  peer.settings = settings;
  UpdateWanted(core, peer);
}

}  // namespace

std::vector<std::string> ApplySettings(Core& core, Settings settings) {
  const Settings old = std::exchange(core.settings, std::move(settings));
  const Settings& fresh = core.settings;
  std::vector<std::string> changes;
  for (Peer* peer : std::vector(core.ranked)) {
    if (std::ranges::count(fresh.peers, peer->name(), &PeerSettings::name) != 0) continue;
    changes.push_back(peer->name() + ": removed");
    RetirePeer(core, *peer);
  }
  bool reranked = false;
  for (size_t i = 0; i < fresh.peers.size(); ++i) {
    Peer* peer = core.FindPeer(fresh.peers[i].name);
    if (peer == nullptr) {
      peer = &AddPeer(core, fresh.peers[i]);
      changes.push_back(peer->name() + ": added");
    } else {
      reranked |= peer->settings.precedence != fresh.peers[i].precedence;
      ChangePeer(core, *peer, fresh.peers[i], changes);
    }
    peer->order = i;
    if (old.reconnect != fresh.reconnect || old.max_reconnect != fresh.max_reconnect) {
      peer->backoff = NewBackoff(core);
      peer->dial_at = std::min(peer->dial_at, core.now + fresh.reconnect);
    }
    if (old.redelegation != fresh.redelegation && !peer->up && core.rib.ever_ready) {
      peer->grace_until = After(peer->state_since, fresh.redelegation);
    }
  }
  std::ranges::sort(core.ranked, {}, [](const Peer* peer) {
    return std::pair(peer->settings.precedence, peer->order);
  });
  if (GlobalTerms(old) != GlobalTerms(fresh))
    changes.emplace_back("timers, limits or policies set");
  if (old.state_timeout != fresh.state_timeout && core.rib.ever_ready) RestartStateTimeouts(core);
  if (changes.empty()) return changes;

  const bool metric_policy_changed = old.refuse_delay_difference != fresh.refuse_delay_difference;
  core.StartSweep({.visit = [&core, reranked, metric_policy_changed](Lsp& lsp) {
    if (reranked) lsp.pinned = false;
    if (metric_policy_changed && (lsp.intent.attributes || lsp.overrides || lsp.notes)) {
      MarkChanged(core, lsp);
      MarkStatus(core, lsp);
    }
    Reconcile(core, lsp, reranked);
  }});
  return changes;
}

void DropRetiredPeers(Core& core) {
  for (std::unique_ptr<Peer>& peer : core.peers) {
    if (peer && peer->retired && peer->blocking_sweeps == 0) peer.reset();
  }
}

}  // namespace pcc
