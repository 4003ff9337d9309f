// What the RIB is told about an LSP besides operations.
#pragma once

#include "agent/control/explanations.h"

namespace pcc {

// Sends one batch of the statuses that are owed.
void SendStatuses(const LspTable& table, const PceSet& pces, const Explanations& explanations,
                  RibStream& rib);

}  // namespace pcc
