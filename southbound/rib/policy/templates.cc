#include "southbound/rib/policy/templates.h"

namespace pcc::rib {

const Template* Templates::ForColor(uint32_t color) const {
  const auto found = by_color.find(color);
  return found == by_color.end() ? nullptr : &all[found->second];
}

const Template* Templates::Of(const PolicyKey& policy, const Intent& intent, uint32_t group) const {
  if (intent.on_demand) return ForColor(policy.color);
  if (all.empty() || !intent.pce_initiated || named.contains(policy)) return nullptr;
  if (const auto found = by_group.find(group); found != by_group.end()) {
    return &all[found->second];
  }
  return fallback ? &all[*fallback] : nullptr;
}

}  // namespace pcc::rib
