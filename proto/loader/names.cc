#include "proto/loader/names.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_join.h>

#include <algorithm>
#include <numeric>

namespace pcc::loader {
namespace {

constexpr size_t kLongestQuote = 60;

size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j <= b.size(); ++j) {
      const size_t best = std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter != b[j - 1])});
      diagonal = row[j];
      row[j] = best;
    }
  }
  return row.back();
}

}  // namespace

std::string Fold(std::string_view name) {
  std::string folded;
  for (const char letter : name) {
    if (letter != '_' && letter != '-' && letter != ' ') folded += absl::ascii_tolower(letter);
  }
  return folded;
}

std::string Suggest(std::string_view typed, const std::vector<std::string>& known) {
  const std::string wanted = Fold(typed.substr(0, kLongestQuote));
  const std::string* nearest = nullptr;
  size_t limit = std::max<size_t>(wanted.size() / 3, wanted.size() > 3 ? 2 : 1);
  for (const std::string& name : known) {
    const std::string folded = Fold(name);
    size_t distance = EditDistance(wanted, folded);
    if (wanted.size() > 3 && folded.starts_with(wanted)) distance = std::min<size_t>(distance, 2);
    if (distance < limit || (distance == limit && nearest == nullptr)) {
      nearest = &name;
      limit = distance;
    }
  }
  if (nearest != nullptr) return "did you mean " + Quote(*nearest) + "?";
  return "expected one of " + absl::StrJoin(known, ", ");
}

std::string Quote(std::string_view text) {
  return '"' + std::string(text.substr(0, kLongestQuote)) +
         (text.size() > kLongestQuote ? "...\"" : "\"");
}

}  // namespace pcc::loader
