#include "agent/daemon/message_text.h"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "pcep/wire/text.h"

namespace pcc {
namespace {

// The value is quoted if it could otherwise pass for another field or for the text.
std::string EventField(std::string_view key, const std::string& value) {
  if (value.empty()) return "";
  const std::string safe = pcep::Printable(value);
  if (safe.find_first_of(" \"") == std::string::npos) return fmt::format(" {}={}", key, safe);
  std::string quoted;
  for (const char c : safe) quoted += c == '"' ? "\\\"" : std::string(1, c);
  return fmt::format(" {}=\"{}\"", key, quoted);
}

}  // namespace

std::string EnumWord(const google::protobuf::EnumDescriptor& type, int value) {
  const auto* const known = type.FindValueByNumber(value);
  if (known == nullptr) return std::to_string(value);
  // Every enum begins with PREFIX_UNSPECIFIED.
  std::string word(NameOf(*known).substr(NameOf(*type.value(0)).rfind('_') + 1));
  std::ranges::transform(word, word.begin(), [](unsigned char c) { return std::tolower(c); });
  return word;
}

std::string EventLine(const v1::Event& event) {
  return fmt::format("{:%FT%T}.{:03}Z {} {}{}{}: {}",
                     fmt::gmtime(static_cast<std::time_t>(event.time().seconds())),
                     event.time().nanos() / 1'000'000, Word(event.level()), Word(event.kind()),
                     EventField("pce", event.pce()), EventField("lsp", event.lsp()),
                     pcep::Printable(event.text()));
}

}  // namespace pcc
