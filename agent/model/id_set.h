// Sets of PLSP-IDs. They are dense, so a bit for each costs less than any hash table.
#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "agent/model/ids.h"

namespace pcc {

class IdSet {
 public:
  bool contains(PlspId id) const { return id / 64 < words_.size() && (words_[id / 64] & Bit(id)); }
  // Both return whether the set changed.
  bool insert(PlspId id) {
    if (contains(id)) return false;
    if (id / 64 >= words_.size()) words_.resize(id / 64 + 1);
    words_[id / 64] |= Bit(id);
    ++size_;
    return true;
  }
  bool erase(PlspId id) {
    if (!contains(id)) return false;
    words_[id / 64] &= ~Bit(id);
    --size_;
    return true;
  }
  size_t size() const { return size_; }
  void clear() { *this = {}; }

 private:
  static uint64_t Bit(PlspId id) { return uint64_t{1} << id % 64; }

  std::vector<uint64_t> words_;
  size_t size_ = 0;
};

// First in, first out, with each id in it once at most.
class IdQueue {
 public:
  void push(PlspId id) {
    members_.insert(id);
    if (ordered_.insert(id)) order_.push_back(id);
  }
  // For front and pop, the queue must not be empty.
  PlspId front() {
    for (; !members_.contains(order_.front()); order_.pop_front()) ordered_.erase(order_.front());
    return order_.front();
  }
  PlspId pop() {
    const PlspId id = front();
    order_.pop_front();
    ordered_.erase(id);
    members_.erase(id);
    return id;
  }
  void erase(PlspId id) { members_.erase(id); }
  bool contains(PlspId id) const { return members_.contains(id); }
  bool empty() const { return size() == 0; }
  size_t size() const { return members_.size(); }
  void clear() { *this = {}; }

 private:
  // An erased id stays in `order_`, and so in `ordered_`, until it reaches the front.
  IdSet members_;
  IdSet ordered_;
  std::deque<PlspId> order_;
};

}  // namespace pcc
