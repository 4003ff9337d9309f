// What the kernel's MPLS table says of the labels that zebra has installed there. ZAPI's encoding
// of next hops changes in releases that cannot be told apart, so they are read from the kernel
// instead.
#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <vector>

#include "southbound/rib/policy/address.h"

namespace pcc::rib::zebra {

struct Hop {
  Address via;
  std::string interface;
  // What the label is swapped for; nothing if it is popped.
  std::vector<Label> labels;
};

class KernelLabels {
 public:
  // No hops remove the label.
  void Put(Label label, std::vector<Hop> hops) {
    for (auto& family : by_family_) family.erase(label);
    hops_.erase(label);
    if (hops.empty()) return;
    by_family_[hops.front().via.ipv6()].insert(label);
    hops_[label] = std::move(hops);
  }

  std::span<const Hop> HopsOf(Label label) const {
    const auto found = hops_.find(label);
    return found == hops_.end() ? std::span<const Hop>() : found->second;
  }
  // The labels whose next hops are of one family.
  const absl::btree_set<Label>& Labels(bool ipv6) const { return by_family_[ipv6]; }

  // zebra pops a policy's first label or sends it as it is; it never swaps it. Returns a hop whose
  // neighbour would so get a label that it does not expect, or null.
  const Hop* FindSwap(Label label) const {
    const auto hops = HopsOf(label);
    const auto found = std::ranges::find_if(hops, [&](const Hop& hop) {
      return !hop.labels.empty() && (hop.labels.size() > 1 || hop.labels.front() != label);
    });
    return found == hops.end() ? nullptr : &*found;
  }

 private:
  absl::flat_hash_map<Label, std::vector<Hop>> hops_;
  std::array<absl::btree_set<Label>, 2> by_family_;
};

}  // namespace pcc::rib::zebra
