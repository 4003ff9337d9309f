// Settings for the policies that the file does not name: those made on demand, and those of PCEs.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <optional>
#include <vector>

#include "southbound/rib/policy/intent.h"
#include "southbound/rib/policy/probe_settings.h"

namespace pcc::rib {

struct Template {
  v1::RibFile::Template given;
  // Null if the template says nothing of probes.
  SharedProbe probe;
};

struct Templates {
  // Each is null if there is none.
  const Template* ForColor(uint32_t color) const;
  // That of its colour if it was made on demand; if by a PCE, that of its group or the default.
  const Template* Of(const PolicyKey& policy, const Intent& intent, uint32_t group) const;

  std::vector<Template> all;
  // Places in `all`.
  absl::flat_hash_map<uint32_t, size_t> by_color;
  absl::flat_hash_map<uint32_t, size_t> by_group;
  std::optional<size_t> fallback;
  // The policies that have paths in the file, if there are any templates.
  absl::flat_hash_set<PolicyKey> named;
};

}  // namespace pcc::rib
