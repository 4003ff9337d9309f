#pragma once

#include <expected>
#include <string>
#include <string_view>
#include <vector>

namespace pcc::ctl {

// The one of `known` that `typed` is, or abbreviates. Letter case and separators do not count, and
// a singular stands for its plural. The error lists the words that fit, or suggests the nearest.
std::expected<std::string, std::string> ExpandWord(std::string_view typed,
                                                   const std::vector<std::string>& known);

}  // namespace pcc::ctl
