#include "tests/bench/load/common.h"

#include <algorithm>

namespace bench {

Figures Samples::Summarize() {
  if (seconds_.empty()) return {};
  std::ranges::sort(seconds_);
  const auto at = [&](size_t percent) {
    return seconds_[(seconds_.size() * percent + 99) / 100 - 1];
  };
  return {{"median", at(50)}, {"p99", at(99)}, {"max", at(100)}};
}

}  // namespace bench
