#pragma once

#include <array>
#include <cstdint>
#include <map>

#include "pcep/wire/bytes.h"
#include "pcep/wire/errors.h"

namespace pcep {

// The traffic with one peer. The owner keeps it across sessions.
struct Counters {
  struct Direction {
    // A peer chooses the codes, so any beyond this many different ones are counted under 0/0.
    static constexpr size_t kMaxErrorCodes = 256;

    // Adds whole messages, and the PCEP-ERROR objects of each PCErr among them.
    void Count(ByteView stream);
    uint64_t of(MessageType type) const { return messages[Index(type)]; }
    static size_t Index(MessageType type) {
      return type <= MessageType::kStartTls ? static_cast<size_t>(type) : 0;
    }

    std::array<uint64_t, 14> messages{};  // by message type; unknown types are at 0
    std::map<ErrorCode, uint64_t> errors;
    uint64_t bytes = 0;
  };

  Direction in;
  Direction out;
  uint64_t malformed = 0;  // messages received that could not be framed or decoded
};

}  // namespace pcep
