// Turns a file's bytes into UTF-8.
#pragma once

#include <expected>
#include <string>

#include "proto/loader/error.h"

namespace pcc::loader {

// Detects UTF-16 and UTF-32 as YAML 1.2 section 5.2 does, with or without a byte-order mark, and
// drops the mark. A legacy code page cannot be told from its bytes, so it is an error.
std::expected<std::string, Error> ToUtf8(std::string bytes);

}  // namespace pcc::loader
