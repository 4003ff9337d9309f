// The SETs that zebra has yet to answer. zebra says "up" to each SET that resolves and nothing to
// one that does not, so silence is told from slowness by a barrier: a request that is always
// answered, and after all that came before it.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <optional>
#include <string_view>
#include <vector>

#include "southbound/rib/zebra/zapi.h"

namespace pcc::rib::zebra {

class Requests {
 public:
  explicit Requests(Outbox& out) : out_(out) {}

  void Set(const Key& key, std::string_view name, const Path& path) {
    out_.SetPolicy(key, name, path);
    Expect(key);
  }
  // zebra is about to say "up" unasked.
  void Expect(const Key& key) {
    Awaited& awaited = awaited_[key];
    ++awaited.answers;
    awaited.latest = ++sent_;
  }
  void Delete(const Key& key) {
    out_.DeletePolicy(key);
    awaited_.erase(key);
  }

  // Whether the status is zebra's word on the latest SET, and not on an earlier one.
  bool Settles(const PolicyStatus& status) {
    const auto found = awaited_.find(status.key);
    if (found == awaited_.end()) return true;
    found->second.up = status.up;
    if (!status.up || --found->second.answers != 0) return false;
    awaited_.erase(found);
    return true;
  }

  // Counts the SETs.
  uint64_t sent() const { return sent_; }
  bool may_need_barrier() const { return !awaited_.empty() && !barrier_after_; }
  // zebra logs each barrier, so one is sent only if one of the first `count` SETs is unanswered.
  bool ChaseUp(uint64_t count) {
    const auto late = [&](const auto& each) { return each.second.latest <= count; };
    if (barrier_after_ || std::ranges::none_of(awaited_, late)) return false;
    out_.Barrier();
    barrier_after_ = sent_;
    return true;
  }
  // Returns the policies that have had fewer answers than SETs. One may be up all the same, if its
  // first label came only afterwards.
  std::vector<PolicyStatus> OnBarrierPassed() {
    const uint64_t passed = std::exchange(barrier_after_, std::nullopt).value_or(0);
    std::vector<PolicyStatus> settled;
    for (const auto& [key, awaited] : awaited_) {
      if (awaited.latest <= passed) settled.push_back({.key = key, .up = awaited.up});
    }
    for (const PolicyStatus& status : settled) awaited_.erase(status.key);
    return settled;
  }

  void Reset() {
    awaited_.clear();
    barrier_after_.reset();
  }

 private:
  struct Awaited {
    uint32_t answers = 0;
    // The latest status since the first of the SETs.
    bool up = false;
    // The value of `sent_` for the latest SET.
    uint64_t latest = 0;
  };

  Outbox& out_;
  absl::flat_hash_map<Key, Awaited> awaited_;
  uint64_t sent_ = 0;
  std::optional<uint64_t> barrier_after_;
};

}  // namespace pcc::rib::zebra
