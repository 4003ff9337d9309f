#include "southbound/rib/bgp/update.h"

#include <fmt/format.h>

#include <algorithm>
#include <bitset>
#include <functional>

namespace pcc::rib::bgp {
namespace {

using pcep::Reader;

constexpr size_t kMarkerSize = 16;
constexpr size_t kBgpHeaderSize = 19;
constexpr uint8_t kUpdateType = 2;
constexpr uint8_t kExtendedLength = 0x10;
constexpr uint8_t kVpnSafi = 128;
// RFC 9012 section 4.3.
constexpr uint16_t kColorCommunity = 0x030B;
constexpr size_t kMostColors = 16;

struct Parse {
  const Encoding& encoding;
  Update update;
  std::bitset<256> seen;
  // The family of an MP_UNREACH_NLRI without routes.
  std::optional<Family> empty_withdrawal;
};

bool ReadRoutes(Reader in, Family family, const Encoding& encoding, std::vector<Nlri>& routes) {
  while (!in.empty()) {
    Nlri route{.prefix = {.address = {.size = static_cast<uint8_t>(family == kIpv6 ? 16 : 4)}}};
    if (encoding.path_ids[family]) route.path_id = in.Read<uint32_t>();
    const uint8_t length = route.prefix.length = in.Read<uint8_t>();
    if (length > route.prefix.address.bits()) return false;
    std::ranges::copy(in.Take((length + 7) / 8), route.prefix.address.bytes.begin());
    // RFC 4271 section 4.3: the trailing bits are irrelevant.
    if (length % 8 != 0) route.prefix = route.prefix.Masked();
    routes.push_back(route);
  }
  return in.ok();
}

// These routes are left alone, so an encoding that does not fit only spoils their count.
size_t CountLabelled(Reader in) {
  size_t count = 0;
  for (; !in.empty(); ++count) in.Take((in.Read<uint8_t>() + 7) / 8);
  return count;
}

bool ReadNumber(Reader& in, uint32_t& value) {
  value = in.Read<uint32_t>();
  return in.empty();
}

bool ReadOrigin(Reader& in, Parse& parse) {
  parse.update.merit.origin = in.Read<uint8_t>();
  return in.empty();
}

// A set counts as one, and a confederation's segments as none (RFC 5065 section 5.3).
bool ReadAsPath(Reader& in, Parse& parse) {
  constexpr uint8_t kSet = 1;
  constexpr uint8_t kSequence = 2;
  constexpr uint8_t kLastType = 4;
  const bool narrow = parse.encoding.two_byte_as;
  Merit& merit = parse.update.merit;
  while (!in.empty()) {
    const auto type = in.Read<uint8_t>();
    const size_t count = in.Read<uint8_t>();
    Reader numbers = in.Sub(count * (narrow ? 2 : 4));
    if (type == 0 || type > kLastType) return false;
    if (type == kSequence && merit.path_length == 0) {
      merit.neighbor_as = narrow ? numbers.Read<uint16_t>() : numbers.Read<uint32_t>();
    }
    merit.path_length += type == kSequence ? count : size_t{type == kSet};
  }
  return true;
}

bool ReadNextHop(Reader& in, Parse& parse) {
  parse.update.plain.next_hop = Address::From(in.Take(4));
  return in.empty();
}

bool ReadReach(Reader& in, Parse& parse) {
  const auto afi = in.Read<uint16_t>();
  const auto safi = in.Read<uint8_t>();
  pcep::ByteView next_hop = in.Take(in.Read<uint8_t>());
  in.Take(1);
  if (safi == kLabelledSafi || safi == kVpnSafi) parse.update.labelled = CountLabelled(in);
  const auto family = UnicastFamily(afi, safi);
  if (!family) return true;
  // RFC 2545 section 3: a link-local address may follow the global one.
  if (next_hop.size() == 32) next_hop = next_hop.first(16);
  // RFC 4798 section 2.
  constexpr uint8_t kMapped[] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF};
  if (next_hop.size() == 16 && std::ranges::equal(next_hop.first(12), kMapped)) {
    next_hop = next_hop.last(4);
  }
  Update::Reach& reach = parse.update.multiprotocol;
  reach.family = *family;
  reach.next_hop = Address::From(next_hop);
  return reach.next_hop.size != 0 && ReadRoutes(in, *family, parse.encoding, reach.routes);
}

bool ReadUnreach(Reader& in, Parse& parse) {
  const auto afi = in.Read<uint16_t>();
  const auto family = UnicastFamily(afi, in.Read<uint8_t>());
  if (in.empty()) parse.empty_withdrawal = family;
  return !family || ReadRoutes(in, *family, parse.encoding, parse.update.withdrawn);
}

bool ReadCommunities(Reader& in, Parse& parse) {
  Colors& colors = parse.update.colors;
  while (!in.empty()) {
    const auto type = in.Read<uint16_t>();
    // RFC 9830 section 3: the first two flags, whose fourth value is taken as the first.
    const auto match = static_cast<Color::Match>((in.Read<uint16_t>() >> 14) % 3);
    const auto value = in.Read<uint32_t>();
    // RFC 9256 section 2.1: no policy has colour 0.
    if (type == kColorCommunity && value != 0) colors.push_back({value, match});
  }
  std::ranges::sort(colors, std::greater());
  colors.resize(std::min<size_t>(
      std::ranges::unique(colors, {}, &Color::value).begin() - colors.begin(), kMostColors));
  return true;
}

// RFC 9252 section 2. The label index of RFC 8669 means nothing on an unlabelled route.
bool ReadPrefixSid(Reader& in, Parse& parse) {
  constexpr uint8_t kSrv6L3Service = 5;
  while (!in.empty()) {
    parse.update.service_sid |= in.Read<uint8_t>() == kSrv6L3Service;
    in.Take(in.Read<uint16_t>());
  }
  return true;
}

enum AttributeType : uint8_t {
  kOrigin = 1,
  kAsPath = 2,
  kNextHopAttribute = 3,
  kMed = 4,
  kLocalPreference = 5,
  kReach = 14,
  kUnreach = 15,
  kExtendedCommunities = 16,
  kAigp = 26,
  kPrefixSid = 40,
};

struct Attribute {
  uint8_t type;
  const char* name;
  bool (*read)(Reader& in, Parse& parse);
};

constexpr Attribute kAttributes[] = {
    {kOrigin, "ORIGIN", ReadOrigin},
    {kAsPath, "AS_PATH", ReadAsPath},
    {kNextHopAttribute, "NEXT_HOP", ReadNextHop},
    {kMed, "MULTI_EXIT_DISC",
     [](Reader& in, Parse& parse) { return ReadNumber(in, parse.update.merit.med); }},
    {kLocalPreference, "LOCAL_PREF",
     [](Reader& in, Parse& parse) { return ReadNumber(in, parse.update.merit.local_preference); }},
    {kReach, "MP_REACH_NLRI", ReadReach},
    {kUnreach, "MP_UNREACH_NLRI", ReadUnreach},
    {kExtendedCommunities, "EXTENDED_COMMUNITIES", ReadCommunities},
    {kPrefixSid, "PREFIX_SID", ReadPrefixSid},
};

std::expected<void, std::string> ReadAttributes(Reader in, Parse& parse) {
  while (!in.empty()) {
    const auto flags = in.Read<uint8_t>();
    const auto type = in.Read<uint8_t>();
    Reader value =
        in.Sub((flags & kExtendedLength) != 0 ? in.Read<uint16_t>() : in.Read<uint8_t>());
    if (!in.ok()) {
      return std::unexpected(fmt::format("attribute {} runs past the path attributes", type));
    }
    const bool repeated = parse.seen[type];
    parse.seen[type] = true;
    const auto* attribute = std::ranges::find(kAttributes, type, &Attribute::type);
    // RFC 7606 section 3: only a repeated list of routes is an error.
    if (attribute == std::end(kAttributes) || (repeated && type != kReach && type != kUnreach)) {
      continue;
    }
    if (repeated || !attribute->read(value, parse) || !value.ok()) {
      return std::unexpected(
          fmt::format("{} is {}", attribute->name, repeated ? "repeated" : "malformed"));
    }
  }
  return {};
}

}  // namespace

