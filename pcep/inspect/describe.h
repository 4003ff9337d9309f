#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "pcep/inspect/options.h"
#include "pcep/wire/message.h"

namespace pcep::inspect {

using Json = nlohmann::ordered_json;

// The header fields of the object, then those of its body. A number that has a name is followed by
// the same key with "_name". Every string is valid UTF-8, and printable unless `options.json`.
Json DescribeObject(const Object& object, const InspectOptions& options);

// Renders a message, as Inspect() builds it, for a terminal.
std::string RenderTree(const Json& message);

}  // namespace pcep::inspect
