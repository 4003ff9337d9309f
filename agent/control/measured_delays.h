// The delay, and the Multipath Delay Difference (draft-liu-pce-path-delay-difference), as the RIB
// measures them.
#pragma once

#include <string_view>

#include "agent/model/env.h"

namespace pcc {

enum class DelayNews : uint8_t { kNone, kChanged, kViolation };

// Works out the actual value from the LSP's state, and notes when it passes the bound either way.
// `owner` names the PCE that holds the LSP, for the log.
DelayNews WatchDelayDifference(Env& env, Lsp& lsp, std::string_view owner);
// The same for the delay, except that a value is news only while it is over the bound.
DelayNews WatchDelay(Env& env, Lsp& lsp, std::string_view owner);

// The LSP has a bound on one of the two, and the RIB has yet to measure what it bounds.
bool AwaitsMeasurement(const Lsp& lsp);

}  // namespace pcc
