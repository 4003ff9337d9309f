// Text for people. Cells and values may be any bytes: they are made safe for a terminal here.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace pcc::ctl {

// Aligned columns, printed a batch of rows at a time. Columns widen but never narrow.
class Table {
 public:
  explicit Table(std::vector<std::string> headings, size_t indent = 0);

  // An empty cell is shown as "-", except in the last column.
  void Add(std::vector<std::string> cells);
  void Flush();

 private:
  size_t indent_;
  std::vector<size_t> widths_;
  std::vector<std::vector<std::string>> rows_;
};

void PrintLine(std::string_view safe_text);
void PrintHeading(std::string_view text);
// "  Label:   value". An empty value prints nothing.
void PrintField(std::string_view label, std::string_view value);

// "45s", "12m05s", "3h20m", "2d04h".
std::string Age(uint64_t seconds);

}  // namespace pcc::ctl
