// Forwards by SR-MPLS and SRv6 routes in the Linux kernel.
//
//   kernel --notifications--> Mirror --> Resolver --policies that an event concerns--> RIB
//   kernel <--batches-- Installer <--Layout-- Program() <--the best path's lists------ RIB
//
// The Mirror keeps a copy of the kernel's links and labels. From that copy the Resolver finds where
// each first segment leads. Program() joins a policy's lists and those next hops into a Layout, and
// the Installer writes one route for each of its binding SIDs and of the file's prefixes. Followers
// gives the same next hops to the prefixes that BGP steers. Both leave a prefix to FRR through a
// HandBack. The NexthopSweeper cleans up after an upgrade. messages.h has the netlink formats, and
// netlink.h the socket.
#pragma once

#include <expected>
#include <memory>
#include <string>

#include "southbound/rib/policy/dataplane.h"

struct event_base;

namespace pcc::rib {

std::expected<std::unique_ptr<Dataplane>, std::string> OpenLinuxDataplane(event_base* loop);

}  // namespace pcc::rib
