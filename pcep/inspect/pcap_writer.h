#pragma once

#include <chrono>
#include <cstdint>
#include <expected>
#include <memory>
#include <string>

#include "pcep/wire/address.h"
#include "pcep/wire/bytes.h"

namespace pcep {

struct TcpEndpoint {
  Address address;
  uint16_t port = 0;
  friend auto operator<=>(const TcpEndpoint&, const TcpEndpoint&) = default;
};

// Records one peer's PCEP bytes as a pcap file, inside made-up IP and TCP headers.
class PcapWriter {
 public:
  enum class Direction : uint8_t { kSent, kReceived };
  using Time = std::chrono::system_clock::time_point;

  // Creates or truncates a regular file that only its owner can read. Does not follow a symbolic
  // link. The error names the file and the cause.
  static std::expected<std::unique_ptr<PcapWriter>, std::string> Open(const std::string& path);
  ~PcapWriter();

  // Records a TCP handshake; later writes belong to this connection. Without it they go between
  // 127.0.0.1 and 127.0.0.2 on port 4189.
  void StartConnection(const TcpEndpoint& local, const TcpEndpoint& remote, Time time);

  // `bytes` may be any part of the stream, of any size. They are in the file on return. After an
  // error, such as a full disk, every later call fails too.
  std::expected<void, std::string> Write(Direction direction, ByteView bytes, Time time);

  // The size of the file, so that the caller can bound it.
  uint64_t size() const;

 private:
  struct State;
  explicit PcapWriter(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace pcep
