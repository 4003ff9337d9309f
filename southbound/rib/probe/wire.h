// The network and the clocks, as the Monitor sees them.
#pragma once

#include <absl/functional/function_ref.h>

#include <string>

#include "pcep/session/time.h"
#include "southbound/rib/probe/frames.h"
#include "southbound/rib/probe/stamp.h"

namespace pcc::rib::probe {

class Wire {
 public:
  struct Clocks {
    pcep::Time steady;
    WallTime wall{};

    // It changes only when the wall clock is set.
    WallTime offset() const { return wall - steady.time_since_epoch(); }
  };

  struct Sent {
    // When the kernel queued the probe for its link.
    WallTime at{};
    // Why traffic could not have left either; empty if the probe has.
    std::string failure;
    // Our own socket is full, which says nothing of the path.
    bool busy = false;
  };

  struct Reply {
    // Told by the ports.
    v1::ProbeMode mode = v1::PROBE_MODE_LOOPBACK;
    uint16_t source_port = 0;
    pcep::ByteView payload;
    WallTime at{};
  };
  using Visit = absl::FunctionRef<void(const Reply&)>;

  virtual ~Wire() = default;

  virtual Clocks Now() = 0;
  // Where the first segment has several next hops, `turn` takes them in order.
  virtual Sent Send(const Course& course, pcep::ByteView payload, uint32_t turn) = 0;
  // Visits some of the replies that are waiting. False if more are left, or if this host has
  // dropped some for want of room.
  virtual bool Receive(Visit visit) = 0;
  // Monitor::Run() is to be called soon.
  virtual void Wake() = 0;
};

}  // namespace pcc::rib::probe
