// The next hops by which a list's probes leave this router are its exits, numbered from 0.
#pragma once

#include <bit>
#include <cstdint>

namespace pcc::rib::probe {

inline constexpr uint32_t kMostExits = 64;

class ExitSet {
 public:
  // Exits 0 to `count` - 1. There is at least one.
  explicit ExitSet(uint32_t count) : bits_(UINT64_MAX >> (kMostExits - count)) {}

  bool empty() const { return bits_ == 0; }
  uint32_t size() const { return std::popcount(bits_); }
  bool contains(uint32_t exit) const { return (bits_ >> exit & 1) != 0; }
  void erase(uint32_t exit) { bits_ &= ~(uint64_t{1} << exit); }

 private:
  uint64_t bits_;
};

}  // namespace pcc::rib::probe
