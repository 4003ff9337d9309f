// Subobjects to Segments.
#include <fmt/format.h>

#include <variant>

#include "agent/translate/route_layout.h"
#include "agent/translate/routes.h"
#include "pcep/wire/codec.h"

namespace pcc {
namespace {

void FromNai(const pcep::Nai& nai, v1::Segment& segment) {
  using enum pcep::NaiType;
  if (nai.type == kAbsent) return;
  v1::Nai& out = *segment.mutable_nai();
  if (nai.type == kIpv4Node || nai.type == kIpv6Node) {
    out.set_node(nai.local.ToString());
    return;
  }
  out.set_local(nai.local.ToString());
  out.set_remote(nai.remote.ToString());
  if (nai.type == kUnnumberedAdjacency || nai.type == kLinkLocalAdjacency) {
    out.set_local_interface(nai.local_interface);
    out.set_remote_interface(nai.remote_interface);
  }
}

// Each operator fills in the segment, or returns what it cannot express.
struct SegmentFiller {
  v1::Segment& out;
  pcep::RouteKind kind;

  bool recorded() const { return kind == pcep::RouteKind::kRro; }
  bool excluded() const { return kind == pcep::RouteKind::kXro; }

  const char* operator()(const pcep::PrefixSubobject& hop) const {
    const size_t full = hop.address.bytes().size() * 8;
    if (hop.prefix_length > full) return "a prefix longer than its address";
    if (excluded() && hop.flags != pcep::exclusion_attributes::kNode) {
      return "an exclusion of an address's interfaces or SRLGs";
    }
    out.set_address(hop.prefix_length == full
                        ? hop.address.ToString()
                        : fmt::format("{}/{}", hop.address.ToString(), hop.prefix_length));
    if (recorded()) out.set_recorded_flags(hop.flags);
    return nullptr;
  }
  const char* operator()(const pcep::LabelSubobject& hop) const {
    if (excluded() || kind == pcep::RouteKind::kIro) return "an RSVP-TE label";
    if (hop.c_type != 1 || hop.label > pcep::kMaxLabel) return "a generalised label";
    if (!recorded() && hop.flags != 0) return "an upstream label";
    out.set_label(hop.label);
    out.set_recorded_flags(hop.flags);
    return nullptr;
  }
  const char* operator()(const pcep::UnnumberedSubobject& hop) const {
    if (excluded() && hop.attribute != pcep::exclusion_attributes::kInterface) {
      return "an exclusion of an unnumbered interface's node or SRLGs";
    }
    out.mutable_unnumbered()->set_router(hop.router_id.ToString());
    out.mutable_unnumbered()->set_interface(hop.interface_id);
    if (recorded()) out.set_recorded_flags(hop.flags);
    return nullptr;
  }
  const char* operator()(const pcep::AsNumberSubobject& hop) const {
    if (recorded()) return "an AS number";
    out.set_as_number(hop.as_number);
    return nullptr;
  }
  const char* operator()(const pcep::ExrsSubobject& /*hop*/) const {
    return "an explicit exclusion (EXRS)";
  }
  const char* operator()(const pcep::SrlgSubobject& hop) const {
    if (!excluded()) return "an SRLG";
    out.set_srlg(hop.srlg);
    return nullptr;
  }
  const char* operator()(const pcep::PathKeySubobject& hop) const {
    out.mutable_path_key()->set_key(hop.path_key);
    out.mutable_path_key()->set_pce(hop.pce_id.ToString());
    return nullptr;
  }
  const char* operator()(const pcep::SrSubobject& hop) const {
    if (excluded()) return "an SR-MPLS segment";
    if (hop.sid && hop.is_label) {
      out.set_label(*hop.sid >> 12);
      if (hop.has_label_fields) {
        out.set_traffic_class(*hop.sid >> 9 & 7);
        out.set_ttl(*hop.sid & 0xFF);
      }
    } else if (hop.sid) {
      out.set_index(*hop.sid);
    }
    // See RouteAdaptation::needed_nai.
    const bool names_nothing = hop.nai.type == pcep::NaiType::kIpv4Node && hop.nai.local.is_zero();
    if (!hop.sid || !names_nothing) FromNai(hop.nai, out);
    if (hop.algorithm) out.set_algorithm(*hop.algorithm);
    return nullptr;
  }
  const char* operator()(const pcep::Srv6Subobject& hop) const {
    if (excluded()) return "an SRv6 segment";
    if (hop.sid.is_set()) {
      out.set_sid(hop.sid.ToString());
      if (hop.structure) FromSidStructure(*hop.structure, *out.mutable_structure());
    }
    out.set_behavior(hop.behavior);
    out.set_verify(hop.verify);
    FromNai(hop.nai, out);
    if (hop.algorithm) out.set_algorithm(*hop.algorithm);
    return nullptr;
  }
  const char* operator()(const pcep::UnknownSubobject& /*hop*/) const {
    return "a subobject of unknown type";
  }
};

bool DecodePlainLabels(std::string_view route, Segments& out) {
  if (route.size() % route_layout::kPlainLabelSize != 0) return false;
  pcep::Reader reader(ViewBytes(route));
  while (!reader.empty()) {
    const auto hop = reader.Read<uint64_t>();
    if (hop >> 32 != route_layout::kPlainLabelHead) return false;
    out.Add()->set_label(static_cast<uint32_t>(hop) >> 12);
  }
  return true;
}

}  // namespace

std::expected<void, pcep::Error> ToSegments(std::span<const pcep::Subobject> subobjects,
                                            pcep::RouteKind kind, Segments* out) {
  out->Clear();
  for (const pcep::Subobject& subobject : subobjects) {
    v1::Segment& segment = *out->Add();
    segment.set_loose(std::visit([](const auto& hop) { return hop.loose; }, subobject));
    if (const auto* unknown = std::get_if<pcep::UnknownSubobject>(&subobject)) {
      return UnusableParameter(
          fmt::format("hop {} is a subobject of unknown type {}", out->size(), unknown->type));
    }
    if (const char* what = std::visit(SegmentFiller{segment, kind}, subobject)) {
      return UnusableParameter(
          fmt::format("hop {} is {}, which is not supported there", out->size(), what));
    }
  }
  return {};
}

std::expected<void, pcep::Error> ToSegments(std::string_view route, pcep::RouteKind kind,
                                            Segments* out) {
  out->Clear();
  if (kind != pcep::RouteKind::kXro && DecodePlainLabels(route, *out)) return {};
  const auto subobjects = pcep::DecodeSubobjects(ViewBytes(route), kind);
  if (!subobjects) return std::unexpected(subobjects.error());
  return ToSegments(*subobjects, kind, out);
}

v1::SetupType ImpliedSetupType(std::span<const pcep::Subobject> subobjects) {
  if (subobjects.empty()) return v1::SETUP_TYPE_UNSPECIFIED;
  if (std::holds_alternative<pcep::SrSubobject>(subobjects[0])) return v1::SETUP_TYPE_SR_MPLS;
  if (std::holds_alternative<pcep::Srv6Subobject>(subobjects[0])) return v1::SETUP_TYPE_SRV6;
  return v1::SETUP_TYPE_RSVP_TE;
}

}  // namespace pcc
