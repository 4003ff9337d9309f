#include "agent/core/reports.h"

#include "agent/core/outbound.h"
#include "agent/core/sync.h"

namespace pcc {
namespace {

// Some PCEs read a message with a single read, so a PCRpt stays well below the limit.
constexpr size_t kReportMessageSize = 16 << 10;
// Changes wait, and merge, while this much is unsent.
constexpr size_t kReportWindow = 256 << 10;
// The highest SRP-ID that is not reserved, and so the last that a PCE would use.
constexpr uint32_t kUnaskedSrpId = 0xFFFFFFFE;

bool Tracks(const Peer& peer) {
  return peer.reports.sync != SyncState::kOff || peer.reports.vouched;
}

// Adds one report to the open PCRpt, or to a new one if that is full.
template <typename Write>
void Append(Core& core, Peer& peer, PlspId id, const Write& write) {
  ReportBatch& batch = peer.batch;
  pcep::Writer& writer = batch.writer;
  if (!peer.settings.switches.batch_reports) EndReportMessage(peer);
  if (batch.open) {
    const size_t mark = writer.size();
    write(writer);
    if (writer.ok() && writer.message_size() <= kReportMessageSize) {
      ++peer.counters.reports_sent;
      return;
    }
    writer.Truncate(mark);
    EndReportMessage(peer);
  }
  writer.BeginMessage(pcep::MessageType::kPcRpt);
  batch.open = true;
  write(writer);
  if (writer.ok() && writer.message_size() <= pcep::kMaxMessageSize) {
    ++peer.counters.reports_sent;
    return;
  }
  EndReportMessage(peer);
  core.Emit(v1::LOG_LEVEL_ERROR, v1::EVENT_KIND_ERROR, &peer, core.table.Find(id),
            "the report for PLSP-ID {} cannot be encoded", id);
}

void StampReport(Peer& peer, ReportState::Sent sent, ReportOptions& options) {
  options.sync = peer.reports.syncing();
  if (options.srp_id == 0 && options.sync) options.srp_id = peer.reports.sync_srp_id;
  if (peer.settings.switches.reports_as_answers) {
    options.sync &= !sent.removal;
    if (options.srp_id == 0 && !options.sync) options.srp_id = kUnaskedSrpId;
  }
  options.db_version = NextVersion(peer, std::move(sent));
}

void WriteRemovalReport(Core& core, Peer& peer, const LspSnapshot& lsp, ReportOptions options) {
  StampReport(peer, {lsp->id, true, lsp}, options);
  // `told`, so that a removal ahead of an Open Refresh still names what the refresh withdraws.
  Append(core, peer, lsp->id, [&](pcep::Writer& writer) {
    core.encoder.WriteRemoval(writer, peer.ViewerFor(peer.told), *lsp, options);
  });
}

void WriteNextRemoval(Core& core, Peer& peer) {
  const LspSnapshot lsp = std::move(peer.reports.removed.front());
  peer.reports.removed.pop_front();
  WriteRemovalReport(core, peer, lsp, {});
}

LspSnapshot TakeEarlier(Peer& peer, const Lsp& lsp) {
  if (peer.reports.earlier.empty()) return nullptr;
  auto entry = peer.reports.earlier.extract(lsp.id);
  return entry && entry.mapped()->serial == lsp.serial ? std::move(entry.mapped()) : nullptr;
}

void WriteStateReport(Core& core, Peer& peer, const Lsp& lsp, ReportOptions options) {
  ReportState& reports = peer.reports;
  reports.changed.erase(lsp.id);
  const Viewer viewer = peer.viewer();
  if (!IsVisible(viewer, lsp)) {
    if (reports.known.erase(lsp.id)) {
      WriteRemovalReport(core, peer, std::make_shared<const Lsp>(lsp), {});
    }
    return;
  }
  // An earlier holder of the name or id must be gone first.
  if (reports.known.insert(lsp.id)) ReportQueuedRemovalsNow(core, peer);
  options.delegate = lsp.owner == peer.slot && peer.has(Negotiated::kUpdate);
  // RFC 8231 section 5.7.4: one PCE is told of its loss before another is told of its gain.
  if (options.delegate) FlushRevocations(core, peer);

  const LspSnapshot earlier = TakeEarlier(peer, lsp);
  options.earlier = earlier.get();
  StampReport(peer, {lsp.id, false, earlier}, options);
  const MetricPolicy metrics = core.MetricPolicyFor(peer, lsp.identity.setup_type);
  Append(core, peer, lsp.id, [&](pcep::Writer& writer) {
    core.encoder.WriteReport(writer, viewer, lsp, options, metrics);
    // RFC 8231 section 6.2: after make-before-break, the old instance is removed with SRP-ID 0.
    if (earlier && !lsp.identity.is_sr() && earlier->state.lsp_id != 0 &&
        earlier->state.lsp_id != lsp.state.lsp_id) {
      core.encoder.WriteRemoval(writer, viewer, *earlier,
                                {.sync = options.sync,
                                 .delegate = options.delegate,
                                 .one_instance = true,
                                 .db_version = options.db_version});
    }
  });
}

// RFC 8231 section 5.6. It has a message to itself, as PCEs expect.
void WriteEndOfSync(Core& core, Peer& peer) {
  ReportOptions options{.srp_id = peer.reports.sync_srp_id};
  options.db_version = FinishSync(core, peer);
  EndReportMessage(peer);
  peer.batch.writer.BeginMessage(pcep::MessageType::kPcRpt);
  peer.batch.open = true;
  LspEncoder::WriteBare(peer.batch.writer, 0, options);
  EndReportMessage(peer);
}

bool HasReports(const ReportState& reports) {
  if (!reports.may_report()) return false;
  if (!reports.removed.empty() || reports.sync == SyncState::kIncremental) return true;
  return reports.sync == SyncState::kFull ? reports.cursor < reports.settled_below
                                          : !reports.changed.empty();
}

void WriteNextReport(Core& core, Peer& peer) {
  ReportState& reports = peer.reports;
  if (!reports.removed.empty()) return WriteNextRemoval(core, peer);
  const bool full = reports.sync == SyncState::kFull;
  const bool at_end = full ? reports.cursor >= core.table.end()
                           : reports.sync == SyncState::kIncremental &&
                                 (reports.changed.empty() || reports.incremental_left-- == 0);
  if (at_end) return WriteEndOfSync(core, peer);
  if (const Lsp* lsp = core.table.Find(full ? reports.cursor++ : reports.changed.pop())) {
    WriteStateReport(core, peer, *lsp, {});
  }
}

}  // namespace

void MarkChanged(Peer& peer, const Lsp& lsp) {
  ReportState& reports = peer.reports;
  const bool ahead_of_sync = reports.sync == SyncState::kFull && lsp.id >= reports.cursor;
  if (Tracks(peer) && !ahead_of_sync) reports.changed.push(lsp.id);
}

void MarkChanged(Core& core, const Lsp& lsp) {
  for (Peer* peer : core.ranked) MarkChanged(*peer, lsp);
}

void RememberEarlier(Core& core, const Lsp& lsp) {
  LspSnapshot snapshot;
  for (Peer* peer : core.ranked) {
    ReportState& reports = peer->reports;
    if (!reports.known.contains(lsp.id) || reports.earlier.contains(lsp.id)) continue;
    if (!snapshot) snapshot = std::make_shared<const Lsp>(lsp);
    reports.earlier.emplace(lsp.id, snapshot);
  }
}

void MarkRemoved(Peer& peer, const LspSnapshot& lsp) {
  ReportState& reports = peer.reports;
  reports.changed.erase(lsp->id);
  if (!reports.known.erase(lsp->id)) return;
  reports.earlier.erase(lsp->id);
  reports.removed.push_back(lsp);
  if (!peer.up && reports.removed.size() > kMaxHistory) ForgetReports(peer);
}

void MarkRemovedIfInvisible(Peer& peer, const Lsp& lsp) {
  if (peer.reports.known.contains(lsp.id) && !IsVisible(peer.viewer(), lsp)) {
    MarkRemoved(peer, std::make_shared<const Lsp>(lsp));
  }
}

void ReportNow(Core& core, Peer& peer, const Lsp& lsp, ReportOptions options) {
  if (peer.reports.may_report()) WriteStateReport(core, peer, lsp, options);
}

void ReportRemovalNow(Core& core, Peer& peer, const LspSnapshot& lsp, ReportOptions options) {
  if (!peer.reports.may_report()) return;
  peer.reports.known.erase(lsp->id);
  WriteRemovalReport(core, peer, lsp, options);
}

void ReportUnknownNow(Core& core, Peer& peer, PlspId id, uint32_t srp_id) {
  if (!peer.reports.may_report()) return;
  const ReportOptions options{.srp_id = srp_id, .db_version = NextVersion(peer, {})};
  Append(core, peer, id, [&](pcep::Writer& writer) { LspEncoder::WriteBare(writer, id, options); });
}

void ReportQueuedRemovalsNow(Core& core, Peer& peer) {
  while (peer.reports.may_report() && !peer.reports.removed.empty()) WriteNextRemoval(core, peer);
}

bool CanPumpReports(const Core& core, const Peer& peer) {
  return HasReports(peer.reports) && core.host.Unsent(peer.link) < kReportWindow;
}

void PumpReports(Core& core, Peer& peer) {
  if (!CanPumpReports(core, peer)) return;
  const size_t share = std::max(kSlice / 4, 2 * kSlice / core.ranked.size());
  for (size_t i = 0; i < share && peer.batch.writer.size() < kReportWindow; ++i) {
    if (!HasReports(peer.reports)) return;
    WriteNextReport(core, peer);
  }
}

}  // namespace pcc
