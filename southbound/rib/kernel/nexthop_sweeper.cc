#include "southbound/rib/kernel/nexthop_sweeper.h"

namespace pcc::rib {
namespace {

// A deletion may wait for an RCU grace period.
constexpr size_t kDeletionsPerSlice = 4;

}  // namespace

void NexthopSweeper::OnNexthop(const KernelNexthop& nexthop, bool deleted) {
  if (!deleted && marks_.Ours(nexthop.protocol)) {
    ids_.insert(nexthop.id);
  } else {
    ids_.erase(nexthop.id);
  }
}

bool NexthopSweeper::Work() {
  if (ids_.empty()) return false;
  std::vector<Request> requests;
  // A group has a higher id than its members, and goes first.
  while (requests.size() < kDeletionsPerSlice && !ids_.empty()) {
    requests.push_back(DeleteNexthop(ids_.extract(std::prev(ids_.end())).value()));
  }
  netlink_.Send(requests);
  return !ids_.empty();
}

}  // namespace pcc::rib
