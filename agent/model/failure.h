// How a call to the API ends.
#pragma once

#include <cstdint>
#include <expected>
#include <functional>
#include <string>
#include <utility>

namespace pcc {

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

// Makes a long answer one page at a time, so that no call holds up the loop. It fills the empty
// page that it is given, which may stay empty, and returns whether more will follow. It must not
// be called after the agent is destroyed.
template <typename Page>
using Pager = std::function<bool(Page&)>;

template <typename Response>
using Done = std::function<void(Outcome<Response>)>;

// Names a Compute or Monitor call in flight.
using CallId = uint64_t;

}  // namespace pcc
