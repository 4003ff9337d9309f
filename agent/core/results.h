// What becomes of an operation: the RIB's result, a timeout, or the end of the stream.
#pragma once

#include "agent/core/core.h"

namespace pcc {

void OnResult(Core& core, const v1::Result& result);
void ExpireOperations(Core& core);
// The next snapshot shows which of them took effect.
void AbandonOperations(Core& core);

}  // namespace pcc
