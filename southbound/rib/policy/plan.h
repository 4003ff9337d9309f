// A RIB file, checked and in the form that the RIB uses.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <chrono>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "pcc/v1/rib_file.pb.h"
#include "southbound/rib/policy/bgp_settings.h"
#include "southbound/rib/policy/intent.h"
#include "southbound/rib/policy/probe_settings.h"
#include "southbound/rib/policy/sid_database.h"
#include "southbound/rib/policy/templates.h"

namespace pcc::rib {

// Shared, so that a policy with many prefixes is as cheap to hand on as one with few.
using SharedPrefixes = std::shared_ptr<const std::vector<Prefix>>;

struct Settings {
  // The file, less its policies, LSPs and steering.
  v1::RibFile file;
  SidDatabase sids;
  Probes probes;
  BgpSettings bgp;
  Templates templates;
  absl::flat_hash_map<PolicyKey, SharedPrefixes> steering;
  // Every IPv6 prefix in `steering`.
  std::shared_ptr<const absl::flat_hash_set<Prefix>> steered_ipv6;
};

struct Plan {
  Settings settings;
  // The candidate paths of a policy are next to each other.
  std::deque<PlacedIntent> lsps;
  // The names in `lsps`, and the SR Policies that they are in.
  absl::flat_hash_set<std::string> names;
  absl::flat_hash_set<PolicyKey> policies;
  // The binding SIDs that the file gives, and whose they are.
  absl::flat_hash_map<Sid, PolicyKey> reserved;
  // What is allowed but unwise, for the log.
  std::vector<std::string> warnings;
};

// The value of a data plane's `restart_hold`, or the default if it is not `given`.
inline std::chrono::milliseconds HoldTime(bool given, const google::protobuf::Duration& hold) {
  // Stands for "infinite" without overflowing a clock.
  constexpr std::chrono::seconds kLongest = std::chrono::years(10);
  if (!given) return std::chrono::seconds(30);
  return std::min(std::chrono::seconds(hold.seconds()), kLongest) +
         std::chrono::milliseconds(hold.nanos() / 1'000'000);
}

}  // namespace pcc::rib
