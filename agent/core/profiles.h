#pragma once

#include "agent/core/settings.h"

namespace pcc {

// The peer's profile, with the switches that its configuration sets laid over it.
Switches ResolveSwitches(const v1::PceConfig& pce);

}  // namespace pcc
