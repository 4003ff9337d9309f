#include "proto/loader/encoding.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <string_view>

#include "pcep/wire/unicode.h"

namespace pcc::loader {
namespace {

struct WideEncoding {
  // '?' stands for any byte but 0.
  std::string_view start;
  const char* name;
};

constexpr WideEncoding kWideEncodings[] = {
    {{"\0\0\xFE\xFF", 4}, "UTF-32BE"}, {{"\0\0\0?", 4}, "UTF-32BE"},
    {{"\xFF\xFE\0\0", 4}, "UTF-32LE"}, {{"?\0\0\0", 4}, "UTF-32LE"},
    {{"\xFE\xFF", 2}, "UTF-16BE"},     {{"\0?", 2}, "UTF-16BE"},
    {{"\xFF\xFE", 2}, "UTF-16LE"},     {{"?\0", 2}, "UTF-16LE"},
};

bool Matches(std::string_view bytes, std::string_view pattern) {
  return bytes.size() >= pattern.size() &&
         std::equal(pattern.begin(), pattern.end(), bytes.begin(),
                    [](char want, char got) { return want == '?' ? got != 0 : want == got; });
}

// `high` itself, unless the two are a surrogate pair.
uint32_t JoinSurrogates(uint32_t high, uint32_t low) {
  if (high >> 10 != 0xD800 >> 10 || low >> 10 != 0xDC00 >> 10) return high;
  return 0x10000 + ((high & 0x3FF) << 10 | (low & 0x3FF));
}

std::unexpected<Error> ErrorAfter(std::string_view text, std::string reason) {
  return std::unexpected(Error{.line = 1 + static_cast<int>(std::ranges::count(text, '\n')),
                               .reason = std::move(reason)});
}

std::expected<std::string, Error> Narrow(std::string_view bytes, const WideEncoding& encoding) {
  pcep::Converted text = pcep::ConvertText(bytes, encoding.name, "UTF-8");
  if (text.whole) return std::move(text.text);
  return ErrorAfter(text.text, fmt::format("the text is not valid {:.6}", encoding.name));
}

// The value of the "\uXXXX" at `at`, or 0.
uint32_t EscapeAt(std::string_view text, size_t at) {
  uint32_t code = 0;
  if (at + 6 > text.size() || text.substr(at, 2) != "\\u") return 0;
  const char* const end = text.data() + at + 6;
  return std::from_chars(end - 4, end, code, 16).ptr == end ? code : 0;
}

// JSON escapes a character beyond U+FFFF as a surrogate pair, which YAML does not allow.
std::string JoinEscapedPairs(std::string_view json) {
  std::string out;
  bool quoted = false;
  for (size_t at = 0; at < json.size();) {
    const uint32_t code = quoted ? JoinSurrogates(EscapeAt(json, at), EscapeAt(json, at + 6)) : 0;
    if (code > 0xFFFF) {
      out += fmt::format("\\U{:08X}", code);
      at += 12;
      continue;
    }
    quoted ^= json[at] == '"';
    const size_t length = quoted && json[at] == '\\' ? 2 : 1;
    out += json.substr(at, length);
    at += length;
  }
  return out;
}

}  // namespace

std::expected<std::string, Error> ToUtf8(std::string bytes) {
  for (const WideEncoding& encoding : kWideEncodings) {
    if (!Matches(bytes, encoding.start)) continue;
    auto narrow = Narrow(bytes, encoding);
    if (!narrow) return narrow;
    bytes = std::move(*narrow);
    break;
  }
  while (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  // The end-of-file mark of DOS.
  if (bytes.ends_with('\x1A')) bytes.pop_back();
  const std::string_view text = bytes;
  if (const size_t at = pcep::ValidUtf8Size(text); at < text.size()) {
    return ErrorAfter(text.substr(0, at),
                      fmt::format("byte 0x{:02X} is not UTF-8; save the file as UTF-8",
                                  static_cast<uint8_t>(text[at])));
  }
  const size_t first = text.find_first_not_of(" \t\r\n");
  if (first != std::string_view::npos && text[first] == '{' &&
      (text.contains("\\ud") || text.contains("\\uD"))) {
    return JoinEscapedPairs(text);
  }
  return bytes;
}

}  // namespace pcc::loader
