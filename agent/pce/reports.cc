#include "agent/pce/reports.h"

#include <memory>
#include <utility>

namespace pcc {
namespace {

// Changes wait, and merge, while this much is unsent.
constexpr size_t kReportWindow = 256 << 10;
// Stamped on unsolicited reports under reports_as_answers. It is the highest SRP-ID that is not
// reserved, and so the last that a PCE would use.
constexpr uint32_t kUnaskedSrpId = 0xFFFFFFFE;

}  // namespace

Viewer Reporter::ViewerFor(const Negotiated& capabilities) const {
  return {with_.slot, capabilities, with_.peer.switches,
          with_.negotiation.offers_policy_association()};
}

bool Reporter::CanAnswerWith(const Lsp& lsp) const {
  return sync_.may_report() && Sees(lsp) &&
         (with_.peer.switches.report_empty_paths || !HasNoRoute(lsp));
}

bool Reporter::PlanSync(const pcep::Open& ours, const pcep::Open& theirs) {
  sync_.settled_below = 0;
  if (!has(Negotiated::kStateful)) {
    Forget();
    return true;
  }
  const Sync::Plan plan =
      sync_.Prepare(with_.negotiation.in_force(), ours.tlvs.db_version, theirs.tlvs.db_version);
  if (plan == Sync::Plan::kSkipped) {
    ++counters_.skipped_syncs;
    with_.env.Emit(kInfo, v1::EVENT_KIND_SESSION, with_.peer.name, nullptr,
                   "sync skipped: both at version {}", sync_.version);
    // The PCE now counts on its delegations, so nothing may delay a revocation that came
    // during the handshake.
    for (size_t left = sync_.changed.size(); left > 0 && !sync_.changed.empty(); --left) {
      const Lsp* lsp = with_.table.Find(sync_.changed.pop());
      if (lsp == nullptr) continue;
      lsp->owner() == with_.slot ? MarkChanged(*lsp) : ReportRevocation(*lsp, 0);
    }
  }
  // RFC 8232 section 5.2.
  if (plan == Sync::Plan::kNeeded && !has(Negotiated::kTriggeredInitialSync)) StartSync(0);
  return plan != Sync::Plan::kImpossible;
}

void Reporter::StartSync(uint32_t srp_id) {
  // The trigger that this one replaces may have had no report yet.
  if (sync_.running() && sync_.srp_id != 0) {
    with_.link.SendError(
        {.code = pcep::errors::kSyncCannotComplete, .reason = "a newer trigger came"},
        {.srp_id = sync_.srp_id});
  }
  sync_.Start(srp_id);
  ++(sync_.state == SyncState::kFull ? counters_.full_syncs : counters_.incremental_syncs);
  with_.env.WakeNow();
}

void Reporter::AdaptSync(const Negotiated& before) {
  if (!has(Negotiated::kStateful)) {
    sync_.state = SyncState::kOff;
    return Forget();
  }
  if (!has(Negotiated::kDbVersion)) sync_.Unvouch();
  if (!before.has(Negotiated::kStateful)) {
    sync_.state = SyncState::kAwaitingTrigger;
    sync_.prepared = SyncState::kFull;
  }
  if (sync_.state == SyncState::kAwaitingTrigger && !has(Negotiated::kTriggeredInitialSync)) {
    StartSync(0);
  }
}

void Reporter::OnSessionLost() {
  sync_.state = SyncState::kOff;
  order_ = {};
  if (!sync_.vouched) Forget();
}

void Reporter::Forget() {
  sync_.Forget();
  order_ = {};
}

void Reporter::MarkChanged(const Lsp& lsp) {
  const bool tracked = sync_.state != SyncState::kOff || sync_.vouched;
  const bool ahead_of_sync = sync_.state == SyncState::kFull && lsp.id >= sync_.cursor;
  if (tracked && !ahead_of_sync) sync_.changed.push(lsp.id);
}

void Reporter::RememberEarlier(const Lsp& lsp, LspSnapshot& snapshot) {
  if (!Knows(lsp) || sync_.earlier.contains(lsp.id)) return;
  if (!snapshot) snapshot = std::make_shared<const Lsp>(lsp);
  sync_.earlier.emplace(lsp.id, snapshot);
}

void Reporter::MarkRemoved(const LspSnapshot& lsp) {
  sync_.changed.erase(lsp->id);
  if (!sync_.known.erase(lsp->id)) return;
  sync_.earlier.erase(lsp->id);
  sync_.removed.push_back(lsp);
  if (sync_.state == SyncState::kOff && sync_.removed.size() > kMaxHistory) Forget();
}

void Reporter::MarkRemovedIfUnseen(const Lsp& lsp) {
  if (Knows(lsp) && !Sees(lsp)) MarkRemoved(std::make_shared<const Lsp>(lsp));
}

template <typename Write>
void Reporter::Append(PlspId id, const Write& write) {
  if (with_.link.AppendReport(id, write)) {
    ++counters_.reports;
    return;
  }
  with_.env.Emit(v1::LOG_LEVEL_ERROR, v1::EVENT_KIND_ERROR, with_.peer.name, with_.table.Find(id),
                 "the report for PLSP-ID {} cannot be encoded", id);
}

std::optional<uint64_t> Reporter::NextVersion(Sync::Sent sent) {
  if (!has(Negotiated::kDbVersion)) return std::nullopt;
  return sync_.NextVersion(std::move(sent));
}

// A report that `prompts` is meant to make the PCE compute.
void Reporter::Stamp(Sync::Sent sent, bool prompts, ReportOptions& options) {
  options.sync = sync_.running();
  if (options.srp_id == 0 && options.sync) options.srp_id = sync_.srp_id;
  if (with_.peer.switches.reports_as_answers) {
    options.sync &= !sent.removal;
    if (options.srp_id == 0 && !options.sync && !prompts) options.srp_id = kUnaskedSrpId;
  }
  options.db_version = NextVersion(std::move(sent));
}

void Reporter::WriteRemoval(const LspSnapshot& lsp, ReportOptions options) {
  Stamp({lsp->id, true, lsp}, false, options);
  // The view is of the capabilities that the PCE was told of, so that a removal ahead of an Open
  // Refresh still names what the refresh withdraws.
  const Viewer told = ViewerFor(with_.negotiation.told());
  Append(lsp->id,
         [&](pcep::Writer& writer) { encoder_.WriteRemoval(writer, told, *lsp, options); });
  if (!with_.peer.switches.quirks.first_path_only) return;
  order_.OnRemoval(lsp->id);
  MarkMisreported();
}

void Reporter::WriteState(const Lsp& lsp, ReportOptions options) {
  const Switches& switches = with_.peer.switches;
  sync_.changed.erase(lsp.id);
  if (!Sees(lsp)) {
    if (sync_.known.erase(lsp.id)) WriteRemoval(std::make_shared<const Lsp>(lsp), {});
    return;
  }
  // A PCE without report_empty_paths takes an LSP that has no route only after the sync.
  if (!switches.report_empty_paths && sync_.running() && HasNoRoute(lsp)) {
    return sync_.changed.push(lsp.id);
  }
  // An earlier holder of the name or id must be gone first.
  if (sync_.known.insert(lsp.id)) ReportQueuedRemovalsNow();
  options.delegate = lsp.owner() == with_.slot && has(Negotiated::kUpdate);
  if (options.delegate) with_.revocations.FlushAllBut(with_.link);
  if (switches.quirks.first_path_only) {
    options.without_policy = order_.OnReport(lsp, options.delegate);
  }

  LspSnapshot earlier;
  if (!sync_.earlier.empty()) {
    auto entry = sync_.earlier.extract(lsp.id);
    if (entry && entry.mapped()->serial == lsp.serial) earlier = std::move(entry.mapped());
  }
  options.earlier = earlier.get();
  const bool prompts = switches.quirks.computes_on_report && options.delegate &&
                       (HasNoRoute(lsp) || lsp.search.motive() != RouteSearch::Motive::kNone);
  Stamp({lsp.id, false, earlier}, prompts, options);
  const Viewer view = viewer();
  const MetricPolicy metrics =
      MetricPolicyFor(with_.env.settings(), with_.peer, lsp.identity.setup_type);
  // RFC 8231 section 6.2: after make-before-break, the old instance is removed with SRP-ID 0.
  const bool replaces = earlier && !lsp.identity.is_sr() && earlier->state.lsp_id != 0 &&
                        earlier->state.lsp_id != lsp.state.lsp_id;
  const auto remove_old = [&](pcep::Writer& writer) {
    encoder_.WriteRemoval(writer, view, *earlier,
                          {.sync = options.sync,
                           .delegate = options.delegate,
                           .one_instance = true,
                           .db_version = options.db_version});
  };
  // The report and the old instance's removal share a database version, so they share a message if
  // the PCE can take that.
  Append(lsp.id, [&](pcep::Writer& writer) {
    encoder_.WriteReport(writer, view, lsp, options, metrics);
    if (replaces && switches.batch_reports) remove_old(writer);
  });
  if (replaces && !switches.batch_reports) Append(lsp.id, remove_old);
  with_.drops.NoteReport(lsp.id);
  if (switches.quirks.first_path_only) PutFirstInItsPolicy(lsp);
}

// The policy's paths that stand ahead of `lsp` in the PCE's list are removed, and then reported
// again behind it. See PathOrder.
void Reporter::PutFirstInItsPolicy(const Lsp& lsp) {
  for (const PlspId id : order_.AheadOf(lsp.id)) {
    const Lsp* sibling = with_.table.Find(id);
    if (sibling == nullptr || !sync_.known.erase(id)) continue;
    WriteRemoval(std::make_shared<const Lsp>(*sibling), {});
    MarkChanged(*sibling);
  }
  MarkMisreported();
}

void Reporter::MarkMisreported() {
  for (const PlspId id : order_.TakeMisreported()) {
    if (const Lsp* lsp = with_.table.Find(id)) MarkChanged(*lsp);
  }
}

// RFC 8231 section 5.6. The end-of-sync marker has a message to itself, as PCEs expect.
void Reporter::WriteMarker(const ReportOptions& options) {
  Link& link = with_.link;
  link.EndReportMessage();
  link.AppendReport(0, [&](pcep::Writer& writer) { LspEncoder::WriteBare(writer, 0, options); });
  link.EndReportMessage();
}

void Reporter::WriteEndOfSync() {
  with_.env.Emit(kInfo, v1::EVENT_KIND_SESSION, with_.peer.name, nullptr, "{} sync done: {} LSPs",
                 sync_.state == SyncState::kFull ? "full" : "incremental", sync_.known.size());
  ReportOptions options{.srp_id = sync_.srp_id};
  options.db_version = sync_.Finish(has(Negotiated::kDbVersion));
  WriteMarker(options);
  with_.env.WakeNow();
}

void Reporter::ReportNow(const Lsp& lsp, ReportOptions options) {
  if (sync_.may_report()) WriteState(lsp, options);
}

void Reporter::ReportRemovalNow(const LspSnapshot& lsp, ReportOptions options) {
  if (!sync_.may_report()) return;
  sync_.known.erase(lsp->id);
  WriteRemoval(lsp, options);
}

void Reporter::ReportQueuedRemovalsNow() {
  while (sync_.may_report() && !sync_.removed.empty()) WriteNextReport();
}

void Reporter::ReportRevocation(const Lsp& lsp, uint32_t srp_id) {
  MarkChanged(lsp);
  if (!sync_.may_report()) return;
  if (Knows(lsp) || srp_id != 0) {
    WriteState(lsp, {.srp_id = srp_id});
  } else {
    // The PCE can no longer see the LSP, and a queued removal is what ends its delegation.
    ReportQueuedRemovalsNow();
  }
  with_.revocations.Add(with_.link);
}

void Reporter::Resync(PlspId id, uint32_t srp_id) {
  if (!sync_.may_report()) return;
  if (const Lsp* lsp = with_.table.Find(id); lsp != nullptr && CanAnswerWith(*lsp)) {
    WriteState(*lsp, {.srp_id = srp_id});
  } else {
    const ReportOptions options{.srp_id = srp_id, .db_version = NextVersion({})};
    Append(id, [&](pcep::Writer& writer) { LspEncoder::WriteBare(writer, id, options); });
  }
  if (with_.peer.switches.quirks.marker_after_resync && !sync_.running()) {
    WriteMarker({.srp_id = srp_id, .db_version = NextVersion({})});
  }
}

bool Reporter::HasReports() const {
  if (!sync_.may_report() || with_.drops.paused()) return false;
  if (!sync_.removed.empty() || sync_.state == SyncState::kIncremental) return true;
  return sync_.state == SyncState::kFull ? sync_.cursor < sync_.settled_below
                                         : !sync_.changed.empty();
}

void Reporter::WriteNextReport() {
  if (!sync_.removed.empty()) {
    const LspSnapshot lsp = std::move(sync_.removed.front());
    sync_.removed.pop_front();
    return WriteRemoval(lsp, {});
  }
  const bool full = sync_.state == SyncState::kFull;
  const bool incremental = sync_.state == SyncState::kIncremental;
  if (full ? sync_.cursor >= with_.table.end()
           : incremental && (sync_.changed.empty() || sync_.incremental_left == 0)) {
    if (with_.drops.Admit(0)) WriteEndOfSync();
    return;
  }
  const Lsp* lsp = with_.table.Find(full ? sync_.cursor : sync_.changed.front());
  if (lsp != nullptr && with_.drops.on_trial()) {
    const bool goes_out = sync_.running() ? CanAnswerWith(*lsp) : Sees(*lsp);
    if (goes_out && !with_.drops.Admit(lsp->id)) return;
  }
  full ? ++sync_.cursor : sync_.changed.pop();
  if (incremental) --sync_.incremental_left;
  if (lsp != nullptr) WriteState(*lsp, {});
}

bool Reporter::CanPump() const { return HasReports() && with_.link.in_host() < kReportWindow; }

void Reporter::Pump(size_t most) {
  if (!CanPump()) return;
  for (size_t i = 0; i < most && with_.link.being_packed() < kReportWindow && HasReports(); ++i) {
    WriteNextReport();
  }
}

}  // namespace pcc
