// Why something cannot be done.
#pragma once

#include <fmt/format.h>

#include <expected>
#include <string>
#include <utility>

#include "pcc/v1/rib.pb.h"

namespace pcc::rib {

// Refuses an operation, or takes down a path that was accepted earlier.
struct Fault {
  v1::RefusalCode code = v1::REFUSAL_CODE_INTERNAL;
  std::string reason;
  std::string rsvp_error_spec;
};

template <typename... Args>
std::unexpected<Fault> Refuse(v1::RefusalCode code, fmt::format_string<Args...> format,
                              Args&&... args) {
  return std::unexpected(Fault{code, fmt::format(format, std::forward<Args>(args)...)});
}

}  // namespace pcc::rib
