// The wire format of each TLV value and simple subobject. The RFC sections are in tlvs.h and
// subobjects.h; the vocabulary is in layout.h.
#pragma once

#include <algorithm>
#include <array>

#include "pcep/wire/layout.h"
#include "pcep/wire/subobjects.h"
#include "pcep/wire/tlvs.h"

namespace pcep::layout {

inline constexpr TlvRules kPrivateUse{.if_bad = IfBad::kTreatAsUnknown};

inline constexpr auto kFirstByteOfWord = [](auto& io, auto& value) {
  io.Field("", value);
  io.Reserved(3);
};
inline constexpr auto kLastByteOfWord = [](auto& io, auto& value) {
  io.Reserved(3);
  io.Field("", value);
};
inline constexpr auto kCiscoBindingLabel = [](auto& io, uint32_t& label) {
  io.Reserved(2);
  io.template Packed<uint32_t>(Bits("", label, 0xFFFFF000));
};

void Layout(auto& io, VendorTlv& v) {
  io.Field("enterprise", v.enterprise);
  io.Tail("data", v.data);
}

void Layout(auto& io, StatefulCapability& v) {
  io.template Packed<uint32_t>(
      Bits("update", v.update, 0x1), Bits("include_db_version", v.include_db_version, 0x2),
      Bits("instantiation", v.instantiation, 0x4),
      Bits("triggered_resync", v.triggered_resync, 0x8), Bits("delta_sync", v.delta_sync, 0x10),
      Bits("triggered_initial_sync", v.triggered_initial_sync, 0x20), Bits("p2mp", v.p2mp, 0x40),
      Bits("p2mp_update", v.p2mp_update, 0x80),
      Bits("p2mp_instantiation", v.p2mp_instantiation, 0x100), Bits("color", v.color, 0x800),
      Bits("relax", v.relax, 0x4000), OtherFlags(v.other_flags, ~0x49FFU));
}

void Layout(auto& io, SrCapability& v) {
  io.template Packed<uint32_t>(
      Bits("msd", v.msd, 0xFF), Bits("unlimited_msd", v.unlimited_msd, 0x100),
      Bits("resolves_nai", v.resolves_nai, 0x200), Bits("algorithm", v.algorithm, 0x400));
}

void Layout(auto& io, Srv6Msd& v) {
  io.Field("msd_type", v.type);
  io.Field("value", v.value);
}

void Layout(auto& io, Srv6Capability& v) {
  io.template Packed<uint32_t>(Bits("resolves_nai", v.resolves_nai, 0x2),
                               Bits("algorithm", v.algorithm, 0x4));
  io.List("msds", v.msds, Natural{});
}

void Layout(auto& io, PathSetupCapability& v) {
  io.Reserved(3);
  io.template Count<uint8_t>(v.types);
  io.Require(!v.types.empty(), "lists no path setup type");  // RFC 8408 section 3
  io.Items("types", v.types);
  io.Tlvs(v.unknown_tlvs, Tlv{26, "sr", v.sr}, Tlv{27, "srv6", v.srv6});
}

void Layout(auto& io, AssociationRange& v) {
  io.Reserved(2);
  io.Field("association_type", v.type);
  io.Field("first_id", v.first_id);
  io.Field("count", v.count);
}

void Layout(auto& io, MultipathCapability& v) {
  io.Field("max_paths", v.max_paths);
  io.template Packed<uint16_t>(
      Bits("weight", v.weight, 0x1), Bits("opposite_direction", v.opposite_direction, 0x4),
      Bits("forward_class", v.forward_class, 0x8), Bits("composite", v.composite, 0x10));
}

void Layout(auto& io, SrPolicyCapability& v) {
  io.template Packed<uint32_t>(Bits("computation_priority", v.computation_priority, 0x1),
                               Bits("explicit_null", v.explicit_null, 0x2),
                               Bits("invalidation", v.invalidation, 0x4),
                               Bits("stateless", v.stateless, 0x10));
}

// `more` are the rows of the carrying object's own TLVs.
void OpenTlvTable(auto& io, OpenTlvs& v, auto... more) {
  constexpr TlvRules kOnlyOnce{.if_bad = IfBad::kInvalidOpen};  // RFC 8697 sections 4.1.1, 5.1
  // clang-format off
  io.Tlvs(v.unknown_tlvs, more...,
          Tlv{16, "stateful", v.stateful},
          Tlv{23, "db_version", v.db_version},
          Tlv{24, "speaker_entity_id", v.speaker_entity_id},
          Tlv{26, "legacy_sr", v.legacy_sr, Natural{}, kPrivateUse},
          Tlv{34, "path_setup", v.path_setup, Natural{}, {.if_bad = IfBad::kCloseSession}},
          Tlv{35, "association_types", v.association_types, Natural{}, kOnlyOnce},
          Tlv{29, "association_ranges", v.association_ranges, Natural{}, kOnlyOnce},
          Tlv{4, "objective_functions", v.objective_functions},
          Tlv{6, "p2mp_capable", v.p2mp_capable},
          Tlv{36, "auto_bandwidth", v.auto_bandwidth},
          Tlv{60, "multipath", v.multipath},
          Tlv{71, "sr_policy", v.sr_policy},
          Tlv{7, "vendor", v.vendor});
  // clang-format on
}

void Layout(auto& io, RequestOrder& v) {
  io.Field("delete_order", v.delete_order);
  io.Field("setup_order", v.setup_order);
}

struct LspIdentifiersOf {
  Family family;
  void operator()(auto& io, LspIdentifiers& v) const {
    io.Ip("sender", v.sender, family);
    io.Field("lsp_id", v.lsp_id);
    io.Field("tunnel_id", v.tunnel_id);
    io.Ip("extended_tunnel_id", v.extended_tunnel_id, family);
    io.Ip("endpoint", v.endpoint, family);
  }
};

void Layout(auto& io, SidStructure& v) {
  io.Field("locator_block", v.locator_block);
  io.Field("locator_node", v.locator_node);
  io.Field("function", v.function);
  io.Field("argument", v.argument);
}

template <typename Io>
void Layout(Io& io, Binding& v) {
  io.Field("binding_type", v.type);
  io.template Packed<uint8_t>(Bits("remove", v.remove, 0x80));
  io.Reserved(2);
  if constexpr (Io::kFills) v.empty = io.remaining() == 0;
  if (v.empty) return;
  switch (v.type) {
    case BindingType::kLabel:
      io.Label24("label", v.label);
      break;
    case BindingType::kLabelStackEntry:
      io.template Packed<uint32_t>(
          Bits("label", v.label, 0xFFFFF000), Bits("traffic_class", v.traffic_class, 0xE00),
          Bits("bottom_of_stack", v.bottom_of_stack, 0x100), Bits("ttl", v.ttl, 0xFF));
      break;
    case BindingType::kSrv6Sid:
      io.Ip("sid", v.sid, Family::kIpv6);
      break;
    case BindingType::kSrv6SidWithStructure:
      io.Ip("sid", v.sid, Family::kIpv6);
      io.Reserved(2);
      io.Field("behavior", v.behavior);
      Layout(io, v.structure);
      if constexpr (Io::kFills) io.CheckStructure(v.structure);  // RFC 9604 section 4.1
      break;
  }
}

void Layout(auto& io, Invalidation& v) {
  io.template Packed<uint32_t>(Bits("dropping", v.dropping, 0x01000000),
                               Bits("drop_enabled", v.drop_enabled, 0x00010000));
}

void Layout(auto& io, PathModification& v) {
  io.template Packed<uint32_t>(Bits("permanent", v.permanent, 0x2), Bits("force", v.force, 0x1));
}

void Layout(auto& io, SrAlgorithm& v) {
  io.template Packed<uint32_t>(Bits("algorithm", v.algorithm, 0xFF),
                               Bits("strict", v.strict, 0x100));
}

template <typename Io>
void Layout(Io& io, SrPolicyId& v) {
  io.Field("color", v.color);
  bool ipv6 = v.endpoint.is_ipv6();
  if constexpr (Io::kFills) {
    ipv6 = io.remaining() == 16;
    io.Require(ipv6 || io.remaining() == 4, "is neither 8 nor 20 bytes long");
  }
  io.Ip("endpoint", v.endpoint, FamilyOf(ipv6));
}

template <typename Io>
void Layout(Io& io, CandidatePathId& v) {
  io.Field("protocol_origin", v.protocol_origin);
  io.Reserved(3);
  io.Field("originator_asn", v.originator_asn);
  // An IPv4 address sits in the last four of the 16 bytes (RFC 9256 section 2.4).
  if constexpr (Io::kFills) {
    io.Ip("originator", v.originator, Family::kIpv6);
    const ByteView bytes = v.originator.bytes();
    if (bytes.size() == 16 && std::ranges::count(bytes.first(12), 0) == 12) {
      v.originator = Address::FromBytes(bytes.last(4));
    }
  } else {
    if (!v.originator.is_ipv6()) io.Reserved(12);
    io.Ip("originator", v.originator, FamilyOf(v.originator.is_ipv6()));
  }
  io.Field("discriminator", v.discriminator);
}

void Layout(auto& io, PathProtection& v) {
  io.template Packed<uint32_t>(Bits("protection_type", v.protection_type, 0xFC000000),
                               Bits("protecting", v.protecting, 0x1),
                               Bits("secondary", v.secondary, 0x2));
}

void Layout(auto& io, Disjointness& v) {
  io.template Packed<uint32_t>(
      Bits("link", v.link, 0x1), Bits("node", v.node, 0x2), Bits("srlg", v.srlg, 0x4),
      Bits("shortest_path", v.shortest_path, 0x8), Bits("strict", v.strict, 0x10));
}

void Layout(auto& io, OppositePath& v) {
  io.template Packed<uint32_t>(Bits("node_co_routed", v.node_co_routed, 0x1),
                               Bits("link_co_routed", v.link_co_routed, 0x2));
  io.Field("path_id", v.path_id);
}

void Layout(auto& io, ForwardClass& v) {
  io.template Packed<uint32_t>(Bits("forward_class", v.forward_class, 0x7),
                               Bits("from_mpls_tc", v.from_mpls_tc, 0x80000000));
}

// Subobjects, after their type and length. SR and SRv6 are in route_codec.cc.

inline uint8_t TypeOf(const PrefixSubobject& v) { return v.address.is_ipv6() ? 2 : 1; }
void Layout(auto& io, PrefixSubobject& v, uint8_t type) {
  io.Ip("address", v.address, FamilyOf(type == 2));
  io.Field("prefix_length", v.prefix_length);
  io.Field("flags", v.flags);
}

inline uint8_t TypeOf(const LabelSubobject& /*v*/) { return 3; }
void Layout(auto& io, LabelSubobject& v) {
  io.Field("flags", v.flags);
  io.Field("c_type", v.c_type);
  io.Field("label", v.label);
}

inline uint8_t TypeOf(const UnnumberedSubobject& /*v*/) { return 4; }
void Layout(auto& io, UnnumberedSubobject& v) {
  io.Field("flags", v.flags);
  io.Field("attribute", v.attribute);
  io.Ip("router_id", v.router_id, Family::kIpv4);
  io.Field("interface_id", v.interface_id);
}

inline uint8_t TypeOf(const AsNumberSubobject& /*v*/) { return 32; }
void Layout(auto& io, AsNumberSubobject& v) { io.Field("as_number", v.as_number); }

inline uint8_t TypeOf(const ExrsSubobject& /*v*/) { return 33; }
void Layout(auto& io, ExrsSubobject& v) {
  io.Reserved(2);
  io.Tail("exclusions", v.exclusions);
}

inline uint8_t TypeOf(const SrlgSubobject& /*v*/) { return 34; }
void Layout(auto& io, SrlgSubobject& v) {
  io.Field("srlg", v.srlg);
  io.Reserved(1);
  io.Field("attribute", v.attribute);
}

inline uint8_t TypeOf(const SrSubobject& /*v*/) { return 36; }
inline uint8_t TypeOf(const Srv6Subobject& /*v*/) { return 40; }

inline uint8_t TypeOf(const PathKeySubobject& v) { return v.pce_id.is_ipv6() ? 65 : 64; }
void Layout(auto& io, PathKeySubobject& v, uint8_t type) {
  io.Field("path_key", v.path_key);
  io.Ip("pce_id", v.pce_id, FamilyOf(type == 65));
}

inline uint8_t TypeOf(const UnknownSubobject& v) { return v.type; }
void Layout(auto& io, UnknownSubobject& v) { io.Tail("body", v.body); }

inline void Layout(auto& io, Nai& v) {
  using enum NaiType;
  if (v.type == kAbsent) return;
  const Family family =
      FamilyOf(v.type == kIpv6Node || v.type == kIpv6Adjacency || v.type == kLinkLocalAdjacency);
  const bool has_interfaces = v.type == kUnnumberedAdjacency || v.type == kLinkLocalAdjacency;
  io.Ip("local", v.local, family);
  if (v.type == kIpv4Node || v.type == kIpv6Node) return;
  if (has_interfaces) io.Field("local_interface", v.local_interface);
  io.Ip("remote", v.remote, family);
  if (has_interfaces) io.Field("remote_interface", v.remote_interface);
}

}  // namespace pcep::layout
