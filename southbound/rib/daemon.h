// The pcc-rib process. One loop owns all state:
//
//   file/ -- Plan --> policy/ <-- Session <-- client.h <--> the agent
//                        |
//            kernel/, zebra/ or memory/, behind policy/dataplane.h; probe/, behind policy/prober.h
//
// Callbacks only take their input. After each turn of the loop, the RIB works for a short while and
// the client sends what came of it. A reload is parsed on another thread, and applied in slices.
#pragma once

#include <string>
#include <vector>

#include "southbound/runtime/channel_options.h"

namespace pcc::rib {

struct DaemonOptions {
  std::string file;
  std::string name = "pcc-rib";
  // One of DataplaneNames().
  std::string dataplane = "memory";
  runtime::ChannelOptions agent;
};

std::vector<std::string> DataplaneNames();

// Each returns the exit status.
int RunDaemon(const DaemonOptions& options);
// Loads the file and names the LSPs that could not come up, without touching kernel or agent.
int CheckFile(const std::string& file);

}  // namespace pcc::rib
