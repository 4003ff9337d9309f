#include "southbound/rib/bgp/bmp.h"

#include <fmt/format.h>

namespace pcc::rib::bgp {
namespace {

using pcep::Reader;
using Parsed = std::expected<Message, std::string>;

// RFC 7854 section 4.1.
constexpr uint8_t kBmpVersion = 3;
constexpr size_t kCommonHeaderSize = 6;
enum BmpType : uint8_t {
  kRouteMonitoring = 0,
  kPeerDown = 2,
  kPeerUp = 3,
  kInitiation = 4,
  kTermination = 5,
};

// RFC 7854 section 4.2, RFC 8671 section 4, RFC 9069 section 4.1.
constexpr uint8_t kGlobalPeerType = 0;
constexpr uint8_t kLocRibPeerType = 3;
constexpr uint8_t kIpv6Flag = 0x80;
constexpr uint8_t kPostPolicyFlag = 0x40;
constexpr uint8_t kTwoByteAsFlag = 0x20;
constexpr uint8_t kRibOutFlag = 0x10;

// RFC 7911 section 4.
constexpr uint8_t kReceivesPaths = 1;
constexpr uint8_t kSendsPaths = 2;

// What an OPEN says, by family.
struct Offer {
  std::array<uint8_t, 2> add_path{};
  std::array<bool, 2> plain{};
  std::array<bool, 2> labelled{};
};

Monitoring ReadPeerHeader(Reader& in) {
  const auto type = in.Read<uint8_t>();
  const auto flags = in.Read<uint8_t>();
  const auto distinguisher = in.Read<uint64_t>();
  Reader address = in.Sub(16);
  in.Take(4);
  const Address identifier = Address::From(in.Take(4));
  in.Take(8);
  // RFC 9069 section 4.2: a Loc-RIB's flags have other meanings.
  if (type == kLocRibPeerType) {
    return {{distinguisher == 0 ? Peer::kLocRib : Peer::kOtherInstance, identifier}, true};
  }
  if ((flags & kIpv6Flag) == 0) address.Take(12);
  return {.peer = {type == kGlobalPeerType ? Peer::kNeighbor : Peer::kOtherInstance,
                   Address::From(address.TakeRest())},
          .accepted = (flags & (kPostPolicyFlag | kRibOutFlag)) == kPostPolicyFlag,
          .two_byte_as = (flags & kTwoByteAsFlag) != 0};
}

bool ReadCapabilities(Reader in, Offer& offer) {
  constexpr uint8_t kMultiprotocol = 1;
  constexpr uint8_t kAddPath = 69;
  while (!in.empty()) {
    const auto code = in.Read<uint8_t>();
    Reader value = in.Sub(in.Read<uint8_t>());
    // RFC 4760 section 8.
    if (code == kMultiprotocol) {
      const auto family = UnicastFamily(value.Read<uint16_t>(), kUnicastSafi);
      value.Take(1);
      const auto safi = value.Read<uint8_t>();
      if (family && safi == kUnicastSafi) offer.plain[*family] = true;
      if (family && safi == kLabelledSafi) offer.labelled[*family] = true;
    }
    while (code == kAddPath && !value.empty()) {
      const auto afi = value.Read<uint16_t>();
      const auto family = UnicastFamily(afi, value.Read<uint8_t>());
      const auto mode = value.Read<uint8_t>();
      if (family) offer.add_path[*family] = mode;
    }
  }
  return in.ok();
}

// RFC 4271 section 4.2.
std::expected<Offer, std::string> ReadOpen(Reader& message) {
  constexpr uint8_t kOpenType = 1;
  constexpr uint8_t kCapabilities = 2;
  constexpr uint8_t kExtended = 255;
  auto in = TakeBgpMessage(message, kOpenType);
  if (!in) return std::unexpected(std::move(in.error()));
  in->Take(10);
  // RFC 9072 section 2.
  const bool extended = Reader(*in).Read<uint8_t>() == kExtended;
  if (extended) in->Take(3);
  Offer offer;
  bool whole = true;
  while (!in->empty()) {
    const auto type = in->Read<uint8_t>();
    const Reader value = in->Sub(extended ? in->Read<uint16_t>() : in->Read<uint8_t>());
    if (type == kCapabilities) whole &= ReadCapabilities(value, offer);
  }
  if (!whole || !in->ok()) return std::unexpected("an OPEN in a Peer Up is malformed");
  return offer;
}

// RFC 7854 section 4.10, RFC 9069 section 5.2.
Parsed ReadPeerUp(Reader& in) {
  PeerUp up{ReadPeerHeader(in).peer};
  in.Take(20);
  const auto sent = ReadOpen(in);
  if (!sent) return std::unexpected(sent.error());
  const auto received = ReadOpen(in);
  if (!received) return std::unexpected(received.error());
  for (const Family family : kFamilies) {
    up.add_path[family] = up.peer.kind == Peer::kLocRib
                              ? sent->add_path[family] != 0
                              : (sent->add_path[family] & kReceivesPaths) != 0 &&
                                    (received->add_path[family] & kSendsPaths) != 0;
    up.only_labelled[family] = up.peer.kind == Peer::kNeighbor && sent->labelled[family] &&
                               received->labelled[family] &&
                               !(sent->plain[family] && received->plain[family]);
  }
  return up;
}

// RFC 7854 section 4.4.
Initiation ReadInitiation(Reader& in) {
  constexpr uint16_t kSysDescr = 1;
  constexpr size_t kLongestDescription = 100;
  Initiation initiation;
  while (!in.empty()) {
    const auto type = in.Read<uint16_t>();
    const pcep::ByteView value = in.Take(in.Read<uint16_t>());
    if (type != kSysDescr) continue;
    const pcep::ByteView text = value.first(std::min(value.size(), kLongestDescription));
    initiation.description.assign(text.begin(), text.end());
  }
  return initiation;
}

Parsed ReadBody(uint8_t type, Reader& in) {
  switch (type) {
    case kRouteMonitoring: {
      Monitoring monitoring = ReadPeerHeader(in);
      monitoring.update = in.TakeRest();
      return monitoring;
    }
    case kPeerDown: {
      const PeerDown down{ReadPeerHeader(in).peer};
      // The reason is required, and makes no difference.
      in.Take(1);
      return down;
    }
    case kPeerUp:
      return ReadPeerUp(in);
    case kInitiation:
      return ReadInitiation(in);
    case kTermination:
      return Termination{};
    default:
      return std::monostate{};
  }
}

}  // namespace

std::expected<size_t, std::string> FrameBmp(pcep::ByteView bytes) {
  Reader in(bytes);
  const auto version = in.Read<uint8_t>();
  if (in.ok() && version != kBmpVersion) {
    return std::unexpected(fmt::format("the BMP version is {}, not {}", version, kBmpVersion));
  }
  const size_t size = in.Read<uint32_t>();
  if (!in.ok()) return 0;
  if (size < kCommonHeaderSize || size > kLargestBmpMessage) {
    return std::unexpected(fmt::format("a message's length is {}, not {} to {}", size,
                                       kCommonHeaderSize, kLargestBmpMessage));
  }
  return size <= bytes.size() ? size : 0;
}

Parsed ParseBmp(pcep::ByteView bytes) {
  Reader in(bytes);
  in.Take(kCommonHeaderSize - 1);
  const auto type = in.Read<uint8_t>();
  Parsed message = ReadBody(type, in);
  if (!in.ok()) return std::unexpected(fmt::format("a message of type {} is cut short", type));
  return message;
}

}  // namespace pcc::rib::bgp
