// The checks at rest that follow an LSP's routes and terms back to their source.
#pragma once

#include <vector>

#include "tests/sim/world.h"

namespace pcc::sim {

// The attributes in a PCE's last report are the operator's, or a PCE's that still stand, and the
// RIB acts on the same.
void CheckReportedTerms(Stage& stage, World& world, const ModelPce& pce, const KnownLsp& known,
                        const ModelRib::Entry& entry);
// The RIB keeps nothing that its PCE's session has lost since the PCE gave it.
void CheckWithdrawals(Stage& stage, World& world, const ModelRib::Entry& entry);
// For an LSP that no PCE holds: a PCE among `live` that should have been asked for its route.
const ModelPce* FindUnasked(World& world, const std::vector<const ModelPce*>& live,
                            const v1::Lsp& lsp);

}  // namespace pcc::sim
