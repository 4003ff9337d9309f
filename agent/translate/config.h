// The configuration file to the agent's settings.
#pragma once

#include <expected>

#include "agent/model/field_error.h"
#include "agent/model/settings.h"

namespace pcc {

// Checks the whole configuration but opens no file. An error's field is a path such as
// "pces[1].keepalive".
std::expected<Settings, FieldError> ResolveSettings(const v1::Config& config);

}  // namespace pcc
