// A peer's life: dialling, the session coming up and going down, and its timers.
#pragma once

#include <string>

#include "agent/core/core.h"

namespace pcc {

void StartSession(Core& core, Peer& peer, const pcep::Address& local);
// Sends what the session has left to say, drops the connection and plans the next.
void EndSession(Core& core, Peer& peer, std::string reason);
// When the first snapshot is whole, or the peer is configured after that.
void BeginDialling(Core& core, Peer& peer);

// Dials, runs the timers and serves one slice of the peer's messages.
void ServePeer(Core& core, Peer& peer);
// Sends the output and sets the next deadline, at the end of a Poll.
void SettlePeer(Core& core, Peer& peer);

// Why the agent is not dialling the peer; empty if it may.
std::string_view WhyNotDialling(const Core& core, const Peer& peer);

}  // namespace pcc
