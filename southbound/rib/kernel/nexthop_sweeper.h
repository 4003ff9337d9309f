// Deletes the next-hop objects that release 1.0.0 made, once no route of ours uses them.
//
// FRR's zebra creates such an object again, under its own protocol, if it is deleted before zebra
// has seen its route move. So one that comes back is deleted again, each time after a longer wait.
#pragma once

#include <absl/container/btree_set.h>

#include <chrono>

#include "southbound/rib/kernel/mirror.h"

namespace pcc::rib {

class NexthopSweeper {
 public:
  NexthopSweeper(event_base* loop, Netlink& netlink, const Marks& marks)
      : netlink_(netlink), marks_(marks), wait_(loop, [] {}) {}

  void OnNexthop(const KernelNexthop& nexthop, Mirror::Listener::Change change);
  bool has_inheritance() const { return !ids_.empty(); }
  // Deletes a few. True if more can be deleted at once.
  bool Work();

 private:
  Netlink& netlink_;
  const Marks marks_;
  absl::btree_set<uint32_t> ids_;
  runtime::Event wait_;
  std::chrono::seconds next_wait_{1};
};

}  // namespace pcc::rib
