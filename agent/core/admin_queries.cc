// The Admin calls that only look.
#include <absl/container/btree_set.h>

#include <algorithm>
#include <tuple>

#include "agent/core/agent.h"
#include "agent/core/capability_names.h"
#include "agent/core/core.h"
#include "agent/core/outbound.h"
#include "agent/core/sessions.h"
#include "agent/core/statuses.h"

namespace pcc {
namespace {

// A page ends at whichever comes first.
constexpr size_t kRowsPerPage = 256;
constexpr size_t kIdsPerPage = 4096;
constexpr size_t kPageBytes = 1 << 20;

v1::RibState RibStateOf(const RibState& rib) {
  if (rib.ready()) return v1::RIB_STATE_READY;
  if (rib.stream == RibState::Stream::kSnapshot) return v1::RIB_STATE_SNAPSHOT;
  if (!rib.ever_ready) return v1::RIB_STATE_WAITING;
  return rib.lost ? v1::RIB_STATE_LOST : v1::RIB_STATE_GRACE;
}

std::pair<v1::SessionState, std::string> SessionStateOf(const Core& core, const Peer& peer) {
  if (peer.reports.sync == SyncState::kAwaitingTrigger) {
    return {v1::SESSION_STATE_SYNCHRONIZING, "waiting for the PCE to trigger the sync"};
  }
  if (peer.reports.syncing()) return {v1::SESSION_STATE_SYNCHRONIZING, "reporting the LSPs"};
  if (peer.up) return {v1::SESSION_STATE_UP, ""};
  if (peer.session) {
    return {v1::SESSION_STATE_OPENING,
            fmt::format("waiting for the PCE ({})", pcep::Name(peer.session->state()))};
  }
  if (const std::string_view why = WhyNotDialling(core, peer); !why.empty()) {
    return {v1::SESSION_STATE_DOWN, std::string(why)};
  }
  return {peer.link != 0 ? v1::SESSION_STATE_CONNECTING : v1::SESSION_STATE_DOWN,
          peer.down_reason.empty() ? "the PCE has not answered yet" : peer.down_reason};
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

void WritePeerCounters(const Peer& peer, v1::PeerInfo& info) {
  WriteTraffic(peer.traffic.out, *info.mutable_messages_sent(), *info.mutable_errors_sent());
  WriteTraffic(peer.traffic.in, *info.mutable_messages_received(), *info.mutable_errors_received());
  const PeerCounters& counters = peer.counters;
  info.mutable_counters()->insert({
      {"sessions", counters.sessions},
      {"reports_sent", counters.reports_sent},
      {"refreshes_sent", counters.refreshes_sent},
      {"refreshes_received", counters.refreshes_received},
      {"capability_reconnects", counters.capability_reconnects},
      {"misordered_messages", counters.misordered_messages},
      {"malformed_messages", peer.traffic.malformed},
      {"full_syncs", counters.full_syncs},
      {"incremental_syncs", counters.incremental_syncs},
      {"skipped_syncs", counters.skipped_syncs},
      {"request_timeouts", counters.request_timeouts},
      {"bytes_sent", peer.traffic.out.bytes},
      {"bytes_received", peer.traffic.in.bytes},
  });
}

void WriteCapabilitySet(const NamedCapabilities& names, v1::CapabilitySet* set) {
  set->mutable_values()->insert(names.begin(), names.end());
}

void WritePeer(const Core& core, const Peer& peer, Time now, v1::PeerInfo& info) {
  const LinkSettings& link = peer.settings.link;
  info.set_name(peer.name());
  info.set_address(link.address.ToString());
  info.set_port(link.port);
  info.set_precedence(peer.settings.precedence);
  info.set_profile(peer.settings.profile);
  const auto [state, reason] = SessionStateOf(core, peer);
  info.set_state(state);
  info.set_reason(reason);
  info.set_state_seconds((now - peer.state_since) / std::chrono::seconds(1));
  const bool md5 = !link.md5_key_file.empty();
  info.set_security(link.tls ? (md5 ? "tls+md5" : "tls") : (md5 ? "md5" : "none"));
  info.set_keepalive_seconds(link.keepalive);
  if (core.rib.generation != 0) {
    WriteCapabilitySet(NameCapabilities(peer.refresh.wanted), info.mutable_wanted());
  }
  if (peer.up) {
    info.set_local_address(peer.local_address.ToString());
    info.set_keepalive_seconds(peer.session->local_open().keepalive);
    info.set_peer_keepalive_seconds(peer.session->peer_open().keepalive);
    info.set_peer_dead_timer_seconds(peer.session->peer_open().dead_timer);
    info.set_overloaded(peer.overloaded);
    info.set_open_refresh(peer.refresh.agreed && !peer.refresh.refused);
    WriteCapabilitySet(NameCapabilities(peer.refresh.advertised), info.mutable_advertised());
    WriteCapabilitySet(NameCapabilities(peer.refresh.received), info.mutable_received());
    WriteCapabilitySet(NameCapabilities(peer.negotiated), info.mutable_negotiated());
  }
  info.set_delegated_lsps(peer.delegated_lsps);
  info.set_initiated_lsps(peer.initiated_lsps);
  info.set_pending_reports(peer.reports.changed.size() + peer.reports.removed.size());
  info.set_pending_requests(peer.requests.queued.size() + peer.requests.pending.size() +
                            peer.inquiries->pending());
  info.set_unsent_bytes(UnsentBytes(core, peer));
  info.set_last_error_sent(peer.last_error_sent);
  info.set_last_error_received(peer.last_error_received);
  WritePeerCounters(peer, info);
}

v1::OperState ShownOper(const Lsp& lsp) {
  return lsp.misfit == Misfit::kNone ? lsp.state.oper : v1::OPER_STATE_DOWN;
}

void WriteLspInfo(const Core& core, const Lsp& lsp, v1::LspInfo& info) {
  v1::Lsp& out = *info.mutable_lsp();
  WriteDefinition(lsp, out);
  if (lsp.overrides) {
    if (lsp.overrides->has_constraints()) *out.mutable_constraints() = lsp.constraints();
    if (lsp.overrides->has_candidate_path()) {
      *out.mutable_candidate_path() = lsp.overrides->candidate_path();
    }
    *out.mutable_associations() = lsp.associations();
    out.set_admin_down(lsp.admin_down());
  }
  v1::LspState& state = *out.mutable_state();
  WriteState(lsp.state, state);
  state.set_oper(ShownOper(lsp));
  if (lsp.misfit != Misfit::kNone) state.set_error(v1::LSP_ERROR_UNACCEPTABLE_PARAMETERS);
  if (!lsp.up()) state.set_reason(WhyDown(core, lsp));
  info.set_plsp_id(lsp.id);
  if (lsp.owner != kNoPeer) info.set_delegated_to(core.NameOf(lsp.owner));
  if (lsp.supplier != kNoPeer) info.set_supplied_by(core.NameOf(lsp.supplier));
  info.set_orphan(lsp.orphan());
  info.set_delay_difference_exceeded(lsp.delay_difference_exceeded);
  if (!lsp.notes) return;
  info.set_last_error(lsp.notes->last_error);
  info.mutable_computed()->Add(lsp.notes->computed.begin(), lsp.notes->computed.end());
  info.mutable_unmet()->Add(lsp.notes->unmet.begin(), lsp.notes->unmet.end());
  if (lsp.notes->delay_difference_us) info.set_delay_difference_us(*lsp.notes->delay_difference_us);
}

class LspFilter {
 public:
  static Outcome<LspFilter> From(const Core& core, const v1::ListLspsRequest& request) {
    LspFilter filter;
    filter.request_ = request;
    if (!request.endpoint().empty()) {
      const auto endpoint = ParseAddressField("endpoint", request.endpoint());
      if (!endpoint) return Fail(Failure::kInvalidArgument, "endpoint: " + endpoint.error().reason);
      filter.endpoint_ = *endpoint;
    }
    if (!request.delegated_to().empty() && core.FindPeer(request.delegated_to()) == nullptr) {
      return NoSuchPce(request.delegated_to());
    }
    return filter;
  }

  bool Matches(const Core& core, const Lsp* lsp) const {
    if (lsp == nullptr || lsp->provisional) return false;
    const v1::ListLspsRequest& r = request_;
    const LspIdentity& identity = lsp->identity;
    return (r.name().empty() || lsp->name().contains(r.name()) ||
            CandidateAttributesOf(*lsp).policy_name.contains(r.name())) &&
           (!r.has_color() || identity.color == r.color()) &&
           (!endpoint_.is_set() || identity.endpoint == endpoint_) &&
           (r.oper() == v1::OPER_STATE_UNSPECIFIED || r.oper() == ShownOper(*lsp) ||
            (r.oper() == v1::OPER_STATE_UP && lsp->up())) &&
           (r.setup_type() == v1::SETUP_TYPE_UNSPECIFIED ||
            r.setup_type() == identity.setup_type) &&
           (r.delegated_to().empty() || core.NameOf(lsp->owner) == r.delegated_to()) &&
           (!r.has_pce_initiated() || r.pce_initiated() == lsp->initiated());
  }

 private:
  v1::ListLspsRequest request_;
  pcep::Address endpoint_;
};

// The table has no index by policy, so this sorts the candidate paths first, a slice at a time.
class PolicyPager {
 public:
  PolicyPager(const Core& core, LspFilter filter) : core_(&core), filter_(std::move(filter)) {}

  bool operator()(v1::ListPoliciesResponse& page) {
    if (cursor_ < core_->table.end() && !sorted_) {
      for (const PlspId end = cursor_ + kIdsPerPage; cursor_ < end; ++cursor_) {
        const Lsp* lsp = core_->table.Find(cursor_);
        if (filter_.Matches(*core_, lsp) && lsp->identity.candidate) rows_.insert(RowOf(*lsp));
      }
      return true;
    }
    sorted_ = true;
    v1::PolicyInfo* policy = nullptr;
    Row last;
    for (size_t rows = 0; !rows_.empty(); ++rows, rows_.erase(rows_.begin())) {
      const Row& row = *rows_.begin();
      if (policy == nullptr || row.color != last.color || row.endpoint != last.endpoint) {
        if (rows >= kRowsPerPage) break;
        policy = nullptr;
      }
      const Lsp* lsp = core_->table.Find(row.id);
      if (lsp == nullptr || lsp->serial != row.serial) continue;
      if (policy == nullptr) policy = page.add_policies();
      last = row;
      AddCandidate(*lsp, *policy);
    }
    return !rows_.empty();
  }

 private:
  struct Row {
    uint32_t color = 0;
    pcep::Address endpoint;
    // So that the highest preference sorts first.
    uint32_t inverted_preference = 0;
    PlspId id = 0;
    uint32_t serial = 0;
    auto operator<=>(const Row&) const = default;
  };

  static Row RowOf(const Lsp& lsp) {
    return {*lsp.identity.color, lsp.identity.endpoint, ~CandidateAttributesOf(lsp).preference,
            lsp.id, lsp.serial};
  }

  void AddCandidate(const Lsp& lsp, v1::PolicyInfo& policy) const {
    policy.set_color(*lsp.identity.color);
    policy.set_endpoint(lsp.identity.endpoint.ToString());
    if (policy.name().empty()) policy.set_name(std::string(CandidateAttributesOf(lsp).policy_name));
    if (ShownOper(lsp) == v1::OPER_STATE_ACTIVE) policy.set_active(std::string(lsp.name()));
    WriteLspInfo(*core_, lsp, *policy.add_candidate_paths());
  }

  const Core* core_;
  LspFilter filter_;
  PlspId cursor_ = 1;
  bool sorted_ = false;
  absl::btree_set<Row> rows_;
};

}  // namespace

v1::AgentStatus Agent::GetStatus() const {
  const Core& core = *core_;
  const Totals& totals = core.totals;
  v1::AgentStatus status;
  status.set_version(PCC_VERSION);
  status.set_rib_state(RibStateOf(core.rib));
  status.set_rib_name(core.rib.name);
  status.mutable_router()->set_ipv4(core.rib.router.ipv4.ToString());
  status.mutable_router()->set_ipv6(core.rib.router.ipv6.ToString());
  *status.mutable_capabilities() = core.rib.capabilities;
  status.set_lsps(totals.lsps);
  status.set_lsps_up(totals.up);
  status.set_lsps_initiated(totals.initiated);
  status.set_lsps_initiated_up(totals.initiated_up);
  status.set_lsps_delegated(totals.delegated);
  status.set_pending_operations(core.rib.operations.size());
  status.mutable_counters()->insert({
      {"operations", totals.operations},
      {"operation_timeouts", totals.operation_timeouts},
      {"operation_refusals", totals.operation_refusals},
      {"rejected_changes", totals.rejected_changes},
      {"unreadable_checkpoints", totals.unreadable_checkpoints},
      {"delay_difference_violations", totals.delay_difference_violations},
      {"state_timeouts", totals.state_timeouts},
      {"rib_connections", core.rib.generation},
  });
  v1::Histogram& latency = *status.mutable_update_latency();
  latency.mutable_upper_bounds_seconds()->Add(Totals::kLatencyBounds.begin(),
                                              Totals::kLatencyBounds.end());
  latency.mutable_counts()->Add(totals.latency_counts.begin(), totals.latency_counts.end());
  latency.set_sum_seconds(totals.latency_sum);
  return status;
}

Outcome<v1::ListPeersResponse> Agent::ListPeers(const v1::ListPeersRequest& request,
                                                Time now) const {
  v1::ListPeersResponse response;
  for (const Peer* peer : core_->ranked) {
    if (request.name().empty() || request.name() == peer->name()) {
      WritePeer(*core_, *peer, now, *response.add_peers());
    }
  }
  if (!request.name().empty() && response.peers().empty()) return NoSuchPce(request.name());
  return response;
}

Outcome<v1::LspInfo> Agent::GetLsp(const v1::GetLspRequest& request) const {
  const Lsp* lsp = request.has_plsp_id() ? core_->table.Find(request.plsp_id())
                                         : core_->table.Find(request.name());
  if (lsp == nullptr || lsp->provisional) {
    if (!request.has_plsp_id()) return NoSuchLsp(request.name());
    return Fail(Failure::kNotFound, fmt::format("no LSP has PLSP-ID {}", request.plsp_id()));
  }
  v1::LspInfo info;
  WriteLspInfo(*core_, *lsp, info);
  return info;
}

Outcome<Pager<v1::ListLspsResponse>> Agent::ListLsps(const v1::ListLspsRequest& request) const {
  auto filter = LspFilter::From(*core_, request);
  if (!filter) return std::unexpected(filter.error());
  return [&core = *core_, filter = std::move(*filter),
          cursor = PlspId{1}](v1::ListLspsResponse& page) mutable {
    size_t bytes = 0;
    for (const PlspId end = cursor + kIdsPerPage; cursor < end; ++cursor) {
      if (static_cast<size_t>(page.lsps_size()) == kRowsPerPage || bytes >= kPageBytes) break;
      const Lsp* lsp = core.table.Find(cursor);
      if (!filter.Matches(core, lsp)) continue;
      v1::LspInfo& info = *page.add_lsps();
      WriteLspInfo(core, *lsp, info);
      bytes += info.ByteSizeLong();
    }
    return cursor < core.table.end();
  };
}

Outcome<Pager<v1::ListPoliciesResponse>> Agent::ListPolicies(
    const v1::ListLspsRequest& request) const {
  auto filter = LspFilter::From(*core_, request);
  if (!filter) return std::unexpected(filter.error());
  return PolicyPager(*core_, std::move(*filter));
}

}  // namespace pcc
