// Decode() in slices, for a caller that may not be held up. A message has room for 16,000 objects.
#pragma once

#include <cstddef>
#include <expected>

#include "pcep/wire/bytes.h"
#include "pcep/wire/message.h"

namespace pcep {

// Decodes up to `most` objects after the first `decoded`, and adds them to that count. Start with
// 0, and pass the same bytes and message until it fails or returns true: the message is complete.
std::expected<bool, Error> DecodeSlice(ByteView bytes, size_t most, Message& message,
                                       size_t& decoded);

}  // namespace pcep
