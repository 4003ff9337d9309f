#pragma once

#include <cstdint>
#include <expected>
#include <string>
#include <string_view>

namespace pcc::loader {

// The code of an objective function that is named as in IANA's registry, such as "mcp".
std::expected<uint32_t, std::string> ObjectiveFunctionNamed(std::string_view name);

}  // namespace pcc::loader
