#pragma once

#include "agent/model/env.h"
#include "agent/pce/link.h"
#include "agent/rib/stream.h"

namespace pcc {

// Everything that the core does to the world. The daemon implements it with sockets and the
// simulation with queues. No method may call back into the core before it returns.
class Host : public LinkHost, public RibHost, public EventSink {};

}  // namespace pcc
