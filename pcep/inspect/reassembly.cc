#include "pcep/inspect/reassembly.h"

#include <fmt/format.h>

#include "pcep/wire/codec.h"
#include "pcep/wire/text.h"

namespace pcep::inspect {
namespace {

bool LooksLikeTls(ByteView bytes) {
  return bytes.size() >= 3 && bytes[0] >= 20 && bytes[0] <= 23 && bytes[1] == 3 && bytes[2] <= 4;
}

}  // namespace

bool LooksLikePcep(ByteView bytes) {
  constexpr int kObjectsToTry = 8;
  Reader reader(bytes);
  const bool version = reader.Read<uint8_t>() == kVersion << 5;
  const auto type = static_cast<MessageType>(reader.Read<uint8_t>());
  const size_t length = reader.Read<uint16_t>();
  if (!reader.ok() || !version || !IsKnown(type) || length == 0 || length % 4 != 0) return false;
  const bool header_only = type == MessageType::kKeepalive || type == MessageType::kStartTls;
  if (header_only != (length == kHeaderSize)) return false;
  for (int i = 0; i < kObjectsToTry && reader.offset() < length; ++i) {
    const size_t left = length - reader.offset();
    const auto header = reader.Read<uint32_t>();
    if (!reader.ok()) break;
    const size_t object_length = header & 0xFFFF;
    const bool has_class_and_type = header >> 24 != 0 && (header >> 20 & 0xF) != 0;
    if (!has_class_and_type || object_length == 0 || object_length % 4 != 0 ||
        object_length > left) {
      return false;
    }
    reader.Take(object_length - kHeaderSize);
  }
  return true;
}

void Framer::Feed(ByteView bytes, const std::optional<PacketOrigin>& origin) {
  if (dropped()) return;
  buffer_.insert(buffer_.end(), bytes.begin(), bytes.end());
  ByteView rest = buffer_;
  for (size_t before = 0; rest.size() >= kHeaderSize && rest.size() != before && !dropped();) {
    before = rest.size();
    if (state_ == State::kOnTrial) {
      state_ = LooksLikePcep(rest) ? State::kFraming : State::kDropped;
    } else if (skipped_ == 0 && LooksLikeTls(rest)) {
      sink_.on_note(name_ + "the rest is TLS, which cannot be read");
      state_ = State::kDropped;
    }
    if (state_ == State::kSearching) Search(rest);
    if (state_ == State::kFraming) Frame(rest, origin);
  }
  if (dropped()) rest = {};
  buffer_.erase(buffer_.begin(), buffer_.end() - static_cast<ptrdiff_t>(rest.size()));
}

void Framer::Consume(ByteView& rest, size_t count) {
  rest = rest.subspan(count);
  position_ += count;
}

void Framer::Search(ByteView& rest) {
  for (; rest.size() >= kHeaderSize; Consume(rest, 1), ++skipped_) {
    if (!LooksLikePcep(rest)) continue;
    ReportSkipped();
    state_ = State::kFraming;
    return;
  }
}

void Framer::Frame(ByteView& rest, const std::optional<PacketOrigin>& origin) {
  const std::expected<size_t, Error> length = FrameLength(rest);
  if (!length) {
    sink_.on_loss(fmt::format("{}byte {}: {} is not the start of a PCEP message: {}", name_,
                              position_, ToHex(rest.first(kHeaderSize)), length.error().reason));
    Consume(rest, 1);
    skipped_ = 1;
    state_ = State::kSearching;
  } else if (*length != 0) {
    sink_.on_message({rest.first(*length), origin});
    Consume(rest, *length);
  }
}

void Framer::ReportSkipped() {
  if (skipped_ == 0) return;
  sink_.on_note(fmt::format("{}skipped {} bytes that are part of no whole message", name_,
                            std::exchange(skipped_, 0)));
}

void Framer::Gap(size_t size) {
  if (state_ == State::kOnTrial) state_ = State::kDropped;
  if (dropped()) return;
  sink_.on_loss(fmt::format("{}byte {}: {} bytes are missing from the capture", name_,
                            position_ + buffer_.size(), size));
  skipped_ += buffer_.size();
  position_ += buffer_.size() + size;
  buffer_.clear();
  state_ = State::kSearching;
}

void Framer::End() {
  if (state_ == State::kSearching) {
    skipped_ += buffer_.size();
    ReportSkipped();
  }
  if (state_ != State::kFraming || buffer_.empty()) return;
  const std::string what =
      buffer_.size() < kHeaderSize
          ? "a common header"
          : fmt::format("a message ({}) whose length is {}", Name(MessageType{buffer_[1]}),
                        buffer_[2] << 8 | buffer_[3]);
  sink_.on_loss(fmt::format("{}byte {}: truncated: the input ends {} bytes into {}", name_,
                            position_, buffer_.size(), what));
}

bool Reassembler::Stream::Stalled(std::chrono::microseconds now) const {
  // More than any window that a PCEP speaker offers, so what is missing by then will not come.
  constexpr size_t kMaxEarlyBytes = size_t{16} << 20;
  // Without acknowledgements to go by: more than a retransmission ordinarily takes.
  constexpr std::chrono::seconds kPatience{10};
  constexpr size_t kMaxEarlySegments = 512;
  if (early_bytes > kMaxEarlyBytes) return true;
  if (early.empty() || acknowledged) return false;
  return early.size() > kMaxEarlySegments || now - early.begin()->second.origin.time > kPatience;
}

void Reassembler::Acknowledge(const TcpSegment& segment) {
  const auto found = streams_.find({segment.destination, segment.source});
  // A SYN may belong to a new connection on the same ports.
  if (!segment.acknowledged || segment.syn || found == streams_.end()) return;
  Stream& stream = found->second;
  stream.acknowledged = stream.PositionOf(*segment.acknowledged);
  Drain(stream, false, nullptr);
}

void Reassembler::Add(const TcpSegment& segment, uint64_t packet, std::chrono::microseconds time) {
  Acknowledge(segment);
  const uint16_t wanted = port_ == 0 ? kTcpPort : port_;
  const bool on_port = segment.source.port == wanted || segment.destination.port == wanted;
  const size_t size = segment.payload.size() + segment.uncaptured;
  if ((!on_port && port_ != 0) || (size == 0 && !segment.syn)) return;

  const uint32_t sequence = segment.sequence + (segment.syn ? 1 : 0);
  const auto key = std::pair(segment.source, segment.destination);
  auto found = streams_.find(key);
  if (found != streams_.end() && segment.syn && found->second.first_sequence != sequence) {
    Drain(found->second, true, nullptr);  // The ports are in use again.
    found->second.framer.End();
    streams_.erase(found);
    found = streams_.end();
  }
  if (found == streams_.end()) {
    Framer framer(sink_, fmt::format("{} > {}: ", key.first.ToString(), key.second.ToString()));
    if (!on_port) {
      framer.StartOnTrial();
    } else if (!segment.syn) {
      framer.StartMidStream();
    }
    found = streams_.emplace(key, Stream{std::move(framer), sequence}).first;
  }
  Stream& stream = found->second;
  if (size == 0 || stream.framer.dropped()) return;

  const PacketOrigin origin{packet, time, segment.source, segment.destination};
  stream.early.emplace(
      stream.PositionOf(sequence),
      Piece{Bytes(segment.payload.begin(), segment.payload.end()), segment.uncaptured, origin});
  stream.early_bytes += segment.payload.size();
  Drain(stream, false, &origin);
  if (stream.Stalled(time)) Drain(stream, true, nullptr);
}

void Reassembler::Drain(Stream& stream, bool give_up, const PacketOrigin* latest) {
  const auto skip_to = [&stream](int64_t position) {
    if (position <= stream.position) return;
    stream.framer.Gap(position - stream.position);
    stream.position = position;
  };
  const auto is_due = [&stream](int64_t position) {
    return position <= stream.position || position < stream.acknowledged.value_or(0);
  };
  while (!stream.early.empty() && (give_up || is_due(stream.early.begin()->first))) {
    const auto node = stream.early.extract(stream.early.begin());
    const Piece& piece = node.mapped();
    const int64_t end = node.key() + std::ssize(piece.bytes);
    stream.early_bytes -= piece.bytes.size();
    skip_to(node.key());
    if (end > stream.position) {
      stream.framer.Feed(ByteView(piece.bytes).last(end - stream.position),
                         latest != nullptr ? *latest : piece.origin);
      stream.position = end;
    }
    skip_to(end + static_cast<int64_t>(piece.uncaptured));
  }
}

void Reassembler::End() {
  for (auto& [key, stream] : streams_) {
    Drain(stream, true, nullptr);
    stream.framer.End();
  }
  streams_.clear();
}

}  // namespace pcep::inspect
