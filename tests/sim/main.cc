// pcc-sim FIRST [COUNT]     runs COUNT seeds, and lists those that fail
// pcc-sim --trace SEED      replays one with every message
#include <absl/strings/numbers.h>
#include <fmt/format.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "tests/sim/simulation.h"

namespace {

// Kept ready, because a signal handler cannot format.
char crash_line[64];
size_t crash_line_size = 0;

void NameCrashedSeed(int signal) {
  std::ignore = write(STDERR_FILENO, crash_line, crash_line_size);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

int main(int argc, char** argv) {
  std::vector<std::string> arguments(argv + 1, argv + argc);
  const bool trace = std::erase(arguments, "--trace") != 0;
  uint64_t first = 0;
  uint64_t count = 1;
  if (arguments.empty() || arguments.size() > 2 || !absl::SimpleAtoi(arguments[0], &first) ||
      (arguments.size() == 2 && !absl::SimpleAtoi(arguments[1], &count))) {
    fmt::print(stderr, "usage: pcc-sim [--trace] FIRST-SEED [COUNT]\n");
    return 2;
  }
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  for (const int signal : {SIGABRT, SIGSEGV}) std::signal(signal, NameCrashedSeed);

  pcc::sim::Coverage coverage;
  uint64_t failures = 0;
  for (uint64_t i = 0; i < count; ++i) {
    const uint64_t seed = first + i;
    crash_line_size =
        fmt::format_to_n(crash_line, sizeof crash_line, "seed {}: crash\n", seed).size;
    const pcc::sim::Verdict verdict = pcc::sim::Simulate(seed, trace);
    for (const auto& [what, times] : verdict.coverage) coverage[what] += times;
    if (!verdict.violation) continue;
    ++failures;
    fmt::print("seed {}: {}: {}\n", seed, verdict.violation->invariant, verdict.violation->detail);
  }
  if (!trace) {
    for (const auto& [what, times] : coverage) fmt::print("{:>10} {}\n", times, what);
  }
  fmt::print("{} of {} seeds failed\n", failures, count);
  return failures == 0 ? 0 : 1;
}
