// Reads what a PCUpd or PCInitiate sets besides the paths.
#pragma once

#include <expected>

#include "agent/core/core.h"
#include "agent/core/policy_reader.h"

namespace pcc {

// Refuses objects and flags for what the agent does not offer.
std::expected<void, pcep::Error> CheckSupported(const pcep::Unit& unit);

// Whether the request has nothing that MergeAttributes would read.
bool SetsNoAttributes(const pcep::Unit& unit);

// Lays the request over `attributes`, which hold all that is in force for `lsp`, and returns
// whether that changed them.
std::expected<bool, pcep::Error> MergeAttributes(const Core& core, const Peer& peer,
                                                 const pcep::Unit& unit, const Lsp& lsp,
                                                 const std::optional<NamedPolicy>& policy,
                                                 size_t paths, Attributes& attributes);

}  // namespace pcc
