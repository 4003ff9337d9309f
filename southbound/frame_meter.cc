#include "southbound/frame_meter.h"

#include <algorithm>

#include "pcep/wire/bytes.h"

namespace pcc::southbound {
namespace {

// RFC 9113 section 6.
constexpr uint8_t kDataFrame = 0;
constexpr uint8_t kHeadersFrame = 1;
constexpr uint8_t kResetFrame = 3;
constexpr uint8_t kWindowUpdateFrame = 8;
constexpr uint8_t kContinuationFrame = 9;
constexpr uint8_t kEndStreamFlag = 1;

// Removes and returns up to `left` bytes, and lowers `left` by as many.
std::span<uint8_t> TakeUpTo(size_t& left, std::span<uint8_t>& bytes) {
  const std::span<uint8_t> taken = bytes.first(std::min(left, bytes.size()));
  bytes = bytes.subspan(taken.size());
  left -= taken.size();
  return taken;
}

}  // namespace

bool FrameMeter::Cursor::TakeHeader(std::span<uint8_t>& bytes) {
  if (payload_left > 0) return false;
  size_t missing = header.size() - header_size;
  std::ranges::copy(TakeUpTo(missing, bytes), header.begin() + header_size);
  header_size = (header.size() - missing) % header.size();
  if (missing > 0) return false;
  pcep::Reader reader(header);
  payload_left = reader.Read<uint32_t>() >> 8;
  reader.Take(1);
  stream = reader.Read<uint32_t>() & 0x7FFFFFFF;
  return true;
}

std::span<uint8_t> FrameMeter::Cursor::TakePayload(std::span<uint8_t>& bytes) {
  return TakeUpTo(payload_left, bytes);
}

bool FrameMeter::FromClient(std::span<uint8_t> bytes) {
  TakeUpTo(preface_left_, bytes);
  while (!bytes.empty()) {
    if (client_.TakeHeader(bytes)) {
      const uint32_t id = client_.stream;
      // RFC 9113 section 5.1.1: a client's streams have odd numbers, which only rise.
      if (client_.type() == kHeadersFrame && id % 2 == 1 && id > last_stream_) {
        last_stream_ = id;
        Charge(streams_[id], kCallBytes);
      }
      if (client_.type() == kHeadersFrame) header_block_bytes_ = 0;
      if (client_.type() == kResetFrame) Close(id);
    }
    const std::span<uint8_t> payload = client_.TakePayload(bytes);
    if (client_.type() == kHeadersFrame || client_.type() == kContinuationFrame) {
      header_block_bytes_ += payload.size();
      if (header_block_bytes_ > kMaxHeaderBytes) return false;
    }
    const auto found = streams_.find(client_.stream);
    if (found == streams_.end()) continue;
    Charge(found->second, payload.size());
    if (client_.type() == kDataFrame) FollowMessages(found->second, payload);
  }
  return true;
}

bool FrameMeter::FromServer(std::span<uint8_t> bytes) {
  bool only_credit = true;
  while (!bytes.empty()) {
    if (server_.TakeHeader(bytes)) {
      const bool trailers =
          server_.type() == kHeadersFrame && (server_.flags() & kEndStreamFlag) != 0;
      if (trailers || server_.type() == kResetFrame) Close(server_.stream);
    }
    only_credit &= server_.header_size == 0 && server_.type() == kWindowUpdateFrame;
    server_.TakePayload(bytes);
  }
  return only_credit;
}

// Flow control keeps gRPC from holding much more than one message of a stream.
void FrameMeter::Charge(Stream& stream, size_t bytes) {
  const size_t added = std::min(bytes, kCallBytes + refused_length_ - stream.held);
  stream.held += added;
  held_ += added;
}

void FrameMeter::FollowMessages(Stream& stream, std::span<uint8_t> data) const {
  constexpr size_t kPrefixSize = 5;
  for (TakeUpTo(stream.body_left, data); !data.empty(); TakeUpTo(stream.body_left, data)) {
    uint8_t& byte = data.front();
    data = data.subspan(1);
    if (++stream.prefix_size == 1) continue;
    // The length may be split between reads, so it is compared a byte at a time.
    const uint32_t most = refused_length_ >> (8 * (kPrefixSize - stream.prefix_size));
    stream.lowering = stream.lowering || (stream.length << 8 | byte) > most;
    if (stream.lowering) byte = static_cast<uint8_t>(most);
    stream.length = stream.length << 8 | byte;
    if (stream.prefix_size == kPrefixSize)
      stream = {.held = stream.held, .body_left = stream.length};
  }
}

void FrameMeter::Close(uint32_t id) {
  if (const auto closed = streams_.extract(id)) held_ -= closed.mapped().held;
}

}  // namespace pcc::southbound
