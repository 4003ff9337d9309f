// The format is that of draft-ietf-opsawg-pcapng.
#include "pcep/inspect/pcapng.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

namespace pcep::inspect {
namespace {

class PcapngReader {
 public:
  using Each = std::function<void(const CapturedPacket&)>;

  std::expected<void, std::string> ReadAll(std::FILE* file, const Each& each) {
    // The shortest block: a type, a length, and the length again.
    constexpr size_t kFraming = 12;
    constexpr size_t kMaxBlock = size_t{16} << 20;
    for (Bytes block;;) {
      block.resize(kFraming);
      const size_t start = std::fread(block.data(), 1, kFraming, file);
      if (start == 0 && std::ferror(file) == 0) return {};
      if (start < kFraming) return std::unexpected("truncated in a block's header");
      Reader header(block);
      const auto type = Take<uint32_t>(header);
      if (type == kSectionHeader && !StartSection(ByteView(block).last(4))) {
        return std::unexpected("a section has no byte-order mark");
      }
      const size_t size = Take<uint32_t>(header);
      if (size < kFraming || size % 4 != 0 || size > kMaxBlock) {
        return std::unexpected("a block has the length " + std::to_string(size));
      }
      block.resize(size);
      if (std::fread(block.data() + kFraming, 1, size - kFraming, file) != size - kFraming) {
        return std::unexpected("truncated in a block of " + std::to_string(size) + " bytes");
      }
      Reader body(ByteView(block).subspan(8, size - kFraming));
      if (!ReadBlock(type, body, each)) {
        return std::unexpected("a block is too short, or names an unknown interface");
      }
    }
  }

 private:
  enum BlockType : uint32_t {
    kInterface = 1,
    kObsoletePacket = 2,
    kSimplePacket = 3,
    kEnhancedPacket = 6,
    kSectionHeader = 0x0A0D0D0A,
  };

  struct Interface {
    int link_type = 0;
    size_t snapshot_length = 0;
    long double ticks_per_second = 1e6;
    int64_t offset_seconds = 0;
  };

  template <typename T>
  T Take(Reader& reader) const {
    const T value = reader.Read<T>();
    return little_endian_ ? std::byteswap(value) : value;
  }

  bool StartSection(ByteView mark) {
    const auto order = Reader(mark).Read<uint32_t>();
    little_endian_ = order == 0x4D3C2B1A;
    interfaces_.clear();
    return little_endian_ || order == 0x1A2B3C4D;
  }

  bool ReadBlock(uint32_t type, Reader& body, const Each& each) {
    if (type == kInterface) return AddInterface(body);
    if (type != kEnhancedPacket && type != kObsoletePacket && type != kSimplePacket) return true;
    size_t index = 0;
    if (type == kEnhancedPacket) index = Take<uint32_t>(body);
    if (type == kObsoletePacket) {
      index = Take<uint16_t>(body);
      body.Take(2);
    }
    if (index >= interfaces_.size()) return false;
    const Interface& interface = interfaces_[index];
    CapturedPacket packet{.link_type = interface.link_type};
    if (type != kSimplePacket) packet.time = TakeTime(body, interface);
    size_t size = Take<uint32_t>(body);
    if (type != kSimplePacket) {
      body.Take(4);
    } else if (interface.snapshot_length != 0) {
      size = std::min(size, interface.snapshot_length);
    }
    packet.bytes = body.Take(size);
    if (body.ok()) each(packet);
    return body.ok();
  }

  bool AddInterface(Reader& body) {
    constexpr uint16_t kResolution = 9;
    constexpr uint16_t kOffset = 14;
    Interface& interface = interfaces_.emplace_back();
    interface.link_type = Take<uint16_t>(body);
    body.Take(2);
    interface.snapshot_length = Take<uint32_t>(body);
    while (body.ok() && body.remaining() > 0) {
      const auto option = Take<uint16_t>(body);
      Reader value(body.Take((Take<uint16_t>(body) + size_t{3}) / 4 * 4));
      if (option == kOffset) interface.offset_seconds = static_cast<int64_t>(Take<uint64_t>(value));
      if (option != kResolution) continue;
      const auto power = value.Read<uint8_t>();
      interface.ticks_per_second = std::pow((power & 0x80) != 0 ? 2.0L : 10.0L, power & 0x7F);
    }
    return body.ok();
  }

  std::chrono::microseconds TakeTime(Reader& body, const Interface& interface) const {
    const uint64_t high = Take<uint32_t>(body);
    const uint64_t ticks = high << 32 | Take<uint32_t>(body);
    const long double micros =
        ticks / (interface.ticks_per_second / 1e6L) + interface.offset_seconds * 1e6L;
    return std::chrono::microseconds(static_cast<int64_t>(std::clamp(micros, 0.0L, 0x1p56L)));
  }

  bool little_endian_ = false;
  std::vector<Interface> interfaces_;
};

}  // namespace

std::expected<void, std::string> ReadPcapng(
    std::FILE* file, const std::function<void(const CapturedPacket&)>& each) {
  return PcapngReader().ReadAll(file, each);
}

}  // namespace pcep::inspect
