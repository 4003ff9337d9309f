// Matches the names that people type with those of a schema.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace pcc::loader {

// Lower case, without separators: "maxPaths", "max-paths" and "MAX_PATHS" fold to the same.
std::string Fold(std::string_view name);

// "did you mean ...?" if one of `known` is near `typed`, otherwise "expected one of ...".
std::string Suggest(std::string_view typed, const std::vector<std::string>& known);

// `text` in quotes, shortened if it is long.
std::string Quote(std::string_view text);

}  // namespace pcc::loader
