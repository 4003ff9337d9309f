#include "agent/core/sync.h"

#include "agent/core/outbound.h"

namespace pcc {
namespace {

void Unvouch(ReportState& reports) {
  reports.vouched = false;
  reports.history.clear();
}

// Queues again what was sent after the version that the PCE has.
bool Rewind(ReportState& reports, uint64_t version) {
  if (version > reports.version || reports.version - version > reports.history.size()) return false;
  auto sent = reports.history.rbegin();
  for (uint64_t missed = reports.version - version; missed > 0; --missed, ++sent) {
    if (sent->id == 0) continue;
    reports.changed.push(sent->id);
    if (sent->removal) {
      reports.removed.push_front(sent->snapshot);
    } else if (sent->snapshot) {
      reports.earlier[sent->id] = sent->snapshot;
    }
  }
  return true;
}

}  // namespace

std::optional<uint64_t> VersionToOffer(Peer& peer) {
  ReportState& reports = peer.reports;
  if (!reports.vouched) return std::nullopt;
  // What changed during the outage makes this a version that the PCE cannot have.
  if (!reports.changed.empty() || !reports.removed.empty()) return NextVersion(peer, {});
  return reports.version;
}

std::optional<uint64_t> NextVersion(Peer& peer, ReportState::Sent sent) {
  ReportState& reports = peer.reports;
  if (!peer.has(Negotiated::kDbVersion)) return std::nullopt;
  if (reports.sync == SyncState::kFull) return reports.version;
  if (reports.vouched) {
    if (reports.history.size() == kMaxHistory) reports.history.pop_front();
    reports.history.push_back(std::move(sent));
  }
  return ++reports.version;
}

void PlanSync(Core& core, Peer& peer) {
  ReportState& reports = peer.reports;
  if (!peer.has(Negotiated::kStateful)) return ForgetReports(peer);
  const std::optional<uint64_t> ours = peer.session->local_open().tlvs.db_version;
  const std::optional<uint64_t> theirs = peer.session->peer_open().tlvs.db_version;
  const bool comparable = peer.has(Negotiated::kDbVersion) && ours && theirs;
  if (comparable && reports.vouched && *ours == *theirs) {
    reports.sync = SyncState::kDone;
    ++peer.counters.skipped_syncs;
    core.Emit(kInfo, v1::EVENT_KIND_SESSION, &peer, nullptr, "sync skipped: both at version {}",
              *ours);
    return;
  }
  if (comparable && (peer.has(Negotiated::kDeltaSync) || *ours == *theirs)) {
    // RFC 8232 section 4.2: the PCE now purges nothing, so a full sync would not do.
    if (!reports.vouched || !Rewind(reports, *theirs)) {
      ForgetReports(peer);
      peer.restarting = true;
      return FailSession(core, peer, pcep::errors::kSyncCannotComplete,
                         "the changes since the PCE's database version are not on record");
    }
    reports.after_trigger = SyncState::kIncremental;
  } else {
    ForgetReports(peer);
    // Past the PCE's version, which may be that of an earlier run of the agent, so that it never
    // equals one of ours by chance. Versions that high wrap round to 1.
    const uint64_t latest = std::max(reports.version, theirs.value_or(0));
    reports.version = latest < UINT64_MAX - (uint64_t{1} << 48) ? latest : 0;
    reports.after_trigger = SyncState::kFull;
  }
  reports.sync = SyncState::kAwaitingTrigger;
  // RFC 8232 section 5.2.
  if (!peer.has(Negotiated::kTriggeredInitialSync)) StartSync(core, peer, 0);
}

void StartSync(Core& core, Peer& peer, uint32_t srp_id) {
  ReportState& reports = peer.reports;
  reports.sync =
      reports.sync == SyncState::kAwaitingTrigger ? reports.after_trigger : SyncState::kFull;
  reports.sync_srp_id = srp_id;
  core.WakeAt(core.now);
  if (reports.sync == SyncState::kIncremental) {
    reports.incremental_left = reports.changed.size();
    ++peer.counters.incremental_syncs;
    return;
  }
  Unvouch(reports);
  reports.changed.clear();
  reports.cursor = 1;
  ++reports.version;
  ++peer.counters.full_syncs;
}

std::optional<uint64_t> FinishSync(Core& core, Peer& peer) {
  ReportState& reports = peer.reports;
  core.Emit(kInfo, v1::EVENT_KIND_SESSION, &peer, nullptr, "{} sync done: {} LSPs",
            reports.sync == SyncState::kFull ? "full" : "incremental", reports.known.size());
  reports.sync = SyncState::kDone;
  reports.sync_srp_id = 0;
  core.WakeAt(core.now);
  // The marker has a version of its own, so a PCE that missed it cannot claim to be in step.
  const std::optional<uint64_t> version = NextVersion(peer, {});
  reports.vouched = version.has_value();
  return version;
}

void AdaptSync(Core& core, Peer& peer, const Negotiated& before) {
  ReportState& reports = peer.reports;
  if (!peer.has(Negotiated::kStateful)) {
    reports.sync = SyncState::kOff;
    return ForgetReports(peer);
  }
  if (!peer.has(Negotiated::kDbVersion)) Unvouch(reports);
  if (!before.has(Negotiated::kStateful)) {
    reports.sync = SyncState::kAwaitingTrigger;
    reports.after_trigger = SyncState::kFull;
  }
  if (reports.sync == SyncState::kAwaitingTrigger && !peer.has(Negotiated::kTriggeredInitialSync)) {
    StartSync(core, peer, 0);
  }
}

void SuspendSync(Peer& peer) {
  peer.reports.sync = SyncState::kOff;
  if (!peer.reports.vouched) ForgetReports(peer);
}

void ForgetReports(Peer& peer) {
  ReportState& reports = peer.reports;
  Unvouch(reports);
  reports.known.clear();
  reports.changed.clear();
  reports.removed.clear();
  reports.earlier.clear();
}

}  // namespace pcc
