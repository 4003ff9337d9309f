// What each PCE is told of the LSPs. A change only marks the LSP; its state is encoded when the
// peer's socket has room, so a slow peer costs a bit for each LSP. Answers and revocations, which
// must not be merged or delayed, are encoded at once.
#pragma once

#include "agent/core/core.h"

namespace pcc {

void MarkChanged(Peer& peer, const Lsp& lsp);
void MarkChanged(Core& core, const Lsp& lsp);
// Call before a change that takes away a binding, a group or an RSVP-TE instance.
void RememberEarlier(Core& core, const Lsp& lsp);
// Queues the report of a removal, if the peer knows the LSP.
void MarkRemoved(Peer& peer, const LspSnapshot& lsp);
// The same for an LSP that stays in the table.
void MarkRemovedIfInvisible(Peer& peer, const Lsp& lsp);

// Each does nothing unless the session can take reports. The session's own fields of `options`
// are filled in here.
void ReportNow(Core& core, Peer& peer, const Lsp& lsp, ReportOptions options = {});
void ReportRemovalNow(Core& core, Peer& peer, const LspSnapshot& lsp, ReportOptions options);
void ReportUnknownNow(Core& core, Peer& peer, PlspId id, uint32_t srp_id);
void ReportQueuedRemovalsNow(Core& core, Peer& peer);

// Whether reports are owed and the socket has room.
bool CanPumpReports(const Core& core, const Peer& peer);
// Encodes one slice of the sync and the changes.
void PumpReports(Core& core, Peer& peer);

}  // namespace pcc
