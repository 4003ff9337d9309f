#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace pcep {

// The size of the longest start of `text` that is UTF-8.
size_t ValidUtf8Size(std::string_view text);

struct Converted {
  // As far as the first bad byte.
  std::string text;
  bool whole = false;
};

// `from` and `to` are iconv's names of encodings.
Converted ConvertText(std::string_view bytes, const char* from, const char* to);

}  // namespace pcep
