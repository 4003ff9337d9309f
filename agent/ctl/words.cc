#include "agent/ctl/words.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "proto/loader/names.h"

namespace pcc::ctl {

std::expected<std::string, std::string> ExpandWord(std::string_view typed,
                                                   const std::vector<std::string>& known) {
  const std::string start = loader::Fold(typed);
  const std::string plural = start.ends_with('y') ? start.substr(0, start.size() - 1) + "ies" : "";
  std::vector<std::string> fitting;
  for (const std::string& word : known) {
    const std::string folded = loader::Fold(word);
    if (folded == start || folded == plural) return word;
    if (!start.empty() && folded.starts_with(start)) fitting.push_back(word);
  }
  if (fitting.size() == 1) return fitting.front();
  if (fitting.empty()) {
    return std::unexpected(
        fmt::format("{} is unknown; {}", loader::Quote(typed), loader::Suggest(typed, known)));
  }
  return std::unexpected(fmt::format("{} is ambiguous; it could be {}", loader::Quote(typed),
                                     fmt::join(fitting, " or ")));
}

}  // namespace pcc::ctl
