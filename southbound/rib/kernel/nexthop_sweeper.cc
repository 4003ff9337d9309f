#include "southbound/rib/kernel/nexthop_sweeper.h"

#include <linux/rtnetlink.h>

#include <fstream>
#include <limits>

#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// A deletion may wait for an RCU grace period.
constexpr size_t kDeletionsPerSlice = 4;
// Shorter than a restart of FRR.
constexpr std::chrono::milliseconds kPauseBesideZebra{250};
// The ids that zebra and its clients use are all below this.
constexpr uint32_t kBeyondZebrasIds = 250'000'000;

// zebra's objects may outlive it, so it is known by its netlink socket. Other routing programs do
// not listen to both next hops and multicast routes.
bool ZebraIsRunning() {
  constexpr uint32_t kGroups = 1U << (RTNLGRP_NEXTHOP - 1) | RTMGRP_IPV4_MROUTE;
  std::ifstream sockets("/proc/self/net/netlink");
  std::string address;
  int family = 0;
  int64_t port = 0;
  uint32_t groups = 0;
  while (sockets.ignore(std::numeric_limits<std::streamsize>::max(), '\n') >> address >> std::dec >>
         family >> port >> std::hex >> groups) {
    if (family == NETLINK_ROUTE && (groups & kGroups) == kGroups) return true;
  }
  return false;
}

}  // namespace

void NexthopSweeper::OnNexthop(const KernelNexthop& nexthop, bool deleted) {
  // The earlier release put its protocol number in the top byte of each id.
  const bool copy = nexthop.protocol == RTPROT_ZEBRA && nexthop.id >> 24 == marks_.protocol &&
                    nexthop.id >= kBeyondZebrasIds;
  if (!deleted && (copy || marks_.Ours(nexthop.protocol))) {
    ids_.insert(nexthop.id);
  } else {
    ids_.erase(nexthop.id);
  }
}

bool NexthopSweeper::Work() {
  if (ids_.empty() || pause_.waiting()) return false;
  if (ZebraIsRunning()) {
    if (!std::exchange(explained_, true)) {
      Log(Level::kInfo, "{} unused next-hop objects of an earlier release stay until zebra stops",
          ids_.size());
    }
    pause_.After(kPauseBesideZebra);
    return false;
  }
  std::vector<Request> requests;
  // A group has a higher id than its members, and goes first.
  while (requests.size() < kDeletionsPerSlice && !ids_.empty()) {
    requests.push_back(DeleteNexthop(ids_.extract(std::prev(ids_.end())).value()));
  }
  netlink_.Send(requests);
  return !ids_.empty();
}

}  // namespace pcc::rib
