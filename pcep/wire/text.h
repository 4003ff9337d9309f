#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace pcep {

bool IsValidUtf8(std::string_view text);

// Makes a peer's or user's text safe for one line of a log or terminal. The result is valid UTF-8.
// Each byte of a control character (C0, C1, line separators, bidirectional controls) or of invalid
// UTF-8 becomes \xNN and a backslash is doubled, so different inputs give different outputs.
std::string Printable(std::string_view text);

// Two lower-case digits a byte, with no separator.
std::string ToHex(std::span<const uint8_t> bytes);

}  // namespace pcep
