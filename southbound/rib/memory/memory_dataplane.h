// Forwards nothing. The file's `memory` section stands in for the network.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include "southbound/rib/policy/dataplane.h"

namespace pcc::rib {

class MemoryDataplane : public Dataplane {
 public:
  std::expected<void, std::string> Configure(const Settings& settings) override;
  Standing Reach(PolicyRef policy, const Sid& sid) override;
  std::optional<float> Delay(std::span<const Sid> sids) const override;

 private:
  absl::flat_hash_set<Sid> unreachable_;
  absl::flat_hash_map<Sid, float> segment_delays_;
  absl::flat_hash_map<std::vector<Sid>, float> list_delays_;
};

}  // namespace pcc::rib
