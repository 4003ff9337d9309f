// What the RIB is told about an LSP besides operations, and why an LSP is down, in words.
#pragma once

#include <string>

#include "agent/core/core.h"

namespace pcc {

// Sends one batch of statuses.
void SendStatuses(Core& core);

// Empty if the LSP has a route and nothing has gone wrong in finding a better one.
std::string WhyNoRoute(const Core& core, const Lsp& lsp);
std::string WhyDown(const Core& core, const Lsp& lsp);

// The checkpoint for the LSP once `supplier` has given it these overrides.
void WriteCheckpoint(const Core& core, const Lsp& lsp, PeerSlot supplier,
                     const Attributes* overrides, std::string& out);

}  // namespace pcc
