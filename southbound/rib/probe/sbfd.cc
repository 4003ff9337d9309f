#include "southbound/rib/probe/sbfd.h"

namespace pcc::rib::probe {
namespace {

constexpr uint8_t kBfdVersion = 1;
constexpr uint8_t kBfdSize = 24;
constexpr uint8_t kPoll = 0x20;
constexpr uint8_t kFinal = 0x10;
constexpr uint8_t kAuthenticated = 0x04;
constexpr uint8_t kDemand = 0x02;
constexpr uint8_t kMultipoint = 0x01;

}  // namespace

std::optional<SbfdPacket> SbfdPacket::Read(pcep::ByteView packet) {
  pcep::Reader reader(packet);
  const uint8_t version = reader.Read<uint8_t>() >> 5;
  const auto flags = reader.Read<uint8_t>();
  SbfdPacket read{.state = static_cast<State>(flags >> 6),
                  .poll = (flags & kPoll) != 0,
                  .final = (flags & kFinal) != 0,
                  .demand = (flags & kDemand) != 0,
                  .multiplier = reader.Read<uint8_t>()};
  const auto length = reader.Read<uint8_t>();
  read.my_discriminator = reader.Read<uint32_t>();
  read.your_discriminator = reader.Read<uint32_t>();
  read.desired_tx_us = reader.Read<uint32_t>();
  read.required_rx_us = reader.Read<uint32_t>();
  if (version != kBfdVersion || length < kBfdSize || length > packet.size() ||
      read.multiplier == 0 || (flags & (kAuthenticated | kMultipoint)) != 0 ||
      read.my_discriminator == 0) {
    return std::nullopt;
  }
  return read;
}

pcep::Bytes SbfdPacket::Write() const {
  pcep::Bytes packet;
  pcep::Writer writer(packet);
  writer.Put<uint8_t>(kBfdVersion << 5);
  writer.Put<uint8_t>(state << 6 | (poll ? kPoll : 0) | (final ? kFinal : 0) |
                      (demand ? kDemand : 0));
  writer.Put(multiplier);
  writer.Put(kBfdSize);
  for (const uint32_t field :
       {my_discriminator, your_discriminator, desired_tx_us, required_rx_us, 0U}) {
    writer.Put(field);
  }
  writer.Flush();
  return packet;
}

SbfdPacket SbfdPacket::Reflected(uint32_t shortest_interval_us) const {
  // RFC 7880 section 7.5: a poll is answered with the final bit.
  return {.state = kUp,
          .final = poll,
          .multiplier = multiplier,
          .my_discriminator = your_discriminator,
          .your_discriminator = my_discriminator,
          .desired_tx_us = desired_tx_us,
          .required_rx_us = shortest_interval_us};
}

}  // namespace pcc::rib::probe
