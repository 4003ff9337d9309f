// Open Refresh (draft-stone-pce-update-open), and the reconnect that stands in for it.
//
// A PCE must never get a message that uses what it has not been told of, or has been told is gone.
// So an addition comes into force after the refresh is sent, and a withdrawal before: the LSPs
// that go with it are reported removed first.
#pragma once

#include "agent/core/core.h"

namespace pcc {

// After a change of the RIB's capabilities or of the configuration.
void UpdateWanted(Core& core, Peer& peer);
// Sends what is wanted, when the hold-down allows.
void AdvanceRefresh(Core& core, Peer& peer);
// What a difference from the advertised capabilities leads to.
v1::CapabilityAction ActionFor(const Peer& peer, const pcep::OpenTlvs& wanted);

// When a session comes up.
void AdoptOpens(Core& core, Peer& peer);
void OnRefreshReceived(Core& core, Peer& peer, const pcep::Notification& notification);
// Sends the Open Refresh error and closes the session.
void FailRefresh(Core& core, Peer& peer, std::string reason);
void OnRefreshRefused(Core& core, Peer& peer);

// Whether the LSP exists only by virtue of something that the peer's session has lost.
bool GoesWith(const Peer& peer, const Lsp& lsp, const Negotiated& before, const Negotiated& after);

}  // namespace pcc
