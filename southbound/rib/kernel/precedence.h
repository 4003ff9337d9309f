// The kernel's routes that count for more than BGP's route to the same prefix: a connected one, and
// one that a routing daemon has installed from an IGP or its own configuration. Steering such a
// prefix would follow a route that the router does not use.
#pragma once

#include <linux/rtnetlink.h>

#include "southbound/rib/kernel/messages.h"

namespace pcc::rib {

// The last three are FRR's RIPng, static routes and OpenFabric. Routes added by hand are left out,
// as they are how a router whose speaker installs nothing gets its ordinary routes.
inline constexpr uint8_t kProtocolsBeforeBgp[] = {
    RTPROT_KERNEL, RTPROT_BABEL, RTPROT_ISIS, RTPROT_OSPF, RTPROT_RIP, RTPROT_EIGRP, 190, 196, 197};

bool PrecedesBgp(const KernelRoute& route);
// Asks the kernel whether the prefix has such a route, and no route with a lower metric.
bool HasRouteBeforeBgp(Netlink& netlink, const Prefix& prefix);

}  // namespace pcc::rib
