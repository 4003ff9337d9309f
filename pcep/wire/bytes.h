// The one reader and the one writer that touch PCEP bytes. Both are big-endian.
#pragma once

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

namespace pcep {

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;

enum class MessageType : uint8_t {
  kOpen = 1,
  kKeepalive = 2,
  kPcReq = 3,
  kPcRep = 4,
  kPcNtf = 5,
  kPcErr = 6,
  kClose = 7,
  kPcMonReq = 8,
  kPcMonRep = 9,
  kPcRpt = 10,
  kPcUpd = 11,
  kPcInitiate = 12,
  kStartTls = 13,
};

inline constexpr uint8_t kVersion = 1;
inline constexpr uint16_t kTcpPort = 4189;
inline constexpr size_t kHeaderSize = 4;  // Of a message, an object or a TLV.
inline constexpr size_t kMaxMessageSize = 65535;

template <std::unsigned_integral T>
constexpr T NetworkOrder(T value) {
  return std::endian::native == std::endian::big ? value : std::byteswap(value);
}

// Reading past the end yields zeros, exhausts the reader and clears ok(), so callers check once.
class Reader {
 public:
  // `offset` is where `bytes` start within the message.
  explicit Reader(ByteView bytes, size_t offset = 0)
      : next_(bytes.data()), remaining_(bytes.size()), offset_(offset) {}

  bool ok() const { return ok_; }
  bool empty() const { return remaining_ == 0; }
  size_t remaining() const { return remaining_; }
  size_t offset() const { return offset_; }

  ByteView Take(size_t count) {
    if (count > remaining_) {
      ok_ = false;
      remaining_ = 0;
      return {};
    }
    const ByteView taken(next_, count);
    next_ += count;
    offset_ += count;
    remaining_ -= count;
    return taken;
  }
  ByteView TakeRest() { return Take(remaining_); }
  // A reader over the next `count` bytes alone.
  Reader Sub(size_t count) {
    const size_t start = offset_;
    return Reader(Take(count), start);
  }

  template <std::unsigned_integral T>
  T Read() {
    T value = 0;
    const ByteView bytes = Take(sizeof value);
    if (!bytes.empty()) std::memcpy(&value, bytes.data(), sizeof value);
    return NetworkOrder(value);
  }

 private:
  const uint8_t* next_;
  size_t remaining_;
  size_t offset_;
  bool ok_ = true;
};

// Appends to the caller's vector, and allocates only when that has to grow.
//
// The writer keeps spare room at the end of the vector. The vector is exact after EndMessage(),
// Truncate() or Flush() and once the writer is destroyed; at other times use size(). The caller
// may read or change the vector whenever it is exact.
class Writer {
 public:
  explicit Writer(Bytes& out) : out_(out) {}
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer() { Flush(); }

  void BeginMessage(MessageType type);
  // Fills in the length. If the message is longer than kMaxMessageSize, or a field in it could not
  // be encoded, removes the whole message and returns false.
  [[nodiscard]] bool EndMessage();

  // Bytes in the vector, and in the message begun last.
  size_t size() const { return out_.size() - spare_; }
  size_t message_size() const { return size() - message_start_; }
  // Takes back what was written since size() returned `new_size`.
  void Truncate(size_t new_size);
  void Flush() {
    if (spare_ == 0) return;
    out_.resize(size());
    spare_ = 0;
  }

  template <std::unsigned_integral T>
  void Put(T value) {
    value = NetworkOrder(value);
    std::memcpy(Extend(sizeof value), &value, sizeof value);
  }
  void PutBytes(ByteView bytes) {
    if (!bytes.empty()) std::memcpy(Extend(bytes.size()), bytes.data(), bytes.size());
  }
  // Zero-fills until the bytes since `start` are a multiple of four.
  void PadFrom(size_t start) {
    const size_t count = (start - size()) % 4;
    if (count != 0) std::memset(Extend(count), 0, count);
  }
  // Overwrites a field written earlier.
  template <std::unsigned_integral T>
  void Patch(size_t position, T value) {
    value = NetworkOrder(value);
    std::memcpy(out_.data() + position, &value, sizeof value);
  }
  // Records that a field of the object being written has no encoding. EndMessage() then fails,
  // unless Truncate() takes the object back.
  void Fail() {
    if (size() < failed_at_) failed_at_ = size();
  }
  bool ok() const { return failed_at_ == SIZE_MAX; }

 private:
  uint8_t* Extend(size_t count) {
    if (spare_ < count) Grow(count);
    uint8_t* room = out_.data() + size();
    spare_ -= count;
    return room;
  }
  void Grow(size_t count);

  Bytes& out_;
  size_t spare_ = 0;
  size_t message_start_ = 0;
  size_t failed_at_ = SIZE_MAX;
};

}  // namespace pcep
