#pragma once

#include <cstddef>

namespace pcc::daemon {

// How many connections each listener may hold.
struct ConnectionCaps {
  size_t api = 0;
  size_t read_only = 0;
  size_t metrics = 0;
};

// Raises the process's limit on descriptors, if it needs to and may. The caps are lowered to fit
// the limit, so that there are always descriptors for PCEs and for a reload.
ConnectionCaps ShareDescriptors();

}  // namespace pcc::daemon
