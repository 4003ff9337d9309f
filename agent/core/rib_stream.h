// The messages of the RIB stream, and the time without one.
#pragma once

#include "agent/core/core.h"
#include "agent/translate/failure.h"

namespace pcc {

Outcome<void> CheckRibHello(const v1::Hello& hello);
Outcome<void> HandleRibMessage(Core& core, const v1::RibMessage& message);
void HandleRibClosed(Core& core);
void RunRibGrace(Core& core);

}  // namespace pcc
