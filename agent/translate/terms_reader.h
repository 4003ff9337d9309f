// Reads what a PCUpd or PCInitiate sets besides the paths.
#pragma once

#include <expected>
#include <optional>

#include "agent/translate/policy_reader.h"
#include "pcep/grammar/grammar.h"

namespace pcc {

// Refuses objects and flags for what the agent does not offer.
std::expected<void, pcep::Error> CheckSupported(const pcep::Unit& unit);

// Whether the request has nothing that ReadTerms would read, unless in its SR Policy association.
bool SetsNoTerms(const Speaker& pce, const pcep::Unit& unit);

// The terms that `lsp` has after a request with this many paths: what the request says, laid over
// those `earlier` terms that the caller lets stand.
std::expected<Terms, pcep::Error> ReadTerms(const Speaker& pce, const pcep::Unit& unit,
                                            const Lsp& lsp,
                                            const std::optional<NamedPolicy>& policy, size_t paths,
                                            const Terms& earlier);

}  // namespace pcc
