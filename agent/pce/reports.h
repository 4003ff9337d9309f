// What one PCE is told of the LSPs. A change only marks the LSP; its state is encoded when the
// socket has room, so a slow PCE costs a bit for each LSP. Answers and revocations, which must not
// be merged or delayed, are encoded at once.
#pragma once

#include <cstdint>
#include <optional>

#include "agent/pce/drop_watch.h"
#include "agent/pce/link.h"
#include "agent/pce/negotiation.h"
#include "agent/pce/path_order.h"
#include "agent/pce/sync.h"
#include "agent/translate/lsp_encoder.h"

namespace pcc {

class Reporter {
 public:
  struct Parts {
    Env& env;
    const LspTable& table;
    Revocations& revocations;
    PeerSlot slot;
    const PeerSettings& peer;
    const Negotiation& negotiation;
    Link& link;
    DropWatch& drops;
  };
  struct Counters {
    uint64_t reports = 0;
    uint64_t full_syncs = 0;
    uint64_t incremental_syncs = 0;
    uint64_t skipped_syncs = 0;
  };

  explicit Reporter(const Parts& parts) : with_(parts) {}

  SyncState sync() const { return sync_.state; }
  bool syncing() const { return sync_.running(); }
  size_t pending() const { return sync_.changed.size() + sync_.removed.size(); }
  const Counters& counters() const { return counters_; }
  Viewer ViewerFor(const Negotiated& capabilities) const;
  Viewer viewer() const { return ViewerFor(with_.negotiation.in_force()); }
  // Whether the PCE may be told of the LSP, has been, and can get its report as an answer now.
  bool Sees(const Lsp& lsp) const { return IsVisible(viewer(), lsp) && !with_.drops.Holds(lsp); }
  bool Knows(const Lsp& lsp) const { return sync_.known.contains(lsp.id); }
  bool CanAnswerWith(const Lsp& lsp) const;

  std::optional<uint64_t> VersionToOffer() { return sync_.VersionToOffer(); }
  // When the session comes up. False if no sync can bring the PCE up to date.
  bool PlanSync(const pcep::Open& ours, const pcep::Open& theirs);
  // `srp_id` is that of the PCE's trigger, if any.
  void StartSync(uint32_t srp_id);
  // When a live session's capabilities have changed.
  void AdaptSync(const Negotiated& before);
  // Delegations are decided for the ids below this, so a full sync may go that far.
  void SettleBelow(PlspId id) { sync_.settled_below = id; }
  void OnSessionLost();
  void Unvouch() { sync_.Unvouch(); }
  void Forget();

  void MarkChanged(const Lsp& lsp);
  // Call before a change that takes away a binding, a group or an RSVP-TE instance. `snapshot` is
  // made if it is null and needed.
  void RememberEarlier(const Lsp& lsp, LspSnapshot& snapshot);
  // Queues the report of a removal, if the PCE knows the LSP.
  void MarkRemoved(const LspSnapshot& lsp);
  // Queues a removal for an LSP that stays in the table but that the PCE may no longer see.
  void MarkRemovedIfUnseen(const Lsp& lsp);
  // For a row that is replaced by one that the PCE takes for the same LSP.
  void SetKnown(PlspId id, bool known) { known ? sync_.known.insert(id) : sync_.known.erase(id); }

  // Each does nothing unless the session can take reports. The session's own fields of `options`
  // are filled in here.
  void ReportNow(const Lsp& lsp, ReportOptions options = {});
  void ReportRemovalNow(const LspSnapshot& lsp, ReportOptions options);
  void ReportQueuedRemovalsNow();
  // The PCE has lost the LSP's delegation.
  void ReportRevocation(const Lsp& lsp, uint32_t srp_id);
  // Answers a trigger for one PLSP-ID (RFC 8232 section 6.2).
  void Resync(PlspId id, uint32_t srp_id);

  // Whether reports are owed and may go.
  bool CanPump() const;
  // Encodes at most `most` reports, of the sync or of changes.
  void Pump(size_t most);

 private:
  bool has(Negotiated::Feature feature) const { return with_.negotiation.in_force().has(feature); }
  bool HasReports() const;
  template <typename Write>
  void Append(PlspId id, const Write& write);
  std::optional<uint64_t> NextVersion(Sync::Sent sent);
  void Stamp(Sync::Sent sent, bool prompts, ReportOptions& options);
  void WriteNextReport();
  void WriteState(const Lsp& lsp, ReportOptions options);
  void WriteRemoval(const LspSnapshot& lsp, ReportOptions options);
  void WriteMarker(const ReportOptions& options);
  void WriteEndOfSync();
  void PutFirstInItsPolicy(const Lsp& lsp);
  void MarkMisreported();

  Parts with_;
  Sync sync_;
  PathOrder order_;
  LspEncoder encoder_;
  Counters counters_;
};

}  // namespace pcc
