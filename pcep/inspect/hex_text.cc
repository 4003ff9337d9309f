#include "pcep/inspect/hex_text.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>
#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "pcep/inspect/reassembly.h"
#include "pcep/wire/text.h"
#include "pcep/wire/unicode.h"

namespace pcep::inspect {
namespace {

using Blocks = std::vector<Bytes>;
using Lines = std::vector<std::string_view>;

constexpr std::string_view kBlanks = " \t\r";

bool IsHex(std::string_view word) {
  return !word.empty() && std::ranges::all_of(word, absl::ascii_isxdigit);
}

// `digits` are hex, and there is an even number of them.
void AppendDigits(std::string_view digits, Bytes& out) {
  const std::string bytes = absl::HexStringToBytes({digits.data(), digits.size()});
  out.insert(out.end(), bytes.begin(), bytes.end());
}

// Takes the next run of characters that are not separators. Empty at the end.
std::string_view NextWord(std::string_view& text, std::string_view separators = kBlanks) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(separators)));
  const std::string_view word = text.substr(0, text.find_first_of(separators));
  text.remove_prefix(word.size());
  return word;
}

bool StripHexPrefix(std::string_view& word) {
  const bool prefixed = word.starts_with("0x") || word.starts_with("0X");
  if (prefixed) word.remove_prefix(2);
  return prefixed;
}

Lines SplitLines(std::string_view text) {
  Lines lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find('\n')));
    text.remove_prefix(std::min(text.size(), lines.back().size() + 1));
  }
  return lines;
}

std::unexpected<std::string> BadWord(size_t line_index, std::string_view word, const char* what) {
  return std::unexpected(
      fmt::format("line {}: '{}' {}", line_index + 1, Printable(word.substr(0, 24)), what));
}

// Takes "0010", "00000010:" or "0x0010:" from the start of a line.
std::optional<size_t> TakeOffset(std::string_view& line, int base = 16) {
  std::string_view word = NextWord(line);
  StripHexPrefix(word);
  if (word.ends_with(':')) word.remove_suffix(1);
  if (word.size() < 4 || word.size() > 8 || !IsHex(word)) return std::nullopt;
  size_t offset = 0;
  std::from_chars(word.data(), word.data() + word.size(), offset, base);
  return offset;
}

// A group of plain hex can look like an offset, so this goes by what follows it as well. On the
// first line, leading zeros settle it: no PCEP message starts with one.
bool IsDump(const Lines& lines) {
  bool first = true;
  for (const std::string_view line : lines) {
    std::string_view rest = line;
    const std::optional<size_t> offset = TakeOffset(rest);
    const std::string_view word = line.substr(0, line.size() - rest.size());
    const bool wide_gap = rest.starts_with("  ");
    const std::string_view next = NextWord(rest);
    const bool colon = word.ends_with(':');
    if (offset && IsHex(next)) {
      if (first && (next.size() == 2 || colon) && *offset < 0x1000) return true;
      if (*offset == 0 && (colon || word == "0000000" || (wide_gap && next.size() == 2)))
        return true;
    }
    first = first && word.find_first_not_of(kBlanks) == std::string_view::npos;
  }
  return false;
}

// Whether `column` is how a dump shows `bytes` as characters. Blanks do not count.
bool IsCharacterColumn(std::string_view column, ByteView bytes) {
  std::string shown;
  std::string expected;
  for (const char c : column) {
    if (!kBlanks.contains(c)) shown += c;
  }
  for (const uint8_t byte : bytes) {
    if (byte != ' ') expected += absl::ascii_isprint(byte) ? static_cast<char>(byte) : '.';
  }
  return shown == expected;
}

// The bytes of one line of a dump, after its offset. The character column can look like hex too.
std::optional<Bytes> ParseDumpRow(std::string_view row) {
  constexpr size_t kWidestDump = 256;
  Bytes bytes;
  size_t before_last_gap = 0;
  while (true) {
    if (!bytes.empty() && (row.starts_with("  ") || row.starts_with('\t'))) {
      if (bytes.size() <= kWidestDump && row.size() <= 4 * kWidestDump &&
          IsCharacterColumn(row, bytes)) {
        return bytes;
      }
      before_last_gap = bytes.size();
    }
    const std::string_view word = NextWord(row);
    if (word.empty()) return bytes;
    if (!IsHex(word) || word.size() % 2 != 0) {
      // A character column in some other style, unless this is the gap in the middle of the row.
      const bool at_gap = before_last_gap == bytes.size() && !bytes.empty();
      const bool mid_row = bytes.size() == 8 && word.size() <= 2 && !word.starts_with('|');
      return at_gap && !mid_row ? std::optional(bytes) : std::nullopt;
    }
    AppendDigits(word, bytes);
  }
}

std::expected<Blocks, std::string> ParseDump(const Lines& lines) {
  Blocks blocks;
  Bytes row;
  size_t row_end = 0;
  bool squeezed = false;  // A "*" stands for repeats of the row above.
  bool octal = false;
  bool swapped = false;
  for (size_t i = 0; i < lines.size(); ++i) {
    std::string_view line = lines[i];
    // Seven digits are od's octal offsets, or else hexdump's, which shows little-endian words.
    if (std::string_view probe = line; NextWord(probe) == "0000000") {
      swapped = NextWord(probe).size() == 4;
      octal = !swapped;
    }
    const std::optional<size_t> offset = TakeOffset(line, octal ? 8 : 16);
    // A heading, such as tcpdump's line for each packet, or prose, whose first word may be hex.
    if (!offset || (*offset != 0 && *offset != row_end && !ParseDumpRow(line))) {
      line = lines[i];
      squeezed = squeezed || NextWord(line) == "*";
      continue;
    }
    if (blocks.empty() || *offset == 0) blocks.emplace_back();
    if (std::exchange(squeezed, false) && !row.empty() && *offset > row_end) {
      if (*offset - row_end > kMaxMessageSize) return BadWord(i, "*", "stands for too many bytes");
      for (; row_end < *offset; row_end += row.size()) {
        blocks.back().insert(blocks.back().end(), row.begin(), row.end());
      }
    }
    std::optional<Bytes> bytes = ParseDumpRow(line);
    if (!bytes) return BadWord(i, lines[i], "is not a row of a hex dump");
    row = *std::move(bytes);
    for (size_t j = 1; swapped && j < row.size(); j += 2) std::swap(row[j - 1], row[j]);
    row_end = *offset + row.size();
    blocks.back().insert(blocks.back().end(), row.begin(), row.end());
  }
  return blocks;
}

