#pragma once

#include <array>
#include <cstdint>
#include <list>
#include <optional>
#include <span>
#include <string>

#include "pcep/inspect/pcap_stream.h"
#include "pcep/wire/socket_address.h"
#include "southbound/call.h"

namespace pcc::daemon {

// Follows the message lengths in a stream, so that a capture can begin at the start of a message.
class MessageBoundaries {
 public:
  // Returns the offset of the first message that starts in `bytes`, or their size if none does.
  size_t Advance(std::span<const uint8_t> bytes);

 private:
  std::array<uint8_t, 4> header_{};
  size_t header_bytes_ = 0;
  size_t body_left_ = 0;
};

// The clients of Admin.Capture. A capture follows its PCE from one connection to the next.
class Captures {
 public:
  // The limit for all captures together.
  static constexpr size_t kMaxUnsentBytes = 16 << 20;

  struct Ends {
    pcep::SocketAddress local;
    pcep::SocketAddress remote;
  };

  // `ends` is the PCE's present connection, if it has one.
  void Add(const southbound::CallPtr& call, const std::string& pce,
           const std::optional<Ends>& ends);
  void End(const std::string& pce, const southbound::Status& status);

  void OnConnected(const std::string& pce, const Ends& ends);
  void OnSent(const std::string& pce, std::span<const uint8_t> messages);
  void OnReceived(const std::string& pce, std::span<const uint8_t> bytes, size_t first_message);

 private:
  struct Capture {
    southbound::CallPtr call;
    std::string pce;
    pcep::PcapStream stream;
    // A received message has begun since the capture did.
    bool aligned = false;
  };

  // Sends what was recorded, and ends the captures that are not being read.
  void Flush();

  std::list<Capture> captures_;
};

}  // namespace pcc::daemon
