// The file's `bgp` section, with its defaults filled in.
#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "southbound/rib/policy/probe_settings.h"

namespace pcc::rib {

struct BgpSettings {
  std::optional<ListenAddress> listen;
  // Empty for any source.
  std::vector<Prefix> allow;
  // From the `router` section.
  std::vector<Address> own_addresses;
  std::chrono::milliseconds restart_hold = std::chrono::minutes(2);
  std::chrono::milliseconds withdraw_delay{500};
  std::chrono::milliseconds on_demand_hold = std::chrono::seconds(30);
  std::chrono::milliseconds idle_timeout = std::chrono::seconds(30);
  uint32_t max_on_demand = 1000;
  uint32_t max_routes = 10'000'000;
  uint32_t max_feeds = 8;
  bool require_agreement = false;
};

}  // namespace pcc::rib
