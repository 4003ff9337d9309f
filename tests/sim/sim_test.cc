#include <gtest/gtest.h>

#include "tests/sim/simulation.h"

namespace pcc::sim {
namespace {

TEST(Simulation, InvariantsHoldUnderFaults) {
  Coverage coverage;
  for (uint64_t seed = 1; seed <= 300; ++seed) {
    const Verdict verdict = Simulate(seed);
    ASSERT_FALSE(verdict.violation)
        << verdict.violation->invariant << ": " << verdict.violation->detail
        << "\nreplay it with: pcc-sim --trace " << seed;
    for (const auto& [what, times] : verdict.coverage) coverage[what] += times;
  }
  // Seeds that did nothing would pass too.
  for (const char* what : {"RIB creates",
                           "RIB updates",
                           "RIB removes",
                           "RIB reverts",
                           "RIB refusals",
                           "RIB restarts",
                           "SRP errors",
                           "SRP reports",
                           "agent restarts",
                           "connections cut",
                           "full syncs",
                           "incremental syncs",
                           "skipped syncs",
                           "refreshes by a PCE",
                           "refreshes by the agent",
                           "probes: agent restart",
                           "probes: session flap",
                           "probes: fewer capabilities",
                           "probes: flapping link",
                           "probes: one bad LSP",
                           "probes: reoptimisation",
                           "acknowledgements",
                           "deferred syncs",
                           "teardowns",
                           "shutdowns",
                           "routes refused",
                           "other destinations",
                           "searches that go on at rest"}) {
    EXPECT_GT(coverage[what], 0U) << what;
  }
}

TEST(Simulation, ASeedReplaysExactly) {
  for (uint64_t seed = 1; seed <= 30; ++seed) {
    EXPECT_EQ(Simulate(seed).digest, Simulate(seed).digest) << seed;
  }
  EXPECT_NE(Simulate(1).digest, Simulate(2).digest);
}

}  // namespace
}  // namespace pcc::sim
