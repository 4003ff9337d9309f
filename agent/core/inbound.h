// Splits a PCE's messages into units and hands each to its handler. A unit that needs the RIB
// waits while the RIB is busy, and so does everything behind it: that is the back-pressure.
#pragma once

#include "agent/core/core.h"

namespace pcc {

// Both take one from `budget` for each unit that they serve.
void OpenMessage(Core& core, Peer& peer, const pcep::Message& message, size_t& budget);
// Returns whether the peer is ready for another message.
bool ServeInbox(Core& core, Peer& peer, size_t& budget);

}  // namespace pcc
