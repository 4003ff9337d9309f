// One seeded run of the agent among model PCEs and a model RIB. docs/simulation.md lists the faults
// and the invariants.
#pragma once

#include <cstdint>
#include <optional>

#include "tests/sim/stage.h"

namespace pcc::sim {

struct Verdict {
  std::optional<Violation> violation;
  // Of everything that the agent sent. The same seed gives the same one.
  uint64_t digest = 0;
  Coverage coverage;
};

// A trace goes to standard output.
Verdict Simulate(uint64_t seed, bool trace = false);

}  // namespace pcc::sim
