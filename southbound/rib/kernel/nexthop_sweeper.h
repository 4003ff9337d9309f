// Deletes the next-hop objects that an earlier release made, once no route of ours uses them.
//
// A running zebra takes every object with so high an id for one of its clients', and creates it
// again under its own protocol however often it is deleted. That copy is left alone.
#pragma once

#include <absl/container/btree_set.h>

#include "southbound/rib/kernel/messages.h"

namespace pcc::rib {

class NexthopSweeper {
 public:
  NexthopSweeper(Netlink& netlink, const Marks& marks) : netlink_(netlink), marks_(marks) {}

  void OnNexthop(const KernelNexthop& nexthop, bool deleted);
  bool has_inheritance() const { return !ids_.empty(); }
  // Deletes a few. True if more are left.
  bool Work();

 private:
  Netlink& netlink_;
  const Marks marks_;
  absl::btree_set<uint32_t> ids_;
};

}  // namespace pcc::rib
