// One more event, alone and at rest, whose whole effect is known.
#pragma once

#include <set>
#include <string>

#include "tests/sim/world.h"

namespace pcc::sim {

// `revoked` is as for ComeToRest.
void Probe(Stage& stage, World& world, std::set<std::string> revoked);

}  // namespace pcc::sim
