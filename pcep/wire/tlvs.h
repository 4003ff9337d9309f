// The values of TLVs that have more than one field. The number in each comment is the TLV type.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pcep/wire/address.h"
#include "pcep/wire/bytes.h"
#include "pcep/wire/subobjects.h"

namespace pcep {

// A TLV that its object has no member for, or a repeat of one of which only the first counts.
struct UnknownTlv {
  uint16_t type = 0;
  Bytes value;  // Without padding.
  bool operator==(const UnknownTlv&) const = default;
};
using UnknownTlvs = std::vector<UnknownTlv>;

// 28 (RFC 8408). An absent TLV means RSVP-TE.
enum class PathSetupType : uint8_t {
  kRsvpTe = 0,
  kSrMpls = 1,
  kPcecc = 2,
  kSrv6 = 3,
  kNativeIp = 4,
};

namespace association_types {
inline constexpr uint16_t kPathProtection = 1;
inline constexpr uint16_t kDisjoint = 2;
inline constexpr uint16_t kPolicy = 3;
inline constexpr uint16_t kSrPolicy = 6;
inline constexpr uint16_t kCiscoLegacy = 20;         // Only ever listed in an Open.
inline constexpr uint16_t kJuniperSrPolicy = 65505;  // Pre-standard.
}  // namespace association_types

// 7 (RFC 7470 section 4).
struct VendorTlv {
  uint32_t enterprise = 0;
  Bytes data;
  bool operator==(const VendorTlv&) const = default;
};

// 16 (RFC 8231 section 7.1.1).
struct StatefulCapability {
  bool update = false;                  // U
  bool include_db_version = false;      // S
  bool instantiation = false;           // I
  bool triggered_resync = false;        // T
  bool delta_sync = false;              // D
  bool triggered_initial_sync = false;  // F
  bool p2mp = false;
  bool p2mp_update = false;
  bool p2mp_instantiation = false;
  bool color = false;
  bool relax = false;
  uint32_t other_flags = 0;
  bool operator==(const StatefulCapability&) const = default;
};

// 26 (RFC 8664 section 4.1.2).
struct SrCapability {
  bool unlimited_msd = false;  // X
  bool resolves_nai = false;   // N
  bool algorithm = false;      // S (RFC 9933)
  uint8_t msd = 0;
  bool operator==(const SrCapability&) const = default;
};

namespace msd_types {
inline constexpr uint8_t kMaxSegmentsLeft = 41;
inline constexpr uint8_t kMaxEndPop = 42;
inline constexpr uint8_t kMaxHEncaps = 44;
inline constexpr uint8_t kMaxEndD = 45;
}  // namespace msd_types

struct Srv6Msd {
  uint8_t type = 0;
  uint8_t value = 0;
  bool operator==(const Srv6Msd&) const = default;
};

// 27 (RFC 9603 section 4.1.1).
struct Srv6Capability {
  bool resolves_nai = false;  // N
  bool algorithm = false;     // S (RFC 9933)
  std::vector<Srv6Msd> msds;
  bool operator==(const Srv6Capability&) const = default;
};

// 34 (RFC 8408 section 3). The codec does not require the sub-TLV of a listed type (10/12, 10/34).
struct PathSetupCapability {
  std::vector<PathSetupType> types;
  std::optional<SrCapability> sr;
  std::optional<Srv6Capability> srv6;
  UnknownTlvs unknown_tlvs;
  bool operator==(const PathSetupCapability&) const = default;
};

// An entry of 29 (RFC 8697 section 5).
struct AssociationRange {
  uint16_t type = 0;
  uint16_t first_id = 0;
  uint16_t count = 0;
  bool operator==(const AssociationRange&) const = default;
};

// 60 (RFC 10066 section 4.1.1).
struct MultipathCapability {
  uint16_t max_paths = 0;           // 0 is unlimited.
  bool weight = false;              // W
  bool opposite_direction = false;  // O
  bool forward_class = false;       // F
  bool composite = false;           // C
  bool operator==(const MultipathCapability&) const = default;
};

// 71 (RFC 9862 section 5.1).
struct SrPolicyCapability {
  bool computation_priority = false;  // P
  bool explicit_null = false;         // E
  bool invalidation = false;          // I
  bool stateless = false;             // L: PCReq and PCRep may be used for SR policies.
  bool operator==(const SrPolicyCapability&) const = default;
};

// What an OPEN object carries, and a NOTIFICATION object in an Open Refresh.
struct OpenTlvs {
  std::optional<StatefulCapability> stateful;                       // 16
  std::optional<uint64_t> db_version;                               // 23
  std::optional<std::string> speaker_entity_id;                     // 24
  std::optional<SrCapability> legacy_sr;                            // 26, outside 34
  std::optional<PathSetupCapability> path_setup;                    // 34
  std::optional<std::vector<uint16_t>> association_types;           // 35
  std::optional<std::vector<AssociationRange>> association_ranges;  // 29
  std::optional<std::vector<uint16_t>> objective_functions;         // 4
  std::optional<uint16_t> p2mp_capable;                             // 6; the value is reserved
  std::optional<uint32_t> auto_bandwidth;                           // 36; no flag is assigned
  std::optional<MultipathCapability> multipath;                     // 60
  std::optional<SrPolicyCapability> sr_policy;                      // 71
  std::vector<VendorTlv> vendor;                                    // 7
  UnknownTlvs unknown_tlvs;
  bool operator==(const OpenTlvs&) const = default;
};

// 5 (RFC 5557 section 5.4).
struct RequestOrder {
  uint32_t delete_order = 0;
  uint32_t setup_order = 0;
  bool operator==(const RequestOrder&) const = default;
};

// 18 or 19, by the family of `sender` (RFC 8231 section 7.3.1). An unset address is sent as zero.
struct LspIdentifiers {
  Address sender;
  uint16_t lsp_id = 0;
  uint16_t tunnel_id = 0;
  Address extended_tunnel_id;
  Address endpoint;
  bool operator==(const LspIdentifiers&) const = default;
};

enum class BindingType : uint8_t {
  kLabel = 0,
  kLabelStackEntry = 1,
  kSrv6Sid = 2,
  kSrv6SidWithStructure = 3,
};

// 55 (RFC 9604 section 4). The value of an unassigned type is dropped.
struct Binding {
  BindingType type = BindingType::kLabel;
  bool remove = false;        // R
  bool empty = false;         // No value: asks the PCC to choose one.
  uint32_t label = 0;         // Types 0 and 1: the 20-bit label.
  uint8_t traffic_class = 0;  // Type 1, like the next two.
  bool bottom_of_stack = false;
  uint8_t ttl = 0;
  Address sid;            // Types 2 and 3.
  uint16_t behavior = 0;  // Type 3, like the next.
  SidStructure structure;
  bool operator==(const Binding&) const = default;
};

// 70 (RFC 9862 section 5.2.3).
struct Invalidation {
  bool dropping = false;      // Operational D
  bool drop_enabled = false;  // Configured D
  bool operator==(const Invalidation&) const = default;
};

// 72 (draft-ietf-pce-circuit-style-pcep-extensions).
struct PathModification {
  bool permanent = false;  // P
  bool force = false;      // F
  bool operator==(const PathModification&) const = default;
};

// 66 (RFC 9933).
struct SrAlgorithm {
  uint8_t algorithm = 0;
  bool strict = false;  // S
  bool operator==(const SrAlgorithm&) const = default;
};

// 31 in an SR Policy association (RFC 9862 section 4.4), and Juniper's 65507.
struct SrPolicyId {
  uint32_t color = 0;
  Address endpoint;
  bool operator==(const SrPolicyId&) const = default;
};

namespace protocol_origins {
inline constexpr uint8_t kPcep = 10;
inline constexpr uint8_t kBgp = 20;
inline constexpr uint8_t kConfiguration = 30;
}  // namespace protocol_origins

// 57 (RFC 9862 section 4.5.2), and Juniper's 65508.
struct CandidatePathId {
  uint8_t protocol_origin = 0;
  uint32_t originator_asn = 0;
  Address originator;  // Decodes as IPv4 when the top 96 bits are zero.
  uint32_t discriminator = 0;
  bool operator==(const CandidatePathId&) const = default;
};

// 38 (RFC 8745 section 3.2).
struct PathProtection {
  uint8_t protection_type = 0;
  bool protecting = false;  // P
  bool secondary = false;   // S
  bool operator==(const PathProtection&) const = default;
};

// 46 and 47 (RFC 8800 section 5.2).
struct Disjointness {
  bool link = false;           // L
  bool node = false;           // N
  bool srlg = false;           // S
  bool shortest_path = false;  // P
  bool strict = false;         // T
  bool operator==(const Disjointness&) const = default;
};

// 63 (RFC 10066 section 3.4).
struct OppositePath {
  uint32_t path_id = 0;
  bool node_co_routed = false;  // N
  bool link_co_routed = false;  // L
  bool operator==(const OppositePath&) const = default;
};

// 76 (RFC 10066 section 3.5.1).
struct ForwardClass {
  uint8_t forward_class = 0;
  bool from_mpls_tc = false;  // T
  bool operator==(const ForwardClass&) const = default;
};

}  // namespace pcep
