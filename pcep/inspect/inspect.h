// Shows a message to a person or a program, and says what is wrong with it.
#pragma once

#include <cstdint>
#include <string>

#include "pcep/inspect/input.h"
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

struct Inspection {
  std::string text;  // Ends in a newline.
  // Empty, or the first reason why the message does not decode or, with `check`, conform.
  std::string failure;
};

Inspection Inspect(const InputMessage& input, const InspectOptions& options = {});

}  // namespace pcep
