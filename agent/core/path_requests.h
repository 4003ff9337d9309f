// The PCReqs by which dynamic LSPs get their routes (RFC 5440 section 4.2.3).
#pragma once

#include <span>

#include "agent/core/core.h"

namespace pcc {

bool CanAsk(const Peer& peer, const Lsp& lsp);
void QueueRequest(Core& core, Peer& peer, Lsp& lsp);
// Leaves the LSP idle, and tells the PCE if it had been asked.
void CancelRequest(Core& core, Lsp& lsp);
// Something has changed that may get a better answer than the last.
void AskAfresh(Lsp& lsp);
// For an LSP that has a route and is not delegated. The route stays until another comes.
void WantNewRoute(Core& core, Lsp& lsp);
void OnRetryTimer(Core& core, Lsp& lsp);
// A route that a PCE computed cannot be used.
void OnRouteRefused(Core& core, Lsp& lsp, const pcep::Error& error, bool retry);

uint32_t NextRequestId(Peer& peer);
void PumpRequests(Core& core, Peer& peer);
void ExpireRequests(Core& core, Peer& peer);
void AbandonRequests(Core& core, Peer& peer);

// The LSP that awaits an answer to the request, or null. The request then counts as answered.
Lsp* TakeRequest(Core& core, Peer& peer, uint32_t request_id);
// For an LSP from TakeRequest.
void OnPathReply(Core& core, Peer& peer, Lsp& lsp, const pcep::Unit& unit);
void OnRequestError(Core& core, Peer& peer, Lsp& lsp, pcep::ErrorCode code);
void RetryLater(Core& core, Lsp& lsp, std::string reason);

}  // namespace pcc