std::optional<Family> UnicastFamily(uint16_t afi, uint8_t safi) {
  if (safi != kUnicastSafi || (afi != 1 && afi != 2)) return std::nullopt;
  return afi == 1 ? kIpv4 : kIpv6;
}

std::expected<Reader, std::string> TakeBgpMessage(Reader& in, uint8_t type) {
  const pcep::ByteView marker = in.Take(kMarkerSize);
  const size_t length = in.Read<uint16_t>();
  const auto found = in.Read<uint8_t>();
  if (!in.ok()) return std::unexpected("a BGP header is cut short");
  if (std::ranges::any_of(marker, [](uint8_t byte) { return byte != 0xFF; })) {
    return std::unexpected("a BGP marker is not all ones");
  }
  if (found != type) {
    return std::unexpected(fmt::format("a BGP message has type {}, not {}", found, type));
  }
  if (length < kBgpHeaderSize || length - kBgpHeaderSize > in.remaining()) {
    return std::unexpected(fmt::format("a BGP message's length, {}, does not fit", length));
  }
  return in.Sub(length - kBgpHeaderSize);
}

std::expected<Update, std::string> ParseUpdate(pcep::ByteView message, const Encoding& encoding) {
  Reader whole(message);
  auto body = TakeBgpMessage(whole, kUpdateType);
  if (!body) return std::unexpected(std::move(body.error()));
  if (!whole.empty()) return std::unexpected("bytes follow the UPDATE");
  const Reader withdrawn = body->Sub(body->Read<uint16_t>());
  const Reader attributes = body->Sub(body->Read<uint16_t>());
  if (!body->ok()) return std::unexpected("the UPDATE's lengths exceed the message");

  Parse parse{encoding};
  Update& update = parse.update;
  if (auto read = ReadAttributes(attributes, parse); !read) return std::unexpected(read.error());
  if (!ReadRoutes(withdrawn, kIpv4, encoding, update.withdrawn) ||
      !ReadRoutes(*body, kIpv4, encoding, update.plain.routes)) {
    return std::unexpected("an IPv4 prefix is malformed");
  }
  update.merit.known = parse.seen[kLocalPreference] && !parse.seen[kAigp];
  if (withdrawn.empty() && body->empty() && parse.seen.count() <= 1) {
    update.end_of_rib = attributes.empty() ? kIpv4 : parse.empty_withdrawal;
  }
  return std::move(update);
}

}  // namespace pcc::rib::bgp
