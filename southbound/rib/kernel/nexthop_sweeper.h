// Deletes the next-hop objects that an earlier release made, once no route of ours uses them.
//
// A running zebra takes every object with so high an id for one of its clients', and creates it
// again under its own protocol however often it is deleted. So the objects stay, unused, until
// zebra next stops. They go then, with the copies that the earlier release caused zebra to make.
#pragma once

#include <absl/container/btree_set.h>

#include "southbound/rib/kernel/messages.h"
#include "southbound/runtime/loop.h"

namespace pcc::rib {

class NexthopSweeper {
 public:
  NexthopSweeper(event_base* loop, Netlink& netlink, const Marks& marks)
      : netlink_(netlink), marks_(marks), pause_(loop, [] {}) {}

  void OnNexthop(const KernelNexthop& nexthop, bool deleted);
  bool has_inheritance() const { return !ids_.empty(); }
  // Deletes a few objects. True if more can be deleted at once.
  bool Work();

 private:
  Netlink& netlink_;
  const Marks marks_;
  absl::btree_set<uint32_t> ids_;
  // Runs between two looks for zebra.
  runtime::Event pause_;
  bool explained_ = false;
};

}  // namespace pcc::rib
