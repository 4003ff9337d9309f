// Finds the PCEP messages in raw bytes, hex text or a packet capture.
#pragma once

#include <cstdint>
#include <expected>
#include <string>

#include "pcep/inspect/input_sink.h"
#include "pcep/wire/bytes.h"

namespace pcep {

// Reads `fd` to its end. A capture is handled as it arrives, so it may come down a pipe. `port`
// selects the TCP streams; 0 takes port 4189 and any other stream that starts like PCEP.
// Fails if the input cannot be read or has no known format.
std::expected<void, std::string> ReadInput(int fd, uint16_t port, const InputSink& sink);
std::expected<void, std::string> ReadInput(ByteView bytes, uint16_t port, const InputSink& sink);

}  // namespace pcep
