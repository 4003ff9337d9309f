// Every change to a row of the table, with what follows from it: counts, groups and reports.
#pragma once

#include "agent/core/core.h"

namespace pcc {

// Bracket a change of the owner, the creator, the state or `provisional`.
void Uncount(Core& core, const Lsp& lsp);
void Count(Core& core, const Lsp& lsp);

Lsp& InsertLsp(Core& core, Lsp lsp, PlspId wanted = 0);
// Reports the removal to every peer that knows the LSP.
void EraseLsp(Core& core, Lsp& lsp);
// The same, with the report to `requester` as the answer to its request.
void EraseLsp(Core& core, Lsp& lsp, const Requester& requester);

void SetState(Core& core, Lsp& lsp, LspState state);
// Takes the LSP down on the agent's own account, keeping its paths.
void SetDown(Core& core, Lsp& lsp, std::string reason);
void SetIntent(Core& core, Lsp& lsp, LspNames names, LspIntent intent);
void SetOverrides(Core& core, Lsp& lsp, SharedAttributes overrides);
// Drops the constraints and groups that a PCE set. What the RIB was given with the route, such as
// bindings, lasts as long as the route does.
void DropPceTerms(Core& core, Lsp& lsp);
// The LSP no longer has anything of a PCE's.
void ForgetPceState(Core& core, Lsp& lsp);
void UpdateMisfit(Core& core, Lsp& lsp);

// Queue the LSP's status for the RIB.
void MarkStatus(Core& core, const Lsp& lsp);
void MarkCheckpointStale(Core& core, Lsp& lsp);

// The peer, if the session that made the request is still up.
Peer* LivePeer(const Core& core, const Requester& requester);

}  // namespace pcc
