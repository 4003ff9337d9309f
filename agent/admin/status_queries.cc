#include "agent/admin/status_queries.h"

#include <fmt/format.h>

#include "agent/admin/preview.h"
#include "agent/translate/capability_names.h"
#include "proto/compat.h"

namespace pcc {
namespace {

v1::RibState RibStateOf(const RibStream& rib) {
  if (rib.ready()) return v1::RIB_STATE_READY;
  if (rib.open()) return v1::RIB_STATE_SNAPSHOT;
  if (!rib.ever_ready()) return v1::RIB_STATE_WAITING;
  return rib.lost() ? v1::RIB_STATE_LOST : v1::RIB_STATE_GRACE;
}

std::pair<v1::SessionState, std::string> SessionStateOf(const Pce& pce) {
  if (pce.reports().sync() == SyncState::kAwaitingTrigger) {
    return {v1::SESSION_STATE_SYNCHRONIZING, "waiting for the PCE to trigger the sync"};
  }
  if (pce.reports().syncing()) {
    return {v1::SESSION_STATE_SYNCHRONIZING,
            pce.drops().on_trial() ? "reporting the LSPs slowly, to see if one causes the drops"
                                   : "reporting the LSPs"};
  }
  if (pce.up()) return {v1::SESSION_STATE_UP, ""};
  if (const pcep::Session* session = pce.link().session()) {
    return {v1::SESSION_STATE_OPENING,
            fmt::format("waiting for the PCE ({})", pcep::Name(session->state()))};
  }
  if (const std::string_view why = pce.WhyNotDialling(); !why.empty()) {
    return {v1::SESSION_STATE_DOWN, std::string(why)};
  }
  return {pce.link().id() != 0 ? v1::SESSION_STATE_CONNECTING : v1::SESSION_STATE_DOWN,
          pce.down_reason().empty() ? "the PCE has not answered yet" : pce.down_reason()};
}

void WriteTraffic(const pcep::Counters::Direction& direction,
                  google::protobuf::Map<std::string, uint64_t>& messages,
                  google::protobuf::Map<std::string, uint64_t>& errors_by_code) {
  for (size_t type = 0; type < direction.messages.size(); ++type) {
    if (direction.messages[type] == 0) continue;
    messages[std::string(pcep::Name(static_cast<pcep::MessageType>(type)))] =
        direction.messages[type];
  }
  for (const auto& [code, count] : direction.errors) errors_by_code[pcep::ToString(code)] = count;
}

void WritePeerCounters(const Pce& pce, v1::PeerInfo& info) {
  const pcep::Counters& traffic = pce.link().traffic();
  WriteTraffic(traffic.out, *info.mutable_messages_sent(), *info.mutable_errors_sent());
  WriteTraffic(traffic.in, *info.mutable_messages_received(), *info.mutable_errors_received());
  const Pce::Counters& counters = pce.counters();
  const Reporter::Counters& reports = pce.reports().counters();
  info.mutable_counters()->insert({
      {"sessions", counters.sessions},
      {"reports_sent", reports.reports},
      {"refreshes_sent", counters.refreshes_sent},
      {"refreshes_received", counters.refreshes_received},
      {"capability_reconnects", counters.capability_reconnects},
      {"misordered_messages", counters.misordered_messages},
      {"malformed_messages", traffic.malformed},
      {"full_syncs", reports.full_syncs},
      {"incremental_syncs", reports.incremental_syncs},
      {"skipped_syncs", reports.skipped_syncs},
      {"request_timeouts", pce.requests().timeouts()},
      {"bytes_sent", traffic.out.bytes},
      {"bytes_received", traffic.in.bytes},
  });
}

void WriteCapabilitySet(const NamedCapabilities& names, v1::CapabilitySet* set) {
  set->mutable_values()->insert(names.begin(), names.end());
}

void WriteSession(const Pce& pce, v1::PeerInfo& info) {
  const pcep::Session& session = *pce.link().session();
  const Negotiation& negotiation = pce.negotiation();
  info.set_local_address(pce.local_address().ToString());
  info.set_keepalive_seconds(session.local_open().keepalive);
  info.set_peer_keepalive_seconds(session.peer_open().keepalive);
  info.set_peer_dead_timer_seconds(session.peer_open().dead_timer);
  info.set_overloaded(pce.overloaded());
  info.set_open_refresh(negotiation.can_refresh());
  WriteCapabilitySet(NameCapabilities(negotiation.advertised()), info.mutable_advertised());
  WriteCapabilitySet(NameCapabilities(negotiation.received()), info.mutable_received());
  WriteCapabilitySet(NameCapabilities(negotiation.in_force()), info.mutable_negotiated());
}

void WriteTrouble(const Pce& pce, v1::PeerInfo& info) {
  info.set_last_error_sent(pce.link().last_error_sent());
  info.set_last_error_received(pce.last_error_received());
  info.set_diagnosis(pce.drops().holds_routeless()
                         ? "LSPs that have no route are held back, since one after another made it "
                           "drop the session; it may have no topology"
                         : pce.diagnosis());
  for (const Lsp* lsp : pce.drops().Held()) AddName(*lsp, *info.mutable_held_back());
}

void WritePeer(const Pce& pce, Time now, v1::PeerInfo& info) {
  const LinkSettings& link = pce.settings().link;
  info.set_name(pce.name());
  info.set_address(link.address.ToString());
  info.set_port(link.port);
  info.set_precedence(pce.settings().precedence);
  info.set_profile(pce.settings().profile);
  info.set_recognized_by(std::string(pce.recognition().evidence));
  const auto [state, reason] = SessionStateOf(pce);
  info.set_state(state);
  info.set_reason(reason);
  info.set_state_seconds((now - pce.state_since()) / std::chrono::seconds(1));
  const bool md5 = !link.md5_key_file.empty();
  info.set_security(link.tls ? (md5 ? "tls+md5" : "tls") : (md5 ? "md5" : "none"));
  info.set_keepalive_seconds(link.keepalive);
  if (pce.up()) WriteSession(pce, info);
  info.set_pending_reports(pce.reports().pending());
  info.set_unsent_bytes(pce.link().unsent());
  WriteTrouble(pce, info);
  WritePeerCounters(pce, info);
}

}  // namespace

v1::AgentStatus DescribeAgent(const Router& router, const RibStream& rib, const OperationLog& log,
                              const Control& control) {
  const Census& census = control.census();
  const OperationLog::Totals& operations = log.totals();
  v1::AgentStatus status;
  status.set_version(PCC_VERSION);
  status.set_rib_state(RibStateOf(rib));
  status.set_rib_name(rib.name());
  status.mutable_router()->set_ipv4(router.addresses.ipv4.ToString());
  status.mutable_router()->set_ipv6(router.addresses.ipv6.ToString());
  *status.mutable_capabilities() = router.capabilities;
  status.set_lsps(census.lsps);
  status.set_lsps_up(census.up);
  status.set_lsps_initiated(census.initiated);
  status.set_lsps_initiated_up(census.initiated_up);
  status.set_lsps_delegated(census.delegated);
  status.set_pending_operations(log.pending());
  status.mutable_counters()->insert({
      {"operations", operations.started},
      {"operation_timeouts", operations.timeouts},
      {"operation_refusals", operations.refusals},
      {"rejected_changes", rib.rejected_changes()},
      {"unreadable_checkpoints", control.unreadable_checkpoints()},
      {"delay_violations", census.delay_violations},
      {"delay_difference_violations", census.delay_difference_violations},
      {"state_timeouts", control.state_timeouts()},
      {"rib_connections", rib.generation()},
  });
  status.set_probed_paths(census.probed_paths);
  status.set_probed_paths_down(census.probed_paths_down);
  if (const auto& probes = rib.probe_counters()) {
    for (int i = 0; i < probes->GetDescriptor()->field_count(); ++i) {
      const auto* field = probes->GetDescriptor()->field(i);
      (*status.mutable_counters())["probe_" + std::string(NameOf(*field))] =
          probes->GetReflection()->GetUInt64(*probes, field);
    }
  }
  v1::Histogram& latency = *status.mutable_update_latency();
  const auto& bounds = OperationLog::Totals::kLatencyBounds;
  latency.mutable_upper_bounds_seconds()->Add(bounds.begin(), bounds.end());
  latency.mutable_counts()->Add(operations.latency_counts.begin(), operations.latency_counts.end());
  latency.set_sum_seconds(operations.latency_sum);
  return status;
}

Outcome<v1::ListPeersResponse> DescribePeers(const v1::ListPeersRequest& request,
                                             const PceSet& pces, const RibStream& rib,
                                             const Census& census, const OneOffs& one_offs,
                                             Time now) {
  v1::ListPeersResponse response;
  for (const Pce* pce : pces.ranked()) {
    if (!request.name().empty() && request.name() != pce->name()) continue;
    v1::PeerInfo& info = *response.add_peers();
    WritePeer(*pce, now, info);
    if (rib.generation() != 0) {
      WriteCapabilitySet(NameCapabilities(pce->negotiation().wanted()), info.mutable_wanted());
    }
    info.set_delegated_lsps(census.by_pce[pce->slot()].delegated);
    info.set_initiated_lsps(census.by_pce[pce->slot()].initiated);
    info.set_pending_requests(pce->requests().queued() + pce->requests().outstanding() +
                              one_offs.pending(*pce));
  }
  if (!request.name().empty() && response.peers().empty()) return NoSuchPce(request.name());
  return response;
}

}  // namespace pcc
