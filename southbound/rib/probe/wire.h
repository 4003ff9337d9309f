// The network and the clocks, as the Monitor sees them.
#pragma once

#include <string>
#include <vector>

#include "pcep/session/time.h"
#include "southbound/rib/probe/exit_set.h"
#include "southbound/rib/probe/frames.h"
#include "southbound/rib/probe/stamp.h"

namespace pcc::rib::probe {

class Wire {
 public:
  struct Clocks {
    pcep::Time steady;
    WallTime wall{};

    // The offset changes only when the wall clock is set.
    WallTime offset() const { return wall - steady.time_since_epoch(); }
  };

  struct Unsent {
    // As Queue() was given it.
    uint32_t tag = 0;
    std::string reason;
    // Our own socket is full, which says nothing of the path. Otherwise traffic would fail too.
    bool busy = false;
  };

  struct Reply {
    // The mode is known from the socket and the ports.
    v1::ProbeMode mode = v1::PROBE_MODE_LOOPBACK;
    uint16_t source_port = 0;
    pcep::ByteView payload;
    WallTime at{};
  };

  class Receiver {
   public:
    // The kernel queued a packet of ours for its link at this time. The probe is the packet's end.
    virtual void OnDeparture(pcep::ByteView packet, WallTime at) = 0;
    virtual void OnReply(const Reply& reply) = 0;

   protected:
    ~Receiver() = default;
  };

  virtual ~Wire() = default;

  virtual Clocks Now() = 0;
  // Finds the course's exits, and returns their number: 1 to kMostExits. With `doubtful`, replies
  // are missing, so what is remembered of the routes may be out of date.
  virtual uint32_t FindExits(const Course& course, bool doubtful) = 0;
  // `course` is the one that FindExits() was last given.
  virtual void Queue(const Course& course, uint32_t exit, pcep::ByteView payload, uint32_t tag) = 0;
  // Sends what is queued, and returns the probes that could not leave.
  virtual std::vector<Unsent> Flush() = 0;
  // Passes on some of what is waiting. False if more replies are left, or if this host has dropped
  // some for want of room.
  virtual bool Receive(Receiver& receiver) = 0;
  // Monitor::Run() is to be called soon.
  virtual void Wake() = 0;
};

}  // namespace pcc::rib::probe
