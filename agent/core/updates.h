// PCUpd (RFC 8231 section 6.2), with triggered sync (RFC 8232) and control requests (RFC 8741).
#pragma once

#include "agent/core/core.h"

namespace pcc {

// `requester` is the unit's SRP. Returns false, having done nothing, if the request has to wait.
bool HandleUpdate(Core& core, Peer& peer, const pcep::Unit& unit, const Requester& requester);

// The error for a setup type that the session lacks (RFC 8408 section 5, RFC 9603 section 5.2.1).
pcep::Error UnsupportedSetupType(const Peer& peer, const pcep::Unit& unit,
                                 std::optional<v1::SetupType> type);

}  // namespace pcc
