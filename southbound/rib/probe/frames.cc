#include "southbound/rib/probe/frames.h"

#include <netinet/in.h>

namespace pcc::rib::probe {
namespace {

constexpr size_t kIpv4HeaderSize = 20;
constexpr size_t kIpv6HeaderSize = 40;
constexpr size_t kUdpHeaderSize = 8;
constexpr uint8_t kFullTtl = 255;
// As many as the 8-bit length of a Segment Routing Header allows.
constexpr size_t kMostSegments = 127;
constexpr Address kLocalIpv4{4, {127, 0, 0, 1}};
constexpr Address kLocalIpv6{16, {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF, 127, 0, 0, 1}};

// RFC 1071. Only the last part may be of odd length.
uint16_t Checksum(std::initializer_list<pcep::ByteView> parts, uint32_t sum = 0) {
  for (const pcep::ByteView part : parts) {
    for (size_t i = 0; i + 1 < part.size(); i += 2) sum += part[i] << 8 | part[i + 1];
    if (part.size() % 2 != 0) sum += part.back() << 8;
  }
  while (sum > UINT16_MAX) sum = (sum & UINT16_MAX) + (sum >> 16);
  return ~sum;
}

// Writes one header after another, outermost first.
class HeaderWriter {
 public:
  explicit HeaderWriter(pcep::Bytes& out) : out_(out), writer_(out) {}

  // The flow label is 0 for every list, so that the probes of one LSP return by the same way.
  void Ip(const Address& from, const Address& to, uint8_t protocol, uint8_t ttl,
          size_t payload_size) {
    constexpr uint16_t kDontFragment = 0x4000;
    const size_t start = writer_.size();
    if (from.ipv6()) {
      writer_.Put<uint32_t>(6U << 28);
      writer_.Put<uint16_t>(payload_size);
      writer_.Put(protocol);
      writer_.Put(ttl);
    } else {
      writer_.Put<uint16_t>(0x4500);
      writer_.Put<uint16_t>(kIpv4HeaderSize + payload_size);
      writer_.Put<uint32_t>(kDontFragment);
      writer_.Put(ttl);
      writer_.Put(protocol);
      writer_.Put<uint16_t>(0);
    }
    writer_.PutBytes(from.view());
    writer_.PutBytes(to.view());
    if (!from.ipv6()) writer_.Patch(start + 10, Checksum({Since(start)}));
  }

  // RFC 8754 section 2. `appended`, unless null, is one more segment after `sids`.
  void Srv6(const Address& from, std::span<const Sid> sids, const Address* appended,
            uint8_t protocol, size_t payload_size) {
    constexpr uint8_t kSegmentRouting = 4;
    const size_t count = sids.size() + (appended != nullptr ? 1 : 0);
    Ip(from, std::get<Address>(sids.front()), IPPROTO_ROUTING, kFullTtl,
       8 + 16 * count + payload_size);
    writer_.Put(protocol);
    writer_.Put<uint8_t>(2 * count);
    writer_.Put(kSegmentRouting);
    // Segments Left and Last Entry, then the flags and the tag.
    writer_.Put<uint8_t>(count - 1);
    writer_.Put<uint8_t>(count - 1);
    writer_.PutBytes(std::array<uint8_t, 3>{});
    if (appended != nullptr) writer_.PutBytes(appended->view());
    for (size_t i = sids.size(); i > 0; --i) {
      writer_.PutBytes(std::get<Address>(sids[i - 1]).view());
    }
  }

  void Udp(const Address& from, const Address& to, uint16_t from_port, uint16_t to_port,
           pcep::ByteView payload) {
    const size_t start = writer_.size();
    const uint16_t length = kUdpHeaderSize + payload.size();
    for (const uint16_t field : {from_port, to_port, length, uint16_t{0}}) writer_.Put(field);
    writer_.PutBytes(payload);
    const uint16_t sum = Checksum({from.view(), to.view(), Since(start)}, IPPROTO_UDP + length);
    writer_.Patch<uint16_t>(start + 6, sum == 0 ? UINT16_MAX : sum);
  }

 private:
  pcep::ByteView Since(size_t start) const { return {&out_[start], writer_.size() - start}; }

  pcep::Bytes& out_;
  pcep::Writer writer_;
};

}  // namespace

std::expected<void, std::string> AppendPacket(const Course& course, uint16_t own_port,
                                              pcep::ByteView payload, pcep::Bytes& out) {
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

  HeaderWriter write(out);
  const size_t udp_size = kUdpHeaderSize + payload.size();
  if (appends) {
    write.Srv6(from, course.sids, &to, IPPROTO_UDP, udp_size);
  } else {
    if (!course.labelled()) {
      write.Srv6(course.ipv6_source, course.sids, nullptr,
                 from.ipv6() ? IPPROTO_IPV6 : IPPROTO_IPIP,
                 (from.ipv6() ? kIpv6HeaderSize : kIpv4HeaderSize) + udp_size);
    }
    write.Ip(from, to, IPPROTO_UDP, unroutable ? 1 : kFullTtl, udp_size);
  }
  write.Udp(from, to, own_port, loopback ? own_port : course.port, payload);
  return {};
}

// RFC 3032 section 2.1.
void AppendLabels(const Course& course, std::span<const Label> first, pcep::Bytes& out) {
  constexpr uint32_t kBottomOfStack = 0x100;
  size_t left = first.size() + course.sids.size() - 1;
  pcep::Writer writer(out);
  const auto put = [&](Label label) {
    writer.Put<uint32_t>(label << 12 | (--left == 0 ? kBottomOfStack : 0) | kFullTtl);
  };
  for (const Label label : first) put(label);
  for (const Sid& sid : std::span(course.sids).subspan(1)) put(std::get<Label>(sid));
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
