// A hash table in many parts, so that growing never holds up the loop.
//
// A table that doubles moves all its entries at once, which takes over 10 ms for 100,000. Here each
// part doubles at a time of its own.
#pragma once

#include <array>
#include <cstddef>
#include <limits>

namespace pcc::rib {

template <typename HashTable>
class Shards {
 public:
  // The part in which the key belongs.
  HashTable& For(const auto& key) { return parts_[IndexOf(key)]; }
  const HashTable& For(const auto& key) const { return parts_[IndexOf(key)]; }

  // Null if the key is absent.
  auto* Find(const auto& key) { return FindIn(For(key), key); }
  auto* Find(const auto& key) const { return FindIn(For(key), key); }

  auto& parts() { return parts_; }

 private:
  static constexpr int kBits = 7;

  // Within a part, the hash's low bits place the key.
  static size_t IndexOf(const auto& key) {
    return typename HashTable::hasher()(key) >> (std::numeric_limits<size_t>::digits - kBits);
  }
  static auto* FindIn(auto& part, const auto& key) {
    const auto found = part.find(key);
    return found == part.end() ? nullptr : &*found;
  }

  std::array<HashTable, 1 << kBits> parts_;
};

}  // namespace pcc::rib
