// Probes of segment lists, and the reflectors that answer other routers'.
//
//   policy/ -- lists --> Monitor -- stamp.h, sbfd.h --> LinuxWire -- frames.h --> the network
//           <-- news ---    |    <-- replies, timestamps --'  '-- FirstHops: the kernel's next hops
//                        lists.h: Proof, Liveness, Losses, delays.h
//
//   other routers' probes --> Reflector -- FairLimiter --> answers
//
// The RIB names each LSP's lists. At each interval the Monitor sends a probe over every exit of
// every list, and matches the replies. A list must pass a Proof before it takes traffic; Liveness
// then says whether it may keep it. What has changed goes back to the RIB as news.
//
// The Monitor and what is under it have no sockets and no clock, which they reach through wire.h.
// No socket is opened, and no privilege is needed, until a file asks for a probe or a reflector.
#pragma once

#include <memory>

#include "southbound/rib/policy/prober.h"

struct event_base;

namespace pcc::rib::probe {

// Unless the data plane `forwards`, only the reflectors work.
std::unique_ptr<Prober> MakeLinuxProber(event_base* loop, bool forwards);

}  // namespace pcc::rib::probe
