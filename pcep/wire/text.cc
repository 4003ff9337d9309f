#include "pcep/wire/text.h"

#include <iconv.h>

#include <array>
#include <bit>
#include <cerrno>

#include "pcep/wire/unicode.h"

namespace pcep {
namespace {

struct CodePoint {
  char32_t value = 0;
  size_t size = 0;  // 0 if the bytes are not UTF-8.
};

// RFC 3629 section 3. `text` is not empty.
CodePoint FirstCodePoint(std::string_view text) {
  constexpr char32_t kSmallestOfSize[] = {0, 0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<uint8_t>(text[0]);
  const size_t size = std::countl_one(lead);
  if (size == 0) return {lead, 1};
  if (size == 1 || size > 4 || size > text.size()) return {};
  char32_t value = lead & (0x7F >> size);
  for (const char byte : text.substr(1, size - 1)) {
    if ((byte & 0xC0) != 0x80) return {};
    value = value << 6 | (byte & 0x3F);
  }
  const bool surrogate = value >= 0xD800 && value <= 0xDFFF;
  if (value < kSmallestOfSize[size] || value > 0x10FFFF || surrogate) return {};
  return {value, size};
}

bool IsControl(char32_t c) {
  return c < 0x20 || (c >= 0x7F && c <= 0x9F) || c == 0x61C || c == 0x200E || c == 0x200F ||
         (c >= 0x2028 && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069) || c == 0xFEFF;
}

void AppendHex(uint8_t byte, std::string& out) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  out += kDigits[byte >> 4];
  out += kDigits[byte & 0xF];
}

}  // namespace

size_t ValidUtf8Size(std::string_view text) {
  size_t valid = 0;
  while (valid < text.size()) {
    const size_t size = FirstCodePoint(text.substr(valid)).size;
    if (size == 0) break;
    valid += size;
  }
  return valid;
}

bool IsValidUtf8(std::string_view text) { return ValidUtf8Size(text) == text.size(); }

Converted ConvertText(std::string_view bytes, const char* from, const char* to) {
  Converted result;
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<intptr_t>(converter) == -1) return result;
  char* in = const_cast<char*>(bytes.data());
  size_t left = bytes.size();
  for (bool more = left > 0; more;) {
    std::array<char, 4096> block{};
    char* out = block.data();
    size_t room = block.size();
    more = iconv(converter, &in, &left, &out, &room) == static_cast<size_t>(-1) && errno == E2BIG;
    result.text.append(block.data(), out);
  }
  iconv_close(converter);
  result.whole = left == 0;
  return result;
}

std::string Printable(std::string_view text) {
  std::string out;
  out.reserve(text.size());
  while (!text.empty()) {
    const CodePoint point = FirstCodePoint(text);
    const std::string_view bytes = text.substr(0, point.size == 0 ? 1 : point.size);
    if (point.size == 0 || IsControl(point.value)) {
      for (const char byte : bytes) AppendHex(byte, out += "\\x");
    } else {
      out += point.value == '\\' ? "\\\\" : bytes;
    }
    text.remove_prefix(bytes.size());
  }
  return out;
}

std::string ToHex(std::span<const uint8_t> bytes) {
  std::string out;
  out.reserve(bytes.size() * 2);
  for (const uint8_t byte : bytes) AppendHex(byte, out);
  return out;
}

}  // namespace pcep
