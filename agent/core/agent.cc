#include "agent/core/agent.h"

#include <algorithm>

#include "agent/admin/actions.h"
#include "agent/admin/lsp_queries.h"
#include "agent/admin/preview.h"
#include "agent/admin/status_queries.h"

namespace pcc {

struct Agent::Parts {
  Parts(Host& host, uint64_t seed, Time now)
      : env(host, seed, now),
        pces(host, env, table, router),
        rib(host, env, router, pools, table),
        log(host, env, table, rib) {}

  // For an input that comes between turns.
  Parts& At(Time now) {
    env.SetTime(now);
    return *this;
  }
  LspSource lsps() const { return {table, pces, control.explanations()}; }
  void Serve(Pce& pce);

  Env env;
  // Ahead of everything that holds attributes, so that it outlives them.
  Pools pools;
  LspTable table;
  Router router;
  Sweeps sweeps{env, table};
  PceSet pces;
  RibStream rib;
  OperationLog log;
  Control control{{env, pools, table, router, sweeps, pces, rib, log}};
  OneOffs one_offs{env, router, pces};
  Actions actions{env, table, pces, control.rows(), control.ownership()};
  size_t turns = 0;
  bool stopped = false;
};

void Agent::Parts::Serve(Pce& pce) {
  pce.BeginTurn();
  while (const std::optional<PceEvent> event = pce.Next()) {
    if (event->kind != PceEvent::Kind::kUnit) {
      control.OnPceEvent(pce, *event);
      if (event->kind == PceEvent::Kind::kSessionLost) one_offs.DropOrphans();
      continue;
    }
    const Control::Served served = control.OnUnit(pce, *event->unit);
    if (served == Control::Served::kNotMine) one_offs.OnUnit(pce, *event->message, *event->unit);
    served == Control::Served::kMustWait ? pce.Postpone() : pce.Served();
  }
}

Agent::Agent(Settings settings, Host& host, uint64_t seed, Time now)
    : parts_(std::make_unique<Parts>(host, seed, now)) {
  Reconfigure(std::move(settings), now);
}

Agent::~Agent() = default;

Time Agent::Poll(Time now) {
  Parts& parts = *parts_;
  if (parts.stopped) return kNever;
  parts.env.BeginTurn(now);
  const std::vector<Pce*>& pces = parts.pces.ranked();
  // PCEs take turns at going first, since they share the room for operations.
  ++parts.turns;
  for (size_t i = 0; i < pces.size(); ++i) parts.Serve(*pces[(parts.turns + i) % pces.size()]);
  parts.one_offs.Expire();
  parts.control.Work();
  parts.pces.DropRetired();

  for (Pce* pce : pces) {
    pce->reports().Pump(std::max(kSlice / 4, 2 * kSlice / pces.size()));
    parts.control.PumpRequests(*pce);
  }
  bool reporting = false;
  for (Pce* pce : pces) {
    pce->EndTurn();
    reporting |= pce->reports().CanPump();
  }
  parts.rib.SendAcks();
  // Statuses are the least urgent, but must not starve.
  if (!reporting || parts.turns % 8 == 0) parts.control.SendStatuses();
  return reporting ? now : parts.env.wake();
}

std::vector<std::string> Agent::Reconfigure(Settings settings, Time now) {
  Parts& parts = parts_->At(now);
  auto changes = parts.control.ApplySettings(parts.env.ReplaceSettings(std::move(settings)));
  parts.one_offs.DropOrphans();
  return changes;
}

void Agent::Shutdown(Time now) {
  Parts& parts = parts_->At(now);
  parts.stopped = true;
  for (Pce* pce : parts.pces.ranked()) pce->Stop();
  parts.one_offs.DropOrphans();
  // The sweeps include previews, whose callers are waiting.
  parts.sweeps.AbandonAll();
}

void Agent::OnConnected(LinkId link, const pcep::Address& local, Time now) {
  if (Pce* pce = parts_->At(now).pces.FindLink(link)) pce->OnConnected(local);
}

void Agent::OnTlsEstablished(LinkId link, Time now) {
  Pce* pce = parts_->pces.FindLink(link);
  if (pce != nullptr && pce->link().session()) pce->link().session()->TlsEstablished(now);
}

void Agent::OnBytes(LinkId link, std::span<const uint8_t> bytes, Time now) {
  Pce* pce = parts_->pces.FindLink(link);
  if (pce != nullptr && pce->link().session()) pce->link().session()->Receive(bytes, now);
}

void Agent::OnDisconnected(LinkId link, const std::string& reason, Time now) {
  if (Pce* pce = parts_->At(now).pces.FindLink(link)) pce->OnDisconnected(reason);
}

Outcome<void> Agent::CheckHello(const v1::Hello& hello) { return RibStream::CheckHello(hello); }

Outcome<void> Agent::OnRibMessage(const v1::RibMessage& message, Time now, size_t most_entries) {
  Parts& parts = parts_->At(now);
  Outcome<void> received = AmidRibMessage() ? Outcome<void>() : parts.rib.Receive(message);
  while (const std::optional<RibEvent> event = parts.rib.Next()) {
    parts.control.OnRibEvent(*event);
    if (AmidRibMessage() && --most_entries == 0) break;
  }
  return received;
}

bool Agent::AmidRibMessage() const { return parts_->rib.AmidBatch(); }

void Agent::OnRibClosed(Time now) {
  if (parts_->At(now).rib.Close()) parts_->control.OnRibClosed();
}

v1::AgentStatus Agent::GetStatus() const {
  return DescribeAgent(parts_->router, parts_->rib, parts_->log, parts_->control);
}

Outcome<v1::ListPeersResponse> Agent::ListPeers(const v1::ListPeersRequest& request,
                                                Time now) const {
  return DescribePeers(request, parts_->pces, parts_->rib, parts_->control.census(),
                       parts_->one_offs, now);
}

Outcome<v1::LspInfo> Agent::GetLsp(const v1::GetLspRequest& request) const {
  return DescribeLsp(parts_->lsps(), request);
}

Outcome<Pager<v1::ListLspsResponse>> Agent::ListLsps(const v1::ListLspsRequest& request) const {
  return PageLsps(parts_->lsps(), request);
}

Outcome<Pager<v1::ListPoliciesResponse>> Agent::ListPolicies(
    const v1::ListLspsRequest& request) const {
  return PagePolicies(parts_->lsps(), request);
}

void Agent::PreviewCapabilities(const v1::PreviewCapabilitiesRequest& request,
                                Done<v1::PreviewCapabilitiesResponse> done) {
  StartPreview(request, parts_->pces, parts_->sweeps, parts_->stopped, std::move(done));
}

CallId Agent::Compute(const v1::ComputeRequest& request, Done<v1::ComputeResponse> done, Time now) {
  return parts_->At(now).one_offs.Compute(request, std::move(done));
}

CallId Agent::Monitor(const v1::MonitorRequest& request, Done<v1::MonitorResponse> done, Time now) {
  return parts_->At(now).one_offs.Monitor(request, std::move(done));
}

void Agent::Cancel(CallId call, Time now) { parts_->At(now).one_offs.Cancel(call); }

Outcome<v1::ResetSessionResponse> Agent::ResetSession(const v1::ResetSessionRequest& request,
                                                      Time now) {
  return parts_->At(now).actions.ResetSession(request);
}

Outcome<v1::RevokeResponse> Agent::Revoke(const v1::RevokeRequest& request, Time now) {
  return parts_->At(now).actions.Revoke(request);
}

Outcome<v1::RedelegateResponse> Agent::Redelegate(const v1::RedelegateRequest& request, Time now) {
  return parts_->At(now).actions.Redelegate(request);
}

Outcome<v1::ReoptimizeResponse> Agent::Reoptimize(const v1::ReoptimizeRequest& request, Time now) {
  return parts_->At(now).actions.Reoptimize(request);
}

}  // namespace pcc
