#include "pcep/inspect/packet.h"

#include <netinet/in.h>

#include <algorithm>

namespace pcep::inspect {
namespace {

// Leaves `reader` at the IP header.
bool SkipLinkLayer(LinkType link, Reader& reader) {
  if (link == LinkType::kRawIp) return true;
  if (link == LinkType::kLoopback) return reader.Take(4).size() == 4;
  reader.Take(link == LinkType::kEthernet ? 12 : link == LinkType::kLinuxCooked ? 14 : 0);
  auto ether_type = reader.Read<uint16_t>();
  if (link == LinkType::kLinuxCookedV2) reader.Take(18);
  while (ether_type == 0x8100 || ether_type == 0x88A8) {  // VLAN tags
    ether_type = reader.Read<uint32_t>() & 0xFFFF;
  }
  if (ether_type != 0x8847) return ether_type == 0x0800 || ether_type == 0x86DD;
  bool bottom_of_stack = false;  // MPLS
  while (reader.ok() && !bottom_of_stack) bottom_of_stack = (reader.Read<uint32_t>() & 0x100) != 0;
  return reader.ok();
}

// These two leave `reader` at the TCP header, and return the offset at which the datagram ends.
// Its length is 0 in a segment captured before the network card split it.
std::optional<size_t> ReadIpv4Header(Reader& reader, TcpSegment& segment) {
  const size_t start = reader.offset();
  const size_t end_of_capture = start + reader.remaining();
  const auto first_word = reader.Read<uint32_t>();
  const size_t header_size = (first_word >> 24 & 0xF) * size_t{4};
  const size_t length = first_word & 0xFFFF;
  const bool fragment = (reader.Read<uint32_t>() & 0x3FFF) != 0;
  const uint8_t protocol = reader.Read<uint32_t>() >> 16;
  segment.source.address = Address::FromBytes(reader.Take(4));
  segment.destination.address = Address::FromBytes(reader.Take(4));
  if (fragment || protocol != IPPROTO_TCP || header_size < 20) return std::nullopt;
  reader.Take(header_size - 20);
  return length == 0 ? end_of_capture : start + length;
}

std::optional<size_t> ReadIpv6Header(Reader& reader, TcpSegment& segment) {
  reader.Take(4);
  const size_t length = reader.Read<uint16_t>();
  uint8_t next = reader.Read<uint16_t>() >> 8;
  segment.source.address = Address::FromBytes(reader.Take(16));
  segment.destination.address = Address::FromBytes(reader.Take(16));
  const size_t end = reader.offset() + (length == 0 ? reader.remaining() : length);
  while (reader.ok() &&
         (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS)) {
    next = reader.Read<uint8_t>();
    reader.Take(reader.Read<uint8_t>() * size_t{8} + 6);
  }
  return next == IPPROTO_TCP ? std::optional(end) : std::nullopt;
}

}  // namespace

std::optional<TcpSegment> ParsePacket(LinkType link, ByteView packet) {
  Reader reader(packet);
  if (!SkipLinkLayer(link, reader)) return std::nullopt;
  TcpSegment segment;
  const int version = Reader(reader).Read<uint8_t>() >> 4;
  if (version != 4 && version != 6) return std::nullopt;
  const std::optional<size_t> end =
      version == 4 ? ReadIpv4Header(reader, segment) : ReadIpv6Header(reader, segment);
  if (!end) return std::nullopt;

  const size_t start = reader.offset();
  segment.source.port = reader.Read<uint16_t>();
  segment.destination.port = reader.Read<uint16_t>();
  segment.sequence = reader.Read<uint32_t>();
  const auto acknowledged = reader.Read<uint32_t>();
  const auto flags = reader.Read<uint16_t>();
  const size_t header_size = (flags >> 12) * size_t{4};
  const bool reset = (flags & 0x4) != 0;  // Its payload is not part of the stream.
  if (!reader.ok() || reset || header_size < 20 || start + header_size > *end) return std::nullopt;
  if ((flags & 0x10) != 0) segment.acknowledged = acknowledged;
  segment.syn = (flags & 0x2) != 0;
  reader.Take(header_size - 14);
  const size_t size = *end - start - header_size;
  segment.payload = reader.Take(std::min(size, reader.remaining()));
  segment.uncaptured = size - segment.payload.size();
  return segment;
}

}  // namespace pcep::inspect
