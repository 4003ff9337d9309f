// The hops of a route. One set of types serves every kind of route: `loose` is the L bit in an
// explicit route, the X bit (avoid if possible) in an exclusion, and false in a recorded route.
#pragma once

#include <cstdint>
#include <optional>
#include <variant>

#include "pcep/wire/address.h"
#include "pcep/wire/bytes.h"

namespace pcep {

enum class RouteKind : uint8_t { kEro, kRro, kIro, kXro };

// What an exclusion applies to (RFC 5521 section 2.1.1).
namespace exclusion_attributes {
inline constexpr uint8_t kInterface = 0;
inline constexpr uint8_t kNode = 1;
inline constexpr uint8_t kSrlg = 2;
}  // namespace exclusion_attributes

// Types 1 and 2 (RFC 3209 section 4.3.3).
struct PrefixSubobject {
  bool loose = false;
  Address address;
  uint8_t prefix_length = 0;
  uint8_t flags = 0;  // Protection flags in an RRO, the exclusion attribute in an XRO.
  bool operator==(const PrefixSubobject&) const = default;
};

// Type 3 with a 32-bit label (RFC 3209 section 4.4.1.3). Longer labels are UnknownSubobjects.
struct LabelSubobject {
  bool loose = false;
  uint8_t flags = 0;
  uint8_t c_type = 1;
  uint32_t label = 0;
  bool operator==(const LabelSubobject&) const = default;
};

// Type 4 (RFC 3477).
struct UnnumberedSubobject {
  bool loose = false;
  Address router_id;
  uint32_t interface_id = 0;
  uint8_t flags = 0;      // RRO only.
  uint8_t attribute = 0;  // XRO only.
  bool operator==(const UnnumberedSubobject&) const = default;
};

// Type 32 (RFC 3209 section 4.3.3.4).
struct AsNumberSubobject {
  bool loose = false;
  uint16_t as_number = 0;
  bool operator==(const AsNumberSubobject&) const = default;
};

// Type 33 (RFC 5521 section 2.2).
struct ExrsSubobject {
  bool loose = false;
  Bytes exclusions;  // As from EncodeSubobjects(); of RouteKind::kXro.
  bool operator==(const ExrsSubobject&) const = default;
};

// Type 34 (RFC 5521 section 2.1.1).
struct SrlgSubobject {
  bool loose = false;
  uint32_t srlg = 0;
  uint8_t attribute = exclusion_attributes::kSrlg;
  bool operator==(const SrlgSubobject&) const = default;
};

// Types 64 and 65 (RFC 5520 section 3.1).
struct PathKeySubobject {
  bool loose = false;
  uint16_t path_key = 0;
  Address pce_id;
  bool operator==(const PathKeySubobject&) const = default;
};

enum class NaiType : uint8_t {
  kAbsent = 0,
  kIpv4Node = 1,
  kIpv6Node = 2,
  kIpv4Adjacency = 3,
  kIpv6Adjacency = 4,
  kUnnumberedAdjacency = 5,
  kLinkLocalAdjacency = 6,
};

// Node or Adjacency Identifier (RFC 8664 section 4.3.2). kAbsent is flag F on the wire.
struct Nai {
  NaiType type = NaiType::kAbsent;
  Address local;                 // The node, or the near end of an adjacency.
  Address remote;                // Adjacencies only.
  uint32_t local_interface = 0;  // Types 5 and 6 only.
  uint32_t remote_interface = 0;
  bool operator==(const Nai&) const = default;
};

inline constexpr uint32_t kMaxLabel = 0xFFFFF;

// Type 36 (RFC 8664 section 4.3.1).
struct SrSubobject {
  bool loose = false;
  std::optional<uint32_t> sid;  // An index, or with is_label a label stack entry. Unset is flag S.
  bool is_label = false;        // M
  bool has_label_fields = false;  // C: the entry's TC, S and TTL count.
  Nai nai;
  std::optional<uint8_t> algorithm;  // Flag A (RFC 9933).

  static SrSubobject FromLabel(uint32_t label) { return {.sid = label << 12, .is_label = true}; }
  std::optional<uint32_t> label() const {
    return sid && is_label ? std::optional(*sid >> 12) : std::nullopt;
  }
  bool operator==(const SrSubobject&) const = default;
};

// The lengths, in bits, of the parts of an SRv6 SID (RFC 9603 section 4.3.1.1).
struct SidStructure {
  uint8_t locator_block = 0;
  uint8_t locator_node = 0;
  uint8_t function = 0;
  uint8_t argument = 0;

  bool valid() const { return locator_block + locator_node + function + argument <= 128; }
  bool operator==(const SidStructure&) const = default;
};

// Type 40 (RFC 9603 section 4.3.1).
struct Srv6Subobject {
  bool loose = false;
  Address sid;            // Unset is flag S.
  uint16_t behavior = 0;  // 0xFFFF is opaque.
  bool verify = false;    // V
  Nai nai;
  std::optional<SidStructure> structure;  // Flag T.
  std::optional<uint8_t> algorithm;       // Flag A (RFC 9933).
  bool operator==(const Srv6Subobject&) const = default;
};

// Any other type, and an SR or SRv6 subobject that has a fault.
struct UnknownSubobject {
  bool loose = false;
  uint8_t type = 0;
  Bytes body;  // What follows the type and length.
  bool operator==(const UnknownSubobject&) const = default;
};

using Subobject = std::variant<PrefixSubobject, LabelSubobject, UnnumberedSubobject,
                               AsNumberSubobject, ExrsSubobject, SrlgSubobject, PathKeySubobject,
                               SrSubobject, Srv6Subobject, UnknownSubobject>;

}  // namespace pcep
