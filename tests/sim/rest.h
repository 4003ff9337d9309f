// What must hold once the faults have stopped and everything has settled.
#pragma once

#include <set>
#include <string>

#include "tests/sim/stage.h"
#include "tests/sim/world.h"

namespace pcc::sim {

// Runs until the agent is quiet, and makes the checks. `revoked` names the LSPs that an operator
// may have taken from their PCE.
void ComeToRest(Stage& stage, World& world, const std::set<std::string>& revoked);

}  // namespace pcc::sim
