#include "agent/core/agent.h"

#include "agent/core/core.h"
#include "agent/core/delegation.h"
#include "agent/core/operations.h"
#include "agent/core/outbound.h"
#include "agent/core/path_requests.h"
#include "agent/core/reconfigure.h"
#include "agent/core/reports.h"
#include "agent/core/results.h"
#include "agent/core/rib_stream.h"
#include "agent/core/sessions.h"
#include "agent/core/snapshot.h"
#include "agent/core/statuses.h"

namespace pcc {
namespace {

void RunLspTimers(Core& core) {
  for (size_t i = 0; !core.timers.empty() && core.Due(core.timers.top().at); ++i) {
    if (i == kSlice) return core.WakeAt(core.now);
    const LspTimer timer = core.timers.top();
    core.timers.pop();
    Lsp* lsp = core.table.Find(timer.lsp);
    if (lsp == nullptr || lsp->serial != timer.serial) continue;
    const bool unowned = lsp->owner == kNoPeer && !lsp->orphan();
    switch (timer.kind) {
      case LspTimer::kStateTimeout:
        OnStateTimeout(core, *lsp);
        break;
      case LspTimer::kRetryRequest:
        OnRetryTimer(core, *lsp);
        break;
      case LspTimer::kRetryRemove:
        if (unowned || lsp->hidden_from != kNoPeer) AddChore(core, *lsp, Chore::kRemove);
        break;
      case LspTimer::kRetryRevert:
        if (unowned && lsp->pce_supplied) AddChore(core, *lsp, Chore::kRevert);
        break;
    }
  }
}

}  // namespace

Agent::Agent(Settings settings, Host& host, uint64_t seed, Time now)
    : core_(std::make_unique<Core>(host, seed, now)) {
  ApplySettings(*core_, std::move(settings));
}

Agent::~Agent() = default;

Time Agent::Poll(Time now) {
  Core& core = *core_;
  core.now = now;
  core.wake = kNever;
  if (core.stopped) return kNever;

  // Peers take turns at going first, since they share the room for operations.
  ++core.first_served;
  for (size_t i = 0; i < core.ranked.size(); ++i) {
    ServePeer(core, *core.ranked[(core.first_served + i) % core.ranked.size()]);
  }
  RunRibGrace(core);
  RunLspTimers(core);
  core.RunSweeps();
  RunChores(core);
  FlushOperations(core);
  ExpireOperations(core);
  ReleaseHeldStates(core);
  DropRetiredPeers(core);

  for (Peer* peer : core.ranked) {
    PumpReports(core, *peer);
    PumpRequests(core, *peer);
  }
  bool reporting = false;
  for (Peer* peer : core.ranked) {
    SettlePeer(core, *peer);
    reporting |= CanPumpReports(core, *peer);
  }
  for (const v1::AgentMessage& ack : core.rib.acks) core.host.SendToRib(ack);
  core.rib.acks.clear();
  // Statuses are the least urgent, but must not starve.
  if (!reporting || core.first_served % 8 == 0) SendStatuses(core);
  return reporting ? now : core.wake;
}

std::vector<std::string> Agent::Reconfigure(Settings settings, Time now) {
  core_->now = now;
  return ApplySettings(*core_, std::move(settings));
}

void Agent::Shutdown(Time now) {
  Core& core = *core_;
  core.now = now;
  core.stopped = true;
  for (Peer* peer : core.ranked) RestartSession(core, *peer, "the agent is stopping");
  // Among them are previews, whose callers are waiting.
  for (const Sweep& sweep : std::exchange(core.sweeps, {})) {
    if (sweep.done) sweep.done();
  }
}

void Agent::OnConnected(LinkId link, const pcep::Address& local, Time now) {
  core_->now = now;
  Peer* peer = core_->FindLink(link);
  if (peer == nullptr || peer->session) return;
  // The router may have lost its last setup type while we dialled.
  if (const std::string_view why = WhyNotDialling(*core_, *peer); !why.empty()) {
    return EndSession(*core_, *peer, std::string(why));
  }
  StartSession(*core_, *peer, local);
}

void Agent::OnTlsEstablished(LinkId link, Time now) {
  if (Peer* peer = core_->FindLink(link); peer && peer->session) peer->session->TlsEstablished(now);
}

void Agent::OnBytes(LinkId link, std::span<const uint8_t> bytes, Time now) {
  if (Peer* peer = core_->FindLink(link); peer && peer->session) peer->session->Receive(bytes, now);
}

void Agent::OnDisconnected(LinkId link, const std::string& reason, Time now) {
  core_->now = now;
  Peer* peer = core_->FindLink(link);
  if (peer == nullptr) return;
  // The last messages may say why, but not if they would have to wait for their turn.
  if (peer->session && peer->inbox.units.empty() && peer->blocking_sweeps == 0 &&
      peer->stalled_since == kNever) {
    peer->session->ConnectionLost(reason);
  } else {
    EndSession(*core_, *peer, reason);
  }
}

Outcome<void> Agent::CheckHello(const v1::Hello& hello) { return CheckRibHello(hello); }

Outcome<void> Agent::OnRibMessage(const v1::RibMessage& message, Time now) {
  core_->now = now;
  return HandleRibMessage(*core_, message);
}

void Agent::OnRibClosed(Time now) {
  core_->now = now;
  HandleRibClosed(*core_);
}

}  // namespace pcc
