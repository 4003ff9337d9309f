#include "proto/loader/error.h"

#include <fmt/core.h>

#include "proto/loader/text.h"

namespace pcc::loader {

std::string Error::ToString() const {
  std::string text = file;
  if (line > 0) text += fmt::format(":{}", line);
  if (!key.empty()) text += ": " + key;
  return Printable(text + ": " + reason);
}

}  // namespace pcc::loader
