// Who controls an LSP (RFC 8231 section 5.7, RFC 8281 section 6), and who computes its route.
#pragma once

#include "agent/core/core.h"

namespace pcc {

// Brings one LSP's delegation and request in line with the present state of everything. It is
// safe to call at any time. With `preempt`, a more preferred PCE takes over from a working one.
void Reconcile(Core& core, Lsp& lsp, bool preempt = false);
void ReconcileAll(Core& core);

// Whether the LSP may be delegated at all, and to this peer now.
bool IsDelegable(const Core& core, const Lsp& lsp);
bool CanOwn(const Peer& peer, const Lsp& lsp);
// A required delay difference bound that local policy refuses leaves the LSP without a PCE.
bool IsBlockedByPolicy(const Core& core, const Lsp& lsp);

void Delegate(Core& core, Lsp& lsp, Peer& peer);
// PCE-supplied state becomes an orphan as of `since`. The report that says so answers `srp_id`.
void Undelegate(Core& core, Lsp& lsp, Time since, uint32_t srp_id = 0);
void StartStateTimeout(Core& core, Lsp& lsp, Time since);
// Sets every orphan's timer again.
void RestartStateTimeouts(Core& core);
void OnStateTimeout(Core& core, Lsp& lsp);

// RFC 8741. Grants control to the peer if policy allows.
void RequestControl(Core& core, Peer& peer, Lsp& lsp);
void SetOverloaded(Core& core, Peer& peer, bool overloaded, Time until);

}  // namespace pcc
