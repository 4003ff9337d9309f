#pragma once

#include <algorithm>
#include <cstdint>
#include <random>

#include "pcep/session/time.h"

namespace pcep {

// Delays between attempts, doubling up to a cap (RFC 5440 Appendix A). Each is shortened by up to
// a quarter at random, so that routers which lost the same PCE do not all come back at once.
class Backoff {
 public:
  Backoff(Duration initial, Duration cap, uint64_t seed)
      : initial_(std::min(initial, cap)), cap_(cap), next_(initial_), random_(Mix(seed)) {}

  Duration Next() {
    const Duration full = next_;
    next_ = full > cap_ / 2 ? cap_ : full * 2;
    return full - full / 4096 * static_cast<int>(random_() % 1024);
  }

  // Call after a success.
  void Reset() { next_ = initial_; }

 private:
  // Neighbouring seeds would otherwise give neighbouring first values.
  static uint32_t Mix(uint64_t seed) { return (seed * 0x9E3779B97F4A7C15ULL) >> 32; }

  Duration initial_;
  Duration cap_;
  Duration next_;
  std::minstd_rand random_;
};

}  // namespace pcep
