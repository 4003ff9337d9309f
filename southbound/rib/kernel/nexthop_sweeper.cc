#include "southbound/rib/kernel/nexthop_sweeper.h"

#include <linux/rtnetlink.h>

namespace pcc::rib {
namespace {

// A deletion may wait for an RCU grace period.
constexpr size_t kDeletionsPerSlice = 4;
constexpr std::chrono::seconds kLongestWait{64};
// zebra's own ids are below this.
constexpr uint32_t kFirstIdBeyondZebra = 1 << 28;

}  // namespace

void NexthopSweeper::OnNexthop(const KernelNexthop& nexthop, Mirror::Listener::Change change) {
  using Change = Mirror::Listener::Change;
  // The ids have the protocol number in their top byte.
  const bool adopted = nexthop.protocol == RTPROT_ZEBRA && nexthop.id >> 24 == marks_.protocol &&
                       nexthop.id >= kFirstIdBeyondZebra;
  if (change == Change::kDeleted) {
    ids_.erase(nexthop.id);
  } else if (adopted || marks_.Ours(nexthop.protocol)) {
    ids_.insert(nexthop.id);
    if (change == Change::kListed || wait_.waiting()) return;
    wait_.After(next_wait_);
    next_wait_ = std::min(2 * next_wait_, kLongestWait);
  }
}

bool NexthopSweeper::Work() {
  if (ids_.empty() || wait_.waiting()) return false;
  std::vector<Request> requests;
  // A group has a higher id than its members, and goes first.
  while (requests.size() < kDeletionsPerSlice && !ids_.empty()) {
    requests.push_back(DeleteNexthop(ids_.extract(std::prev(ids_.end())).value()));
  }
  netlink_.Send(requests);
  return !ids_.empty();
}

}  // namespace pcc::rib
