// Forwards by SR-MPLS and SRv6 routes in the Linux kernel.
//
// The Mirror follows the kernel's notifications. From it the Resolver finds where each first
// segment leads, and which policies an event concerns. Program() joins a policy's lists and those
// next hops into a Layout, which the Installer writes in batches. messages.h has the netlink
// formats.
#pragma once

#include <expected>
#include <memory>
#include <string>

#include "southbound/rib/policy/dataplane.h"

struct event_base;

namespace pcc::rib {

std::expected<std::unique_ptr<Dataplane>, std::string> OpenLinuxDataplane(event_base* loop);

}  // namespace pcc::rib
