// The wire format of each object's body. The RFC sections are in objects.h; the vocabulary is in
// layout.h. A struct that stands for several object types has a TypeOf(), a kTypes range, and a
// Layout() that takes the type.
#pragma once

#include <algorithm>
#include <utility>

#include "pcep/wire/layout.h"
#include "pcep/wire/objects.h"
#include "pcep/wire/tlv_layouts.h"

namespace pcep::layout {

struct TypeRange {
  uint8_t first;
  uint8_t last;
};

// clang-format off
template <typename T> inline constexpr TypeRange kTypes{1, 1};
template <> inline constexpr TypeRange kTypes<EndPoints>{1, 2};
template <> inline constexpr TypeRange kTypes<P2mpEndPoints>{3, 4};
template <> inline constexpr TypeRange kTypes<GeneralizedEndPoints>{5, 5};
template <> inline constexpr TypeRange kTypes<Bandwidth>{1, 2};
template <> inline constexpr TypeRange kTypes<GeneralizedBandwidth>{3, 4};
template <> inline constexpr TypeRange kTypes<GeneralizedLoadBalancing>{2, 2};
template <> inline constexpr TypeRange kTypes<PccIdReq>{1, 2};
template <> inline constexpr TypeRange kTypes<PceId>{1, 2};
template <> inline constexpr TypeRange kTypes<UnreachDestination>{1, 2};
template <> inline constexpr TypeRange kTypes<Bnc>{1, 2};
template <> inline constexpr TypeRange kTypes<Association>{1, 2};
// clang-format on

template <typename T>
  requires(kTypes<T>.first == kTypes<T>.last && requires { T::kClass; })
uint8_t TypeOf(const T& /*o*/) {
  return kTypes<T>.first;
}
inline uint8_t TypeOf(const EndPoints& o) {
  return o.source.is_ipv6() || o.destination.is_ipv6() ? 2 : 1;
}
inline uint8_t TypeOf(const P2mpEndPoints& o) { return o.source.is_ipv6() ? 4 : 3; }
inline uint8_t TypeOf(const Bandwidth& o) { return o.existing ? 2 : 1; }
inline uint8_t TypeOf(const GeneralizedBandwidth& o) { return o.existing ? 4 : 3; }
inline uint8_t TypeOf(const PccIdReq& o) { return o.address.is_ipv6() ? 2 : 1; }
inline uint8_t TypeOf(const PceId& o) { return o.address.is_ipv6() ? 2 : 1; }
inline uint8_t TypeOf(const UnreachDestination& o) {
  return std::ranges::any_of(o.destinations, &Address::is_ipv6) ? 2 : 1;
}
inline uint8_t TypeOf(const Bnc& o) { return o.non_branch ? 2 : 1; }
inline uint8_t TypeOf(const Association& o) { return o.source.is_ipv6() ? 2 : 1; }
inline uint8_t TypeOf(const UnknownObject& o) { return o.object_type; }

template <typename T>
ObjectClass ClassOf(const T& /*o*/) {
  return T::kClass;
}
inline ObjectClass ClassOf(const UnknownObject& o) { return o.object_class; }

struct IpOf {
  Family family;
  void operator()(auto& io, Address& address) const { io.Ip("", address, family); }
};

void Layout(auto& io, UnknownObject& o) { io.Tail("body", o.body); }

void Layout(auto& io, Open& o) {
  io.template Packed<uint8_t>(Bits("version", o.version, 0xE0), Bits("flags", o.flags, 0x1F));
  io.Field("keepalive", o.keepalive);
  io.Field("dead_timer", o.dead_timer);
  io.Field("session_id", o.session_id);
  OpenTlvTable(io, o.tlvs);
}

void Layout(auto& io, Rp& o) {
  io.template Packed<uint32_t>(
      Bits("priority", o.priority, 0x7), Bits("reoptimization", o.reoptimization, 0x8),
      Bits("bidirectional", o.bidirectional, 0x10), Bits("loose", o.loose, 0x20),
      Bits("vspt", o.vspt, 0x40),
      Bits("supply_objective_function", o.supply_objective_function, 0x80),
      Bits("path_key", o.path_key, 0x100), Bits("report_order", o.report_order, 0x200),
      Bits("make_before_break", o.make_before_break, 0x400),
      Bits("ero_compression", o.ero_compression, 0x800), Bits("p2mp", o.p2mp, 0x1000),
      Bits("fragmented", o.fragmented, 0x2000), OtherFlags(o.other_flags, ~0x3FFFU));
  io.Field("request_id", o.request_id);
  io.Tlvs(o.unknown_tlvs, Tlv{28, "path_setup_type", o.path_setup_type, kLastByteOfWord},
          Tlv{5, "order", o.order}, Tlv{7, "vendor", o.vendor});
}

void Layout(auto& io, NoPath& o) {
  io.Field("nature", o.nature);
  io.template Packed<uint16_t>(Bits("unsatisfied_constraints", o.unsatisfied_constraints, 0x8000));
  io.Reserved(1);
  io.Tlvs(
      o.unknown_tlvs, Tlv{1, "vector", o.vector},
      Tlv{60, "vector", o.vector, Natural{}, {.if_bad = IfBad::kTreatAsUnknown, .send = false}});
}

void Layout(auto& io, EndPoints& o, uint8_t type) {
  io.Ip("source", o.source, FamilyOf(type == 2));
  io.Ip("destination", o.destination, FamilyOf(type == 2));
}

void Layout(auto& io, P2mpEndPoints& o, uint8_t type) {
  io.Field("leaf_type", o.leaf_type);
  io.Ip("source", o.source, FamilyOf(type == 4));
  io.List("destinations", o.destinations, IpOf{FamilyOf(type == 4)});
}

void Layout(auto& io, GeneralizedEndPoints& o) {
  io.Reserved(3);
  io.Field("endpoint_type", o.endpoint_type);
  io.Tlvs(o.tlvs);
}

template <typename Io>
void Layout(Io& io, Bandwidth& o, uint8_t type) {
  if constexpr (Io::kFills) o.existing = type == 2;
  io.Field("bytes_per_second", o.bytes_per_second);
}

template <typename Io>
void Layout(Io& io, GeneralizedBandwidth& o, uint8_t type) {
  if constexpr (Io::kFills) o.existing = type == 4;
  io.template Count<uint16_t>(o.spec);
  io.template Count<uint16_t>(o.reverse_spec);
  io.Field("spec_type", o.spec_type);
  io.Reserved(3);
  io.Items("spec", o.spec);
  io.Items("reverse_spec", o.reverse_spec);
  io.Tlvs(o.unknown_tlvs);
}

void Layout(auto& io, Metric& o) {
  io.template Packed<uint32_t>(Bits("metric_type", o.type, 0xFF), Bits("bound", o.bound, 0x100),
                               Bits("computed", o.computed, 0x200));
  io.Field("value", o.value);
}

void Layout(auto& io, Ero& o) { io.Route(o.subobjects, RouteKind::kEro); }
void Layout(auto& io, Rro& o) { io.Route(o.subobjects, RouteKind::kRro); }
void Layout(auto& io, Iro& o) { io.Route(o.subobjects, RouteKind::kIro); }
void Layout(auto& io, Sero& o) { io.Route(o.subobjects, RouteKind::kEro); }
void Layout(auto& io, Srro& o) { io.Route(o.subobjects, RouteKind::kRro); }
void Layout(auto& io, PathKey& o) { io.Route(o.subobjects, RouteKind::kEro); }

void Layout(auto& io, Xro& o) {
  io.template Packed<uint32_t>(Bits("fail", o.fail, 0x1));
  io.Route(o.subobjects, RouteKind::kXro);
}

template <typename Io>
void Layout(Io& io, Bnc& o, uint8_t type) {
  if constexpr (Io::kFills) o.non_branch = type == 2;
  io.Route(o.subobjects, RouteKind::kIro);
}

void Layout(auto& io, Lspa& o) {
  io.Field("exclude_any", o.exclude_any);
  io.Field("include_any", o.include_any);
  io.Field("include_all", o.include_all);
  io.Field("setup_priority", o.setup_priority);
  io.Field("holding_priority", o.holding_priority);
  io.template Packed<uint8_t>(Bits("local_protection", o.local_protection, 0x1),
                              Bits("enforce_protection", o.enforce_protection, 0x2));
  io.Reserved(1);
  io.Tlvs(o.unknown_tlvs, Tlv{37, "auto_bandwidth", o.auto_bandwidth},
          Tlv{66, "sr_algorithm", o.sr_algorithm},
          Tlv{72, "path_modification", o.path_modification});
}

void Layout(auto& io, Svec& o) {
  io.template Packed<uint32_t>(Bits("link_diverse", o.link_diverse, 0x1),
                               Bits("node_diverse", o.node_diverse, 0x2),
                               Bits("srlg_diverse", o.srlg_diverse, 0x4),
                               Bits("link_direction_diverse", o.link_direction_diverse, 0x8),
                               Bits("partial_path_diverse", o.partial_path_diverse, 0x10),
                               Bits("domain_diverse", o.domain_diverse, 0x20));
  io.List("request_ids", o.request_ids, Natural{});
}

void Layout(auto& io, Notification& o) {
  io.Reserved(2);
  io.Field("notification_type", o.code.type);
  io.Field("notification_value", o.code.value);
  OpenTlvTable(io, o.tlvs, Tlv{2, "overload_duration", o.overload_duration});
}

void Layout(auto& io, PcepError& o) {
  io.Reserved(2);
  io.Field("error_type", o.code.type);
  io.Field("error_value", o.code.value);
  io.Tlvs(o.unknown_tlvs, Tlv{3, "missing_requests", o.missing_requests});
}

void Layout(auto& io, LoadBalancing& o) {
  io.Reserved(3);
  io.Field("max_lsps", o.max_lsps);
  io.Field("min_bandwidth", o.min_bandwidth);
}

void Layout(auto& io, GeneralizedLoadBalancing& o) {
  io.template Count<uint16_t>(o.spec);
  io.template Count<uint16_t>(o.reverse_spec);
  io.Field("spec_type", o.spec_type);
  io.Field("max_lsps", o.max_lsps);
  io.Reserved(2);
  io.Items("spec", o.spec);
  io.Items("reverse_spec", o.reverse_spec);
  io.Tlvs(o.unknown_tlvs);
}

void Layout(auto& io, Close& o) {
  io.Reserved(3);
  io.Field("reason", o.reason);
  io.Tlvs(o.unknown_tlvs);
}

void Layout(auto& io, Monitoring& o) {
  io.template Packed<uint32_t>(Bits("liveness", o.liveness, 0x1), Bits("general", o.general, 0x2),
                               Bits("processing_time", o.processing_time, 0x4),
                               Bits("overload", o.overload, 0x8),
                               Bits("incomplete", o.incomplete, 0x10));
  io.Field("monitoring_id", o.monitoring_id);
  io.Tlvs(o.unknown_tlvs);
}

void Layout(auto& io, PccIdReq& o, uint8_t type) {
  io.Ip("address", o.address, FamilyOf(type == 2));
}

void Layout(auto& io, PceId& o, uint8_t type) { io.Ip("address", o.address, FamilyOf(type == 2)); }

void Layout(auto& io, ObjectiveFunction& o) {
  io.Field("code", o.code);
  io.Reserved(2);
  io.Tlvs(o.unknown_tlvs);
}

void Layout(auto& io, ClassType& o) {
  io.template Packed<uint32_t>(Bits("class_type", o.class_type, 0x7));
}

void Layout(auto& io, GlobalConstraints& o) {
  io.Field("max_hops", o.max_hops);
  io.Field("max_utilization", o.max_utilization);
  io.Field("min_utilization", o.min_utilization);
  io.Field("overbooking", o.overbooking);
  io.Tlvs(o.unknown_tlvs);
}

void Layout(auto& io, ProcTime& o) {
  io.template Packed<uint32_t>(Bits("estimated", o.estimated, 0x1));
  io.Field("current", o.current);
  io.Field("min", o.min);
  io.Field("max", o.max);
  io.Field("average", o.average);
  io.Field("variance", o.variance);
}

void Layout(auto& io, Overload& o) {
  io.Reserved(2);
  io.Field("duration", o.duration);
}

void Layout(auto& io, UnreachDestination& o, uint8_t type) {
  io.List("destinations", o.destinations, IpOf{FamilyOf(type == 2)});
}

void Layout(auto& io, Lsp& o) {
  io.template Packed<uint32_t>(
      Bits("plsp_id", o.plsp_id, 0xFFFFF000), Bits("delegate", o.delegate, 0x1),
      Bits("sync", o.sync, 0x2), Bits("remove", o.remove, 0x4),
      Bits("administrative", o.administrative, 0x8), Bits("operational", o.operational, 0x70),
      Bits("create", o.create, 0x80), Bits("p2mp", o.p2mp, 0x100),
      Bits("fragmented", o.fragmented, 0x200), Bits("ero_compression", o.ero_compression, 0x400),
      Bits("pce_allocation", o.pce_allocation, 0x800));
  const bool ipv6 =
      o.identifiers && (o.identifiers->sender.is_ipv6() || o.identifiers->endpoint.is_ipv6());
  // clang-format off
  io.Tlvs(o.unknown_tlvs,
          Tlv{17, "symbolic_name", o.symbolic_name},
          Tlv{18, "identifiers", o.identifiers, LspIdentifiersOf{Family::kIpv4}, {.send = !ipv6}},
          Tlv{19, "identifiers", o.identifiers, LspIdentifiersOf{Family::kIpv6}, {.send = ipv6}},
          Tlv{20, "error_code", o.error_code},
          Tlv{21, "rsvp_error_spec", o.rsvp_error_spec},
          Tlv{23, "db_version", o.db_version},
          Tlv{24, "speaker_entity_id", o.speaker_entity_id},
          Tlv{55, "bindings", o.bindings, Natural{}, {.if_bad = IfBad::kRefuseRequest}},
          Tlv{60, "multipath", o.multipath},
          Tlv{64, "extended_flags", o.extended_flags},
          Tlv{67, "color", o.color},
          Tlv{68, "computation_priority", o.computation_priority, kFirstByteOfWord},
          Tlv{69, "explicit_null_policy", o.explicit_null_policy, kFirstByteOfWord},
          Tlv{70, "invalidation", o.invalidation},
          Tlv{65505, "cisco_binding_label", o.cisco_binding_label, kCiscoBindingLabel, kPrivateUse},
          Tlv{7, "vendor", o.vendor});
  // clang-format on
}

void Layout(auto& io, Srp& o) {
  io.template Packed<uint32_t>(Bits("remove", o.remove, 0x1),
                               Bits("control_request", o.control_request, 0x2));
  io.Field("srp_id", o.srp_id);
  io.Tlvs(o.unknown_tlvs, Tlv{28, "path_setup_type", o.path_setup_type, kLastByteOfWord},
          Tlv{7, "vendor", o.vendor});
}

void Layout(auto& io, VendorInformation& o) {
  io.Field("enterprise", o.enterprise);
  io.Tail("data", o.data);
}

void Layout(auto& io, BandwidthUtilization& o) {
  io.Reserved(3);
  io.Field("utilization_type", o.type);
  io.Field("percent", o.percent);
}

void Layout(auto& io, InterLayer& o) {
  io.template Packed<uint32_t>(Bits("inter_layer", o.inter_layer, 0x1),
                               Bits("multi_layer", o.multi_layer, 0x2),
                               Bits("triggered_signaling", o.triggered_signaling, 0x4));
}

void Layout(auto& io, Layer& v) {
  io.Field("encoding", v.encoding);
  io.Field("switching_type", v.switching_type);
  io.template Packed<uint16_t>(Bits("include", v.include, 0x1));
}

void Layout(auto& io, SwitchLayer& o) { io.List("layers", o.layers, Natural{}); }

void Layout(auto& io, ReqAdapCap& o) {
  io.Field("switching_capability", o.switching_capability);
  io.Field("encoding", o.encoding);
  io.Reserved(2);
}

void Layout(auto& io, ServerIndication& o) {
  io.Field("switching_capability", o.switching_capability);
  io.Field("encoding", o.encoding);
  io.Reserved(2);
  io.Tlvs(o.unknown_tlvs);
}

void Layout(auto& io, Association& o, uint8_t type) {
  io.template Packed<uint32_t>(Bits("remove", o.remove, 0x1));
  io.Field("association_type", o.type);
  io.Field("association_id", o.id);
  io.Ip("source", o.source, FamilyOf(type == 2));
  const TlvRules policy{IfBad::kTreatAsUnknown, o.type == association_types::kSrPolicy};
  const TlvRules juniper{IfBad::kTreatAsUnknown, o.type == association_types::kJuniperSrPolicy};
  // clang-format off
  io.Tlvs(o.unknown_tlvs,
          Tlv{30, "global_source", o.global_source},
          Tlv{31, "policy_id", o.policy_id, Natural{}, policy},
          Tlv{31, "extended_id", o.extended_id},
          Tlv{38, "path_protection", o.path_protection},
          Tlv{46, "disjointness", o.disjointness},
          Tlv{47, "disjointness_status", o.disjointness_status},
          Tlv{48, "policy_parameters", o.policy_parameters},
          Tlv{56, "policy_name", o.policy_name},
          Tlv{57, "candidate_path_id", o.candidate_path_id},
          Tlv{58, "candidate_path_name", o.candidate_path_name},
          Tlv{59, "preference", o.preference},
          Tlv{65507, "juniper_policy_id", o.juniper_policy_id, Natural{}, juniper},
          Tlv{65508, "juniper_candidate_path_id", o.juniper_candidate_path_id, Natural{}, juniper},
          Tlv{65509, "juniper_preference", o.juniper_preference, Natural{}, juniper},
          Tlv{7, "vendor", o.vendor});
  // clang-format on
}

void Layout(auto& io, S2ls& o) {
  io.template Packed<uint32_t>(Bits("operational", o.operational, 0x7));
  io.Tlvs(o.unknown_tlvs);
}

void Layout(auto& io, PathAttrib& o) {
  io.template Packed<uint32_t>(Bits("operational", o.operational, 0x7),
                               Bits("reverse", o.reverse, 0x8));
  io.Field("path_id", o.path_id);
  io.Tlvs(o.unknown_tlvs, Tlv{61, "weight", o.weight}, Tlv{63, "opposite_paths", o.opposite_paths},
          Tlv{67, "color", o.color}, Tlv{76, "forward_class", o.forward_class});
}

// Lays out an object or subobject whose type on the wire is `type`.
template <typename Io, typename T>
void LayoutAs(Io& io, T& value, uint8_t type) {
  if constexpr (requires { Layout(io, value, type); }) {
    Layout(io, value, type);
  } else {
    Layout(io, value);
  }
}

}  // namespace pcep::layout
