#include "proto/loader/error.h"

#include <fmt/format.h>

#include "pcep/wire/text.h"

namespace pcc::loader {

std::string Error::ToString() const {
  std::string text = file;
  if (line > 0) text += fmt::format(":{}", line);
  if (!key.empty()) text += ": " + key;
  return pcep::Printable(text + ": " + reason);
}

}  // namespace pcc::loader
