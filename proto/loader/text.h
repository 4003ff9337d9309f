// Tells well-formed UTF-8 from other bytes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace pcc::loader {

// Whether `code` is a character: in Unicode's range, and not a surrogate.
bool IsScalarValue(uint32_t code);

// The length of the well-formed character that starts `text`, or 0.
size_t CharacterLength(std::string_view text);

}  // namespace pcc::loader
