#include "southbound/rib/probe/frames.h"

#include <netinet/in.h>

namespace pcc::rib::probe {
namespace {

constexpr size_t kIpv4HeaderSize = 20;
constexpr size_t kUdpHeaderSize = 8;
constexpr uint8_t kFullTtl = 255;
// As many as the 8-bit length of a Segment Routing Header allows.
constexpr size_t kMostSegments = 127;
constexpr Address kLocalIpv4{4, {127, 0, 0, 1}};
constexpr Address kLocalIpv6{16, {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF, 127, 0, 0, 1}};

// RFC 1071. Only the last part may be of odd length.
uint16_t Checksum(std::initializer_list<pcep::ByteView> parts, uint32_t sum = 0) {
  for (const pcep::ByteView part : parts) {
    for (size_t i = 0; i < part.size(); ++i) sum += part[i] << (i % 2 == 0 ? 8 : 0);
  }
  while (sum > UINT16_MAX) sum = (sum & UINT16_MAX) + (sum >> 16);
  return ~sum;
}

pcep::Bytes WriteUdp(const Address& from, const Address& to, uint16_t from_port, uint16_t to_port,
                     pcep::ByteView payload) {
  const uint16_t length = kUdpHeaderSize + payload.size();
  pcep::Bytes datagram;
  pcep::Writer writer(datagram);
  for (const uint16_t field : {from_port, to_port, length, uint16_t{0}}) writer.Put(field);
  writer.PutBytes(payload);
  writer.Flush();
  const uint16_t sum = Checksum({from.view(), to.view(), datagram}, IPPROTO_UDP + length);
  writer.Patch<uint16_t>(6, sum == 0 ? UINT16_MAX : sum);
  return datagram;
}

// The flow label is 0 for every list, so that the probes of one LSP return by the same way.
pcep::Bytes WriteIp(const Address& from, const Address& to, uint8_t protocol, uint8_t ttl,
                    pcep::ByteView payload) {
  constexpr uint16_t kDontFragment = 0x4000;
  pcep::Bytes packet;
  pcep::Writer writer(packet);
  if (from.ipv6()) {
    writer.Put<uint32_t>(6U << 28);
    writer.Put<uint16_t>(payload.size());
    writer.Put(protocol);
    writer.Put(ttl);
  } else {
    writer.Put<uint16_t>(0x4500);
    writer.Put<uint16_t>(kIpv4HeaderSize + payload.size());
    writer.Put<uint32_t>(kDontFragment);
    writer.Put(ttl);
    writer.Put(protocol);
    writer.Put<uint16_t>(0);
  }
  writer.PutBytes(from.view());
  writer.PutBytes(to.view());
  writer.Flush();
  if (!from.ipv6()) writer.Patch(10, Checksum({packet}));
  writer.PutBytes(payload);
  writer.Flush();
  return packet;
}

// RFC 8754 section 2.
pcep::Bytes WriteSrv6(const Address& from, std::span<const Sid> sids, uint8_t protocol,
                      pcep::ByteView payload) {
  constexpr uint8_t kSegmentRouting = 4;
  pcep::Bytes routed;
  pcep::Writer writer(routed);
  writer.Put(protocol);
  writer.Put<uint8_t>(2 * sids.size());
  writer.Put(kSegmentRouting);
  // Segments Left and Last Entry, then the flags and the tag.
  writer.Put<uint8_t>(sids.size() - 1);
  writer.Put<uint8_t>(sids.size() - 1);
  writer.PutBytes(std::array<uint8_t, 3>{});
  for (size_t i = sids.size(); i > 0; --i) writer.PutBytes(std::get<Address>(sids[i - 1]).view());
  writer.PutBytes(payload);
  writer.Flush();
  return WriteIp(from, std::get<Address>(sids.front()), IPPROTO_ROUTING, kFullTtl, routed);
}

}  // namespace

std::expected<pcep::Bytes, std::string> WritePacket(const Course& course, uint16_t own_port,
                                                    pcep::ByteView payload) {
  const bool loopback = course.mode == v1::PROBE_MODE_LOOPBACK;
  const bool appends = !course.labelled() && course.append_destination;
  // RFC 7881 section 5.1: if the labels end early, such a packet is not routed on.
  const bool unroutable =
      course.mode == v1::PROBE_MODE_SBFD && course.labelled() && !course.address_endpoint;
  const Address& from = appends ? course.ipv6_source : course.source;
  const Address& local = from.ipv6() ? kLocalIpv6 : kLocalIpv4;
  const Address& to = loopback ? from : unroutable ? local : course.endpoint;
  if (!course.labelled() && !course.ipv6_source.ipv6()) {
    return std::unexpected("the router has no IPv6 address");
  }
  if (from.size != to.size) {
    return std::unexpected(appends ? "append_destination needs an IPv6 endpoint"
                                   : "the router has no address of the endpoint's family");
  }
  if (!course.labelled() && course.sids.size() + appends > kMostSegments) {
    return std::unexpected("the list is too long");
  }

  const pcep::Bytes udp = WriteUdp(from, to, own_port, loopback ? own_port : course.port, payload);
  if (appends) {
    std::vector<Sid> sids = course.sids;
    sids.emplace_back(to);
    return WriteSrv6(from, sids, IPPROTO_UDP, udp);
  }
  pcep::Bytes packet = WriteIp(from, to, IPPROTO_UDP, unroutable ? 1 : kFullTtl, udp);
  if (course.labelled()) return packet;
  return WriteSrv6(course.ipv6_source, course.sids, from.ipv6() ? IPPROTO_IPV6 : IPPROTO_IPIP,
                   packet);
}

// RFC 3032 section 2.1.
pcep::Bytes PushLabels(std::span<const Label> labels, pcep::ByteView packet) {
  constexpr uint32_t kBottomOfStack = 0x100;
  pcep::Bytes labelled;
  pcep::Writer writer(labelled);
  for (const Label& label : labels) {
    writer.Put<uint32_t>(label << 12 | (&label == &labels.back() ? kBottomOfStack : 0) | kFullTtl);
  }
  writer.PutBytes(packet);
  writer.Flush();
  return labelled;
}

std::optional<pcep::ByteView> ReadIpv4Udp(pcep::ByteView packet) {
  pcep::Reader reader(packet);
  const auto first = reader.Read<uint8_t>();
  const size_t header_size = 4 * (first & 0xF);
  if (first >> 4 != 4 || header_size < kIpv4HeaderSize) return std::nullopt;
  reader.Take(8);
  const auto protocol = reader.Read<uint8_t>();
  // The rest of the header, and the ports.
  reader.Take(header_size - 10 + 4);
  const auto length = reader.Read<uint16_t>();
  reader.Read<uint16_t>();
  if (protocol != IPPROTO_UDP || length < kUdpHeaderSize) return std::nullopt;
  const pcep::ByteView payload = reader.Take(length - kUdpHeaderSize);
  return reader.ok() ? std::optional(payload) : std::nullopt;
}

}  // namespace pcc::rib::probe
