// Finds the PCEP messages in raw bytes, hex text or a packet capture.
#pragma once

#include <chrono>
#include <cstdint>
#include <expected>
#include <functional>
#include <optional>
#include <string>

#include "pcep/wire/bytes.h"
#include "pcep/wire/socket_address.h"

namespace pcep {

// Where in a capture a message ended.
struct PacketOrigin {
  uint64_t packet = 0;               // From 1, as Wireshark counts.
  std::chrono::microseconds time{};  // Since the epoch; 0 in a hex dump.
  SocketAddress source;
  SocketAddress destination;
};

// One whole message by its common header, not yet decoded.
struct InputMessage {
  ByteView bytes;
  std::optional<PacketOrigin> origin;
};

struct InputSink {
  std::function<void(const InputMessage&)> on_message;
  // Bytes that should have been messages and were not: a broken header, a gap, an early end.
  std::function<void(const std::string&)> on_loss;
  // Bytes that were passed over for a good reason, such as TLS.
  std::function<void(const std::string&)> on_note;
};

// Reads `fd` to its end. A capture is handled as it arrives, so it may come down a pipe. `port`
// selects the TCP streams; 0 takes port 4189 and any other stream that starts like PCEP.
// Fails if the input cannot be read or has no known format.
std::expected<void, std::string> ReadInput(int fd, uint16_t port, const InputSink& sink);
std::expected<void, std::string> ReadInput(ByteView bytes, uint16_t port, const InputSink& sink);

}  // namespace pcep