// Blanks out comments, and whatever lies outside the braces of C arrays. Keeps the line breaks.
std::string KeepOnlyData(std::string_view source) {
  std::string text(source);
  const bool has_braces = source.contains('{') && source.substr(source.find('{')).contains("0x");
  bool inside = !has_braces;
  for (size_t i = 0; i < source.size();) {
    const std::string_view rest = source.substr(i);
    size_t blanked = 0;
    if (rest.starts_with("/*")) {
      blanked = std::min(rest.size() - 2, rest.find("*/")) + 2;
    } else if (rest.starts_with("//") || rest.starts_with('#')) {
      blanked = std::min(rest.size(), rest.find('\n'));
    } else if (has_braces && (!inside || rest.starts_with('}'))) {
      inside = rest.starts_with('{');
      blanked = 1;
    }
    for (size_t j = i; j < i + blanked; ++j) text[j] = source[j] == '\n' ? '\n' : ' ';
    i += std::max<size_t>(blanked, 1);
  }
  return absl::StrReplaceAll(text, {{"\\x", " 0x"}, {"(byte)", " "}});
}

constexpr std::string_view kSeparators = " \t\r:,;-|\"'[]\\";

// Whether a line has words that are neither hex nor hex with one wrong letter, which is a mistake.
bool IsProse(std::string_view line) {
  size_t size = 0;
  bool mistyped = false;
  for (std::string_view word; !(word = NextWord(line, kSeparators)).empty(); size += word.size()) {
    StripHexPrefix(word);
    if (IsHex(word)) continue;
    mistyped = std::ranges::count_if(word, absl::ascii_isxdigit) + 1 == std::ssize(word) &&
               std::ranges::all_of(word, absl::ascii_isalnum) &&
               std::ranges::any_of(word, absl::ascii_isdigit);
    if (!mistyped) return true;
  }
  // "R1:" is a label.
  return mistyped && size < 4;
}

// The hex that ends a line of prose, from where a message starts in it, as in "Sent: 20020004".
std::string_view MessageAfterProse(std::string_view line) {
  constexpr size_t kEnough = 64;
  std::vector<std::string_view> words;
  std::string_view rest = line;
  for (std::string_view word; !(word = NextWord(rest, kSeparators)).empty();) {
    StripHexPrefix(word);
    IsHex(word) ? words.push_back(word) : words.clear();
  }
  for (size_t first = 0; first < words.size(); ++first) {
    std::string digits;
    for (size_t i = first; i < words.size() && digits.size() < kEnough; ++i) digits += words[i];
    Bytes start;
    AppendDigits(std::string_view(digits).substr(0, digits.size() / 2 * 2), start);
    if (LooksLikePcep(start)) return line.substr(words[first].data() - line.data());
  }
  return {};
}

std::expected<Blocks, std::string> ParsePlainHex(std::string_view source) {
  const std::string text = KeepOnlyData(source);
  const Lines lines = SplitLines(text);
  std::string digits;
  for (size_t i = 0; i < lines.size(); ++i) {
    std::string_view line = IsProse(lines[i]) ? MessageAfterProse(lines[i]) : lines[i];
    for (std::string_view word; !(word = NextWord(line, kSeparators)).empty();) {
      const std::string_view whole = word;
      const bool prefixed = StripHexPrefix(word);
      if (!IsHex(word)) return BadWord(i, whole, "is not hex");
      if (prefixed && word.size() == 1) digits += '0';
      digits += word;
      // A long run of digits may be wrapped in the middle of a byte.
      if (digits.size() % 2 != 0 && line.find_first_not_of(kBlanks) != std::string_view::npos) {
        return BadWord(i, whole, "has an odd number of digits");
      }
    }
  }
  if (digits.size() % 2 != 0) return std::unexpected("the hex has an odd number of digits");
  Blocks blocks(1);
  AppendDigits(digits, blocks.front());
  return blocks;
}

}  // namespace

std::optional<std::string> AsText(ByteView input) {
  std::string text(input.begin(), input.end());
  const bool little_endian = text.starts_with("\xFF\xFE");
  if (little_endian || text.starts_with("\xFE\xFF")) {
    text = ConvertText(text, little_endian ? "UTF-16LE" : "UTF-16BE", "UTF-8").text;
  }
  const auto is_binary = [](unsigned char c) { return c < ' ' && !absl::ascii_isspace(c); };
  if (std::ranges::any_of(text, is_binary)) return std::nullopt;
  // A byte order mark; a no-break space from a web page; Wireshark's dot for an unprintable byte.
  return absl::StrReplaceAll(text, {{"\xEF\xBB\xBF", ""}, {"\xC2\xA0", " "}, {"\xC2\xB7", "."}});
}

std::expected<Blocks, std::string> ParseHexText(std::string_view text) {
  const Lines lines = SplitLines(text);
  return IsDump(lines) ? ParseDump(lines) : ParsePlainHex(text);
}

}  // namespace pcep::inspect
