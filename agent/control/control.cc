#include "agent/control/control.h"

#include <algorithm>

#include "agent/control/statuses.h"

namespace pcc {
namespace {

template <typename... Handlers>
struct Overloaded : Handlers... {
  using Handlers::operator()...;
};

// RFC 5440 section 7.14: the requests that come with news of an overload are cancelled too.
bool CancelsRequests(const pcep::Object& object) {
  const auto* notification = object.As<pcep::Notification>();
  return notification != nullptr &&
         (notification->code == pcep::notifications::kPceCancelsRequests ||
          notification->code == pcep::notifications::kOverloaded);
}

}  // namespace

Control::Control(const Parts& p)
    : with_(p),
      timers_(p.env, p.table),
      restoration_(p.env, p.rib, p.log),
      explanations_(p.env, p.router, p.pces, p.rib),
      rows_({p.env, p.pools, p.table, p.router, p.pces, p.rib, p.log, restoration_, explanations_}),
      gate_(p.router, p.pools, rows_.groups()),
      answers_(p.env, p.pces, rows_),
      operations_(p.pces, p.log, restoration_),
      routing_(p.env, p.pces, p.rib, restoration_, timers_, rows_),
      ownership_({p.env, p.pces, p.rib, p.sweeps, timers_, rows_, routing_}),
      chores_({p.pces, p.log, rows_, operations_, ownership_}),
      updates_({p.env, p.table, p.pces, p.rib, p.log, p.sweeps, gate_, answers_, operations_,
                ownership_}),
      creation_({p.env, p.table, p.router, p.pces, p.log, gate_, rows_, operations_}),
      initiations_({p.env, p.table, p.log, p.sweeps, answers_, operations_, ownership_, creation_}),
      requests_({p.env, p.pools, p.table, p.pces, p.rib, p.log, p.sweeps, gate_, rows_, routing_,
                 operations_, ownership_}),
      results_({p.env, p.table, p.pces, p.rib, p.log, restoration_, timers_, rows_, answers_,
                operations_, ownership_, requests_}),
      snapshot_({p.env, p.pools, p.table, p.pces, p.rib, p.log, restoration_, p.sweeps, rows_,
                 ownership_}),
      renegotiations_({p.env, p.pces, p.sweeps, timers_, rows_, ownership_, chores_}),
      peers_({p.env, p.pces, p.rib, p.log, p.sweeps, timers_, rows_, ownership_}) {}

void Control::OnPceEvent(Pce& pce, const PceEvent& event) {
  switch (event.kind) {
    case PceEvent::Kind::kReady:
      return peers_.OnReady(pce);
    case PceEvent::Kind::kSessionLost:
      return ownership_.ReconcileAll();
    case PceEvent::Kind::kAvailabilityChanged:
      return peers_.OnAvailabilityChanged(pce);
    case PceEvent::Kind::kRenegotiated:
      return renegotiations_.Begin(pce, event.change);
    case PceEvent::Kind::kReleased:
      return peers_.OnReleased(pce);
    case PceEvent::Kind::kUnit:
      return;
  }
}

bool Control::OnCommand(Pce& pce, const pcep::Unit& unit) {
  const pcep::Srp* srp = unit.First<pcep::Srp>();
  if (const auto fault = FaultOf(unit)) {
    const pcep::Lsp* named = unit.First<pcep::Lsp>();
    if (named != nullptr && MustWaitItsTurn(with_.table.Find(named->plsp_id))) return false;
    pce.link().SendError(*fault, {.srp_id = srp ? std::optional(srp->srp_id) : std::nullopt});
    return true;
  }
  const bool is_update = unit.kind == pcep::UnitKind::kUpdate;
  const Requester requester{.peer = pce.slot(),
                            .link = pce.link().id(),
                            .srp_id = srp->srp_id,
                            .srp_remove = srp->remove && !is_update,
                            .is_update = is_update};
  return is_update ? updates_.Handle(pce, unit, requester)
                   : initiations_.Handle(pce, unit, requester);
}

Control::Served Control::OnUnit(Pce& pce, const pcep::Unit& unit) {
  using pcep::UnitKind;
  const auto served_if = [](bool done) { return done ? Served::kYes : Served::kMustWait; };
  if (unit.kind == UnitKind::kUpdate || unit.kind == UnitKind::kInitiate) {
    return served_if(OnCommand(pce, unit));
  }
  if (unit.kind == UnitKind::kResponse) {
    const pcep::Rp* rp = unit.First<pcep::Rp>();
    if (rp == nullptr || !pce.requests().IsOutstanding(rp->request_id)) return Served::kNotMine;
    return served_if(requests_.OnReply(pce, unit));
  }
  const std::vector<uint32_t> request_ids = RequestIdsIn(unit);
  if (unit.kind == UnitKind::kNotification && std::ranges::any_of(unit.objects, CancelsRequests)) {
    for (const uint32_t id : request_ids) requests_.OnCancelled(pce, id);
  } else if (unit.kind == UnitKind::kError) {
    const pcep::ErrorCode code = unit.First<pcep::PcepError>()->code;
    for (const uint32_t id : request_ids) requests_.OnError(pce, id, code);
    const pcep::Lsp* named = request_ids.empty() ? unit.First<pcep::Lsp>() : nullptr;
    if (Lsp* lsp = named != nullptr ? with_.table.Find(named->plsp_id) : nullptr) {
      requests_.OnComplaint(pce, *lsp, code);
      return Served::kYes;
    }
  }
  return Served::kNotMine;
}

void Control::OnRibEvent(const RibEvent& event) {
  using namespace rib_events;
  std::visit(Overloaded{
                 [&](SnapshotBegan) { restoration_.Begin(); },
                 [&](SnapshotEnded end) { snapshot_.End(end.first); },
                 [&](CapabilitiesChanged change) {
                   for (Pce* pce : with_.pces.ranked()) pce->UpdateWanted();
                   if (change.own_changed) ownership_.ReconcileAll();
                 },
                 [&](Put put) { snapshot_.Put(*put.lsp, *put.checkpoint); },
                 [&](Deleted gone) { snapshot_.Delete(gone.name); },
                 [&](Rejected rejected) { snapshot_.Keep(rejected.name); },
                 [&](Answered answer) { results_.OnResult(*answer.result); },
             },
             event);
}

std::vector<std::string> Control::ApplySettings(const Settings& old) {
  if (old.reoptimize != with_.env.settings().reoptimize) requests_.RestartReoptimization();
  return peers_.ApplySettings(old);
}

void Control::OnTimer(Lsp& lsp, LspTimers::Kind kind) {
  if (kind == LspTimers::kStateTimeout) return ownership_.OnStateTimeout(lsp);
  if (kind == LspTimers::kRetryRequest) return requests_.OnRestOver(lsp);
  chores_.OnTimer(lsp, kind);
}

void Control::Work() {
  for (Pce* pce : with_.pces.ranked()) requests_.Expire(*pce);
  timers_.Run([this](Lsp& lsp, LspTimers::Kind kind) { OnTimer(lsp, kind); });
  requests_.RunReoptimization();
  with_.sweeps.Run();
  chores_.Run();
  with_.log.Flush();
  results_.Expire();
  snapshot_.RunTimers();
}

void Control::SendStatuses() {
  pcc::SendStatuses(with_.table, with_.pces, explanations_, with_.rib);
}

}  // namespace pcc
