#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "pcep/inspect/input_sink.h"
#include "pcep/inspect/packet.h"

namespace pcep::inspect {

// Whether `bytes` begin with a believable common header and, as far as they go, object headers.
bool LooksLikePcep(ByteView bytes);

// Cuts a byte stream into messages. After a loss it looks for the next believable header.
class Framer {
 public:
  // `name` goes in front of each report.
  Framer(const InputSink& sink, std::string name) : sink_(sink), name_(std::move(name)) {}

  // The next byte need not be the start of a message, and that is nobody's fault.
  void StartMidStream() { state_ = State::kSearching; }
  // The stream is dropped in silence unless it starts like PCEP.
  void StartOnTrial() { state_ = State::kOnTrial; }

  void Feed(ByteView bytes, const std::optional<PacketOrigin>& origin);
  void Gap(size_t size);
  void End();
  bool dropped() const { return state_ == State::kDropped; }

 private:
  enum class State : uint8_t { kOnTrial, kFraming, kSearching, kDropped };

  void Consume(ByteView& rest, size_t count);
  void Search(ByteView& rest);
  void Frame(ByteView& rest, const std::optional<PacketOrigin>& origin);
  void ReportSkipped();

  const InputSink& sink_;
  std::string name_;
  State state_ = State::kFraming;
  Bytes buffer_;
  uint64_t position_ = 0;  // Of the buffer within the stream.
  uint64_t skipped_ = 0;
};

// Puts TCP segments back in order, and frames each direction of each connection.
class Reassembler {
 public:
  Reassembler(uint16_t port, const InputSink& sink) : port_(port), sink_(sink) {}

  void Add(const TcpSegment& segment, uint64_t packet, std::chrono::microseconds time);
  void End();

 private:
  struct Piece {
    Bytes bytes;
    size_t uncaptured = 0;
    PacketOrigin origin;
  };
  struct Stream {
    Framer framer;
    uint32_t first_sequence = 0;
    int64_t position = 0;  // Of the next byte wanted.
    std::multimap<int64_t, Piece> early;
    size_t early_bytes = 0;
    // How far the receiver has got, if the capture has that direction.
    std::optional<int64_t> acknowledged;

    // Sequence numbers wrap, so one is placed relative to the next byte wanted.
    int64_t PositionOf(uint32_t sequence) const {
      return position +
             static_cast<int32_t>(sequence - first_sequence - static_cast<uint32_t>(position));
    }
    // Whether to stop waiting for all that is missing.
    bool Stalled(std::chrono::microseconds now) const;
  };

  void Acknowledge(const TcpSegment& segment);

  // Feeds what is in order. It waits for what is missing unless the receiver has had it, which
  // shows that only the capture missed it, or `give_up` is set.
  static void Drain(Stream& stream, bool give_up, const PacketOrigin* latest);

  uint16_t port_;
  const InputSink& sink_;
  std::map<std::pair<SocketAddress, SocketAddress>, Stream> streams_;
};

}  // namespace pcep::inspect
