// Many routes have few distinct attributes, so each value is held once and named by a number.
#pragma once

#include <absl/container/btree_map.h>

#include <cstdint>
#include <deque>
#include <vector>

namespace pcc::rib::bgp {

template <typename T>
class Interned {
 public:
  using Id = uint32_t;

  // The value's number, which the caller must release.
  Id Intern(const T& value) {
    const auto [found, added] = ids_.try_emplace(value);
    if (added) {
      if (free_.empty()) {
        free_.push_back(slots_.size());
        slots_.emplace_back();
      }
      found->second = free_.back();
      free_.pop_back();
      slots_[found->second].value = value;
    }
    return Share(found->second);
  }
  Id Share(Id id) {
    ++slots_[id].users;
    return id;
  }
  // True if that was the last user.
  bool Release(Id id) {
    if (--slots_[id].users != 0) return false;
    ids_.erase(slots_[id].value);
    free_.push_back(id);
    return true;
  }

  const T& operator[](Id id) const { return slots_[id].value; }
  uint32_t users(Id id) const { return slots_[id].users; }

 private:
  struct Slot {
    T value;
    uint32_t users = 0;
  };

  // Not a hash table, which would stop the loop to grow.
  absl::btree_map<T, Id> ids_;
  std::deque<Slot> slots_;
  std::vector<Id> free_;
};

}  // namespace pcc::rib::bgp
