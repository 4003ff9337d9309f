// Private to the server.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>

namespace pcc::southbound {

// Follows the frames of one HTTP/2 connection (RFC 9113 section 4.1), to tell how many calls it
// has open and how much memory they may take. Whether the frames are valid is left to gRPC.
class FrameMeter {
 public:
  // What gRPC keeps for a call, beside its messages.
  static constexpr size_t kCallBytes = 16 << 10;
  static constexpr size_t kMaxHeaderBytes = 64 << 10;

  explicit FrameMeter(uint32_t max_message_bytes) : refused_length_(max_message_bytes + 1) {}

  // gRPC checks a message's size only once it holds all of it. So a length over the limit is
  // lowered, in place, to the least that gRPC refuses. Returns false if headers are too long.
  bool FromClient(std::span<uint8_t> bytes);
  // Returns whether the bytes are all of WINDOW_UPDATE frames.
  bool FromServer(std::span<uint8_t> bytes);

  // The client's connection preface has passed.
  bool greeted() const { return preface_left_ == 0; }
  size_t calls() const { return streams_.size(); }
  size_t held() const { return held_; }

 private:
  // One direction's place in its present frame.
  struct Cursor {
    std::array<uint8_t, 9> header{};
    size_t header_size = 0;
    size_t payload_left = 0;
    uint32_t stream = 0;

    // Takes header bytes from `bytes`; true when they complete a header.
    bool TakeHeader(std::span<uint8_t>& bytes);
    std::span<uint8_t> TakePayload(std::span<uint8_t>& bytes);
    uint8_t type() const { return header[3]; }
    uint8_t flags() const { return header[4]; }
  };

  // A gRPC message is a flag byte, a length of four bytes, and a body.
  struct Stream {
    size_t held = 0;
    size_t prefix_size = 0;
    uint32_t length = 0;
    bool lowering = false;
    size_t body_left = 0;
  };

  void Charge(Stream& stream, size_t bytes);
  void FollowMessages(Stream& stream, std::span<uint8_t> data) const;
  void Close(uint32_t id);

  uint32_t refused_length_;
  size_t preface_left_ = 24;
  Cursor client_;
  Cursor server_;
  std::map<uint32_t, Stream> streams_;
  uint32_t last_stream_ = 0;
  size_t header_block_bytes_ = 0;
  size_t held_ = 0;
};

}  // namespace pcc::southbound
