#pragma once

#include <expected>
#include <string>
#include <utility>

namespace pcc {

// Why a field of an API message or a file is refused.
struct FieldError {
  // A path such as "state.paths[0].segments[2].label".
  std::string field;
  std::string reason;
};

inline std::unexpected<FieldError> BadField(std::string field, std::string reason) {
  return std::unexpected(FieldError{std::move(field), std::move(reason)});
}

// The same error, seen from the message that holds `parent`.
inline std::unexpected<FieldError> Within(const std::string& parent, const FieldError& error) {
  return BadField(error.field.empty() ? parent : parent + "." + error.field, error.reason);
}

inline std::string Indexed(const std::string& field, size_t index) {
  return field + "[" + std::to_string(index) + "]";
}

}  // namespace pcc
