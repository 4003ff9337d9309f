#include "southbound/rib/probe/stamp.h"

namespace pcc::rib::probe {
namespace {

// A TWAMP Light reply ends with the TTL (RFC 8762 section 4.6).
constexpr size_t kTwampReplySize = 41;
constexpr uint32_t kSecondsFrom1900To1970 = 2'208'988'800;
constexpr uint64_t kNanosecondsPerSecond = 1'000'000'000;
// RFC 8762 section 4.2.1: NTP's format, not known to be synchronised, 2^22 / 2^32 s of error.
constexpr uint16_t kErrorEstimate = 22 << 8 | 1;
constexpr uint16_t kPtpFormat = 0x4000;

WallTime FromTimestamp(uint64_t timestamp, bool ptp) {
  // The subtraction wraps, as NTP's seconds do in 2036.
  const uint32_t seconds = (timestamp >> 32) - (ptp ? 0 : kSecondsFrom1900To1970);
  const uint64_t low = timestamp & UINT32_MAX;
  return std::chrono::seconds(seconds) + WallTime(ptp ? low : low * kNanosecondsPerSecond >> 32);
}

}  // namespace

uint64_t ToNtp(WallTime time) {
  const uint64_t count = time.count();
  return (count / kNanosecondsPerSecond + kSecondsFrom1900To1970) << 32 |
         (count % kNanosecondsPerSecond << 32) / kNanosecondsPerSecond;
}

std::array<uint8_t, kStampSize> WriteStampProbe(const StampEcho& probe, uint16_t session) {
  std::array<uint8_t, kStampSize> packet{};
  uint8_t* next = packet.data();
  const auto put = [&](auto field) {
    field = pcep::NetworkOrder(field);
    std::memcpy(next, &field, sizeof field);
    next += sizeof field;
  };
  put(probe.sequence);
  put(probe.timestamp);
  put(kErrorEstimate);
  put(session);
  return packet;
}

std::optional<StampEcho> ReadStampProbe(pcep::ByteView packet) {
  if (packet.size() != kStampSize) return std::nullopt;
  pcep::Reader reader(packet);
  return StampEcho{.sequence = reader.Read<uint32_t>(), .timestamp = reader.Read<uint64_t>()};
}

// Some TWAMP Light reflectors end their reply after the sender's error estimate.
std::optional<StampReply> ReadStampReply(pcep::ByteView packet) {
  pcep::Reader reader(packet);
  // A stateful reflector has its own sequence, and one without RFC 8972 returns no SSID.
  reader.Read<uint32_t>();
  const auto sent = reader.Read<uint64_t>();
  const bool ptp = (reader.Read<uint16_t>() & kPtpFormat) != 0;
  reader.Read<uint16_t>();
  const auto received = reader.Read<uint64_t>();
  const StampEcho echo{.sequence = reader.Read<uint32_t>(), .timestamp = reader.Read<uint64_t>()};
  reader.Read<uint16_t>();
  if (!reader.ok()) return std::nullopt;
  return StampReply{echo, FromTimestamp(received, ptp), FromTimestamp(sent, ptp)};
}

std::optional<pcep::Bytes> ReflectStamp(pcep::ByteView probe, uint8_t ttl, WallTime received,
                                        WallTime now) {
  if (probe.size() < kTwampReplySize) return std::nullopt;
  pcep::Reader reader(probe);
  const auto sequence = reader.Read<uint32_t>();
  const auto timestamp = reader.Read<uint64_t>();
  const auto error_estimate = reader.Read<uint16_t>();
  const auto session = reader.Read<uint16_t>();

  pcep::Bytes reply;
  pcep::Writer writer(reply);
  writer.Put(sequence);
  writer.Put(ToNtp(now));
  writer.Put(kErrorEstimate);
  writer.Put(session);
  writer.Put(ToNtp(received));
  writer.Put(sequence);
  writer.Put(timestamp);
  writer.Put(error_estimate);
  writer.Put(uint16_t{0});
  writer.Put(ttl);
  writer.PadFrom(0);
  // RFC 8972 section 4: TLVs return as they came, with the U flag that their sender set.
  if (probe.size() > kStampSize) writer.PutBytes(probe.subspan(kStampSize));
  writer.Flush();
  reply.resize(probe.size());
  return reply;
}

// RFC 8762 section 4.2.1 has a probe's padding ignored, and TWAMP's may be random. So a packet is
// known by this reflector's error estimate beside a time from this router's clock.
bool IsOwnReflection(pcep::ByteView packet, WallTime now) {
  const auto is_ours = [&](uint64_t timestamp, uint16_t error_estimate) {
    // Zeros would read as a time in 2036.
    return error_estimate == kErrorEstimate && timestamp != 0 &&
           std::chrono::abs(FromTimestamp(timestamp, false) - now) < std::chrono::hours(1);
  };
  pcep::Reader reader(packet);
  reader.Take(12);
  const auto error_estimate = reader.Read<uint16_t>();
  reader.Read<uint16_t>();
  const auto received = reader.Read<uint64_t>();
  reader.Read<uint32_t>();
  const auto senders_timestamp = reader.Read<uint64_t>();
  const auto senders_error_estimate = reader.Read<uint16_t>();
  return is_ours(received, error_estimate) || is_ours(senders_timestamp, senders_error_estimate);
}

}  // namespace pcc::rib::probe
