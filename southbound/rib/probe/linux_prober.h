// Probes of segment lists, and the reflectors that answer other routers'.
//
//   policy/ -- lists --> Monitor -- stamp.h, sbfd.h --> LinuxWire -- frames.h --> the network
//           <-- news ---    |    <-- replies, with the kernel's timestamps --'
//                    Liveness, delays.h
//
// The Monitor and what is under it have no sockets and no clock. No socket is opened, and no
// privilege is needed, until a file asks for a probe or a reflector.
#pragma once

#include <memory>

#include "southbound/rib/policy/prober.h"

struct event_base;

namespace pcc::rib::probe {

// Unless the data plane `forwards`, only the reflectors work.
std::unique_ptr<Prober> MakeLinuxProber(event_base* loop, bool forwards);

}  // namespace pcc::rib::probe
