// The Multipath Delay Difference (draft-liu-pce-path-delay-difference): what a PCE says of it, and
// what the RIB measures.
#pragma once

#include <expected>
#include <span>

#include "agent/core/core.h"

namespace pcc {

// Whether to accept a set of `paths` paths, going by the METRIC objects that came with it. `own`
// holds the bound that the PCE has no right to loosen.
std::expected<void, pcep::Error> CheckDelayDifference(const Core& core, const Peer& peer,
                                                      std::span<const pcep::Object> objects,
                                                      v1::SetupType type, size_t paths,
                                                      const v1::Constraints& own);

// Works out the actual value from the LSP's state, and acts when it passes the bound. Returns
// whether PCEs need a report.
bool WatchDelayDifference(Core& core, Lsp& lsp);

}  // namespace pcc
