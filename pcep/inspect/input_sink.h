// Where the messages that are found in an input go.
#pragma once

#include <chrono>
#include <cstdint>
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

}  // namespace pcep
