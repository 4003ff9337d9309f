#include "agent/ctl/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include "pcep/wire/text.h"

namespace pcc::ctl {
namespace {

// One long name should not push every other row off the screen.
constexpr size_t kMaxColumnWidth = 60;

size_t Characters(std::string_view utf8) {
  return std::ranges::count_if(utf8, [](unsigned char c) { return (c & 0xC0) != 0x80; });
}

}  // namespace

Table::Table(std::vector<std::string> headings, size_t indent)
    : indent_(indent), widths_(headings.size()) {
  Add(std::move(headings));
}

void Table::Add(std::vector<std::string> cells) {
  for (size_t i = 0; i < cells.size(); ++i) {
    cells[i] = cells[i].empty() && i + 1 < cells.size() ? "-" : pcep::Printable(cells[i]);
    widths_[i] = std::max(widths_[i], std::min(Characters(cells[i]), kMaxColumnWidth));
  }
  rows_.push_back(std::move(cells));
}

void Table::Flush() {
  for (const auto& row : rows_) {
    std::string line(indent_, ' ');
    for (size_t i = 0; i < row.size(); ++i) {
      line += row[i];
      line.append(2 + widths_[i] - std::min(widths_[i], Characters(row[i])), ' ');
    }
    line.erase(line.find_last_not_of(' ') + 1);
    PrintLine(line);
  }
  rows_.clear();
  std::fflush(stdout);
}

void PrintLine(std::string_view safe_text) {
  std::fwrite(safe_text.data(), 1, safe_text.size(), stdout);
  std::fputc('\n', stdout);
}

void PrintHeading(std::string_view text) { PrintLine(pcep::Printable(text)); }

void PrintField(std::string_view label, std::string_view value) {
  if (value.empty()) return;
  PrintLine(fmt::format("  {:<20} {}", label.empty() ? "" : pcep::Printable(label) + ":",
                        pcep::Printable(value)));
}

std::string Age(uint64_t seconds) {
  if (seconds < 60) return fmt::format("{}s", seconds);
  if (seconds < 3600) return fmt::format("{}m{:02}s", seconds / 60, seconds % 60);
  if (seconds < 86400) return fmt::format("{}h{:02}m", seconds / 3600, seconds / 60 % 60);
  return fmt::format("{}d{:02}h", seconds / 86400, seconds / 3600 % 24);
}

}  // namespace pcc::ctl
