#include "proto/loader/encoding.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <string_view>

#include "proto/loader/text.h"

namespace pcc::loader {
namespace {

struct WideEncoding {
  // '?' stands for any byte but 0.
  std::string_view start;
  size_t width;
  bool big_endian;
};

constexpr WideEncoding kWideEncodings[] = {
    {{"\0\0\xFE\xFF", 4}, 4, true}, {{"\0\0\0?", 4}, 4, true},  {{"\xFF\xFE\0\0", 4}, 4, false},
    {{"?\0\0\0", 4}, 4, false},     {{"\xFE\xFF", 2}, 2, true}, {{"\0?", 2}, 2, true},
    {{"\xFF\xFE", 2}, 2, false},    {{"?\0", 2}, 2, false},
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

void AppendUtf8(uint32_t code, std::string& out) {
  const int trailing = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  constexpr uint8_t kLead[] = {0, 0xC0, 0xE0, 0xF0};
  out.push_back(static_cast<char>(kLead[trailing] | code >> (6 * trailing)));
  for (int i = trailing - 1; i >= 0; --i) {
    out.push_back(static_cast<char>(0x80 | (code >> (6 * i) & 0x3F)));
  }
}

std::unexpected<Error> ErrorAfter(std::string_view text, std::string reason) {
  return std::unexpected(Error{.line = 1 + static_cast<int>(std::ranges::count(text, '\n')),
                               .reason = std::move(reason)});
}

std::expected<std::string, Error> Narrow(std::string_view bytes, const WideEncoding& encoding) {
  const auto take = [&]() -> uint32_t {
    if (bytes.size() < encoding.width) return UINT32_MAX;
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding.width; ++i) {
      const size_t at = encoding.big_endian ? i : encoding.width - 1 - i;
      unit = unit << 8 | static_cast<uint8_t>(bytes[at]);
    }
    bytes.remove_prefix(encoding.width);
    return unit;
  };
  std::string out;
  out.reserve(bytes.size() / encoding.width);
  while (!bytes.empty()) {
    uint32_t code = take();
    if (encoding.width == 2 && !IsScalarValue(code)) code = JoinSurrogates(code, take());
    if (!IsScalarValue(code)) {
      return ErrorAfter(out, fmt::format("the text is not valid UTF-{}", encoding.width * 8));
    }
    AppendUtf8(code, out);
  }
  return out;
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
      AppendUtf8(code, out);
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
  for (size_t at = 0; at < text.size();) {
    const size_t length = CharacterLength(text.substr(at));
    if (length == 0) {
      return ErrorAfter(text.substr(0, at),
                        fmt::format("byte 0x{:02X} is not UTF-8; save the file as UTF-8",
                                    static_cast<uint8_t>(text[at])));
    }
    at += length;
  }
  const size_t first = text.find_first_not_of(" \t\r\n");
  if (first != std::string_view::npos && text[first] == '{' &&
      (text.contains("\\ud") || text.contains("\\uD"))) {
    return JoinEscapedPairs(text);
  }
  return bytes;
}

}  // namespace pcc::loader
