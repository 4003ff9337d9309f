#include "proto/loader/objective_functions.h"

#include <algorithm>
#include <vector>

#include "proto/loader/names.h"

namespace pcc::loader {

std::expected<uint32_t, std::string> ObjectiveFunctionNamed(std::string_view name) {
  // In the order of their codes, from 1 (RFC 5541, 8306, 8233, 8685 and 8800).
  static const std::vector<std::string> kNames = {"mcp", "mlp",  "mbp",  "mbc", "mll",  "mcc",
                                                  "spt", "mct",  "mplp", "mup", "mrup", "mtd",
                                                  "mbn", "mctd", "msl",  "mss", "msn"};
  const auto found = std::ranges::find(kNames, Fold(name));
  if (found != kNames.end()) return static_cast<uint32_t>(found - kNames.begin() + 1);
  return std::unexpected("unknown objective function " + Quote(name) + "; " +
                         Suggest(name, kNames));
}

}  // namespace pcc::loader
