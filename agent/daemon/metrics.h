#pragma once

#include <cstddef>
#include <string>

#include "pcc/v1/admin.pb.h"

namespace pcc::daemon {

struct MetricsInput {
  v1::AgentStatus status;
  v1::ListPeersResponse peers;
  size_t rib_unsent_bytes = 0;
  bool last_reload_succeeded = true;
  double longest_turn_cpu_seconds = 0;
};

// Prometheus's text format. Labels hold configured names and fixed words, never a peer's text.
std::string FormatMetrics(const MetricsInput& input);

}  // namespace pcc::daemon
