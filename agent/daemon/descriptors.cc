#include "agent/daemon/descriptors.h"

#include <sys/resource.h>

#include <algorithm>

namespace pcc::daemon {

ConnectionCaps ShareDescriptors() {
  constexpr ConnectionCaps kMost{.api = 256, .read_only = 64, .metrics = 32};
  // A gRPC connection takes three descriptors, so the listeners use 992 of these.
  constexpr rlim_t kWanted = 1280;
  constexpr size_t kFewest = 4;
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = std::max(limit.rlim_cur, std::min(kWanted, limit.rlim_max));
  setrlimit(RLIMIT_NOFILE, &limit);
  const auto share = [&](size_t most) {
    return std::max<size_t>(kFewest, most * std::min(kWanted, limit.rlim_cur) / kWanted);
  };
  return {share(kMost.api), share(kMost.read_only), share(kMost.metrics)};
}

}  // namespace pcc::daemon
