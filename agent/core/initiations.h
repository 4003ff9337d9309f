// PCInitiate (RFC 8281): creation, removal, and taking over an orphan.
#pragma once

#include "agent/core/core.h"

namespace pcc {

// As HandleUpdate.
bool HandleInitiate(Core& core, Peer& peer, const pcep::Unit& unit, const Requester& requester);

}  // namespace pcc
