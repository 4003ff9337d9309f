// The pcc-rib process: signals, reloads, the service manager and the restart hold.
#pragma once

#include <string>

#include "southbound/rib/client.h"

namespace pcc::rib {

struct DaemonOptions {
  std::string file;
  std::string name = "pcc-rib";
  bool linux_dataplane = false;
  ClientOptions client;
};

// Each returns the exit status.
int RunDaemon(const DaemonOptions& options);
// Loads the file and names the LSPs that could not come up, without touching kernel or agent.
int CheckFile(const std::string& file);

}  // namespace pcc::rib
