#pragma once

#include <cstdint>

#include "pcep/wire/objects.h"

namespace pcep {

// Numbers that have no assignment yet.
struct DraftCodePoints {
  uint8_t open_refresh_flag = kOpenRefreshFlag;
  uint8_t open_refresh_notification = notifications::kOpenRefresh.type;
  uint8_t open_refresh_error = errors::kOpenRefreshUnsupported.type;
  uint8_t mdd_metric = metric_types::kDelayDifference;
};

struct InspectOptions {
  bool json = false;   // One line of ASCII instead of a tree.
  bool check = false;  // Also look for departures from the grammar and the rules for EROs.
  DraftCodePoints code_points;
};

}  // namespace pcep
