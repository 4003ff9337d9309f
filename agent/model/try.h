#pragma once

#include <expected>
#include <utility>

// Returns the error of a std::expected from the enclosing function.
#define PCC_RETURN_IF_ERROR(expression)                      \
  do {                                                       \
    if (auto pcc_result = (expression); !pcc_result) {       \
      return std::unexpected(std::move(pcc_result).error()); \
    }                                                        \
  } while (false)

// The same for a FieldError, whose field is put within `parent`.
#define PCC_RETURN_IF_BAD(parent, expression)           \
  do {                                                  \
    if (auto pcc_result = (expression); !pcc_result) {  \
      return ::pcc::Within(parent, pcc_result.error()); \
    }                                                   \
  } while (false)
