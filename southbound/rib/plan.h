// A RIB file, checked and in the form that the RIB uses.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <expected>
#include <string>
#include <vector>

#include "pcc/v1/rib_file.pb.h"
#include "proto/loader/loader.h"
#include "southbound/rib/intent.h"
#include "southbound/rib/sid_database.h"

namespace pcc::rib {

struct Settings {
  // Without its policies and LSPs.
  v1::RibFile file;
  SidDatabase sids;
  absl::flat_hash_map<PolicyKey, std::vector<Prefix>> steering;
};

struct Plan {
  Settings settings;
  std::deque<PlacedIntent> lsps;
  // The binding SIDs that the file gives, and whose they are.
  absl::flat_hash_map<Sid, PolicyKey> reserved;
};

std::expected<Plan, loader::Error> LoadPlan(const std::string& path);
std::expected<Plan, loader::Error> ParsePlan(std::string text);

}  // namespace pcc::rib
