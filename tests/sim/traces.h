// The RIB stream, as lines of a trace.
#pragma once

#include "pcc/v1/rib.pb.h"
#include "tests/sim/stage.h"

namespace pcc::sim {

void TraceFromRib(const Stage& stage, const v1::RibMessage& message);
void TraceToRib(const Stage& stage, const v1::AgentMessage& message);

}  // namespace pcc::sim
