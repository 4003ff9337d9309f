// Reads a BGP UPDATE (RFC 4271 section 4.3, RFC 4760), as far as steering needs it.
#pragma once

#include <absl/container/inlined_vector.h>

#include <expected>
#include <optional>
#include <string>
#include <vector>

#include "pcep/wire/bytes.h"
#include "southbound/rib/policy/address.h"

namespace pcc::rib::bgp {

enum Family : uint8_t { kIpv4, kIpv6 };
inline constexpr Family kFamilies[] = {kIpv4, kIpv6};

inline constexpr uint8_t kUnicastSafi = 1;
inline constexpr uint8_t kLabelledSafi = 4;

// IPv4 or IPv6 unicast; nothing for any other pair.
std::optional<Family> UnicastFamily(uint16_t afi, uint8_t safi);

struct Color {
  // The colour-only types of RFC 9256 section 8.8.1.
  enum Match : uint8_t { kNextHop, kNullEndpoint, kAnyEndpoint };

  uint32_t value = 0;
  Match match = kNextHop;

  auto operator<=>(const Color&) const = default;
};

// The highest first.
using Colors = absl::InlinedVector<Color, 2>;

// What a route shows of its standing in BGP's decision (RFC 4271 section 9.1.2.2).
struct Merit {
  // Otherwise something that BMP does not show may count for more than the rest.
  bool known = false;
  uint8_t origin = 0;
  uint16_t path_length = 0;
  uint32_t local_preference = 0;
  uint32_t med = 0;
  uint32_t neighbor_as = 0;

  auto operator<=>(const Merit&) const = default;
};

struct Nlri {
  Prefix prefix;
  // RFC 7911.
  uint32_t path_id = 0;

  bool operator==(const Nlri&) const = default;
};

struct Update {
  struct Reach {
    Family family = kIpv4;
    Address next_hop;
    std::vector<Nlri> routes;
  };

  std::vector<Nlri> withdrawn;
  // The message's own NLRI field, and MP_REACH_NLRI.
  Reach plain;
  Reach multiprotocol;
  Colors colors;
  Merit merit;
  // The routes have a service SID (RFC 9252), without which the far end cannot deliver.
  bool service_sid = false;
  // Announcements of labelled or VPN routes, which are not listed above.
  size_t labelled = 0;
  // RFC 4724 section 2.
  std::optional<Family> end_of_rib;
};

struct Encoding {
  bool two_byte_as = false;
  // By family.
  std::array<bool, 2> path_ids{};
};

// Takes one BGP message of this type from `in`, and returns what follows its header.
std::expected<pcep::Reader, std::string> TakeBgpMessage(pcep::Reader& in, uint8_t type);

// `message` has the BGP header, and nothing after the UPDATE.
std::expected<Update, std::string> ParseUpdate(pcep::ByteView message, const Encoding& encoding);

}  // namespace pcc::rib::bgp
