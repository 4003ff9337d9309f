#pragma once

#include <expected>
#include <string>
#include <utility>

namespace pcc {

// Why a call to the API failed.
struct Failure {
  // The values are gRPC's status codes.
  enum Code {
    kCancelled = 1,
    kInvalidArgument = 3,
    kDeadlineExceeded = 4,
    kNotFound = 5,
    kResourceExhausted = 8,
    kFailedPrecondition = 9,
    kUnavailable = 14,
  };
  Code code;
  std::string reason;
};

template <typename T>
using Outcome = std::expected<T, Failure>;

inline std::unexpected<Failure> Fail(Failure::Code code, std::string reason) {
  return std::unexpected(Failure{code, std::move(reason)});
}

}  // namespace pcc
