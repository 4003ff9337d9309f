// Turns a PCInitiate into a new LSP (RFC 8281 section 5.3).
#pragma once

#include <expected>
#include <string>

#include "agent/core/core.h"

namespace pcc {

// Starts the Create operation. `holder` is the LSP that has the name now, if any.
std::expected<void, pcep::Error> CreateLsp(Core& core, Peer& peer, const pcep::Unit& unit,
                                           const std::string& name, Lsp* holder,
                                           const Requester& requester);

}  // namespace pcc
