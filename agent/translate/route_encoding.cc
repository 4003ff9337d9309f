// Segments to subobjects, with every check.
#include <fmt/format.h>

#include <bit>
#include <charconv>
#include <utility>

#include "agent/model/try.h"
#include "agent/translate/route_layout.h"
#include "agent/translate/routes.h"
#include "pcep/wire/codec.h"
#include "proto/compat.h"

namespace pcc {
namespace {

using pcep::RouteKind;
using HopResult = std::expected<pcep::Subobject, FieldError>;

constexpr uint32_t kImplicitNull = 3;

// The fields of a Segment beside its kind, as bits, so that each kind can say which it takes.
enum SegmentExtra : uint32_t {
  kExtraNai = 1 << 0,
  kExtraLoose = 1 << 1,
  kExtraAlgorithm = 1 << 2,
  kExtraBehavior = 1 << 3,
  kExtraStructure = 1 << 4,
  kExtraVerify = 1 << 5,
  kExtraTrafficClass = 1 << 6,
  kExtraTtl = 1 << 7,
  kExtraRecordedFlags = 1 << 8,
};
constexpr const char* kExtraNames[] = {"nai",           "loose",     "algorithm",
                                       "behavior",      "structure", "verify",
                                       "traffic_class", "ttl",       "recorded_flags"};

uint32_t ExtrasOf(const v1::Segment& segment) {
  uint32_t extras = 0;
  if (segment.has_nai()) extras |= kExtraNai;
  if (segment.loose()) extras |= kExtraLoose;
  if (segment.has_algorithm()) extras |= kExtraAlgorithm;
  if (segment.behavior() != 0) extras |= kExtraBehavior;
  if (segment.has_structure()) extras |= kExtraStructure;
  if (segment.verify()) extras |= kExtraVerify;
  if (segment.has_traffic_class()) extras |= kExtraTrafficClass;
  if (segment.has_ttl()) extras |= kExtraTtl;
  if (segment.recorded_flags() != 0) extras |= kExtraRecordedFlags;
  return extras;
}

std::expected<void, FieldError> AllowExtras(const v1::Segment& segment, uint32_t allowed,
                                            RouteKind kind, std::string_view what) {
  if (kind == RouteKind::kRro && segment.loose()) {
    return BadField("loose", "a recorded hop cannot be loose");
  }
  const uint32_t stray = ExtrasOf(segment) & ~allowed;
  if (stray == 0) return {};
  return BadField(kExtraNames[std::countr_zero(stray)], fmt::format("does not apply to {}", what));
}

std::unexpected<FieldError> WrongKind(const v1::Segment& segment, std::string_view where) {
  if (segment.kind_case() == v1::Segment::KIND_NOT_SET) {
    return BadField("", segment.has_nai() ? fmt::format("a NAI cannot be used in {}", where)
                                          : "the segment is empty");
  }
  return BadField(
      std::string(NameOf(*v1::Segment::descriptor()->FindFieldByNumber(segment.kind_case()))),
      fmt::format("cannot be used in {}", where));
}

// RFC 8664 section 4.3.2.
std::expected<pcep::Nai, FieldError> ToNai(const v1::Nai& nai) {
  const bool interfaces = nai.has_local_interface() || nai.has_remote_interface();
  if (!nai.node().empty()) {
    if (interfaces || !nai.local().empty() || !nai.remote().empty()) {
      return BadField("nai", "give a node or an adjacency, not both");
    }
    const auto node = ParseAddressField("nai.node", nai.node());
    if (!node) return std::unexpected(node.error());
    return pcep::Nai{.type = node->is_ipv4() ? pcep::NaiType::kIpv4Node : pcep::NaiType::kIpv6Node,
                     .local = *node};
  }
  if (nai.local().empty() && nai.remote().empty()) {
    return BadField("nai", "needs node, or local and remote");
  }
  const auto local = ParseAddressField("nai.local", nai.local());
  if (!local) return std::unexpected(local.error());
  const auto remote = ParseAddressField("nai.remote", nai.remote());
  if (!remote) return std::unexpected(remote.error());
  if (local->family() != remote->family()) {
    return BadField("nai.remote", "is not in the family of the local address");
  }
  if (nai.has_local_interface() != nai.has_remote_interface()) {
    return BadField("nai", "needs both local_interface and remote_interface, or neither");
  }
  using enum pcep::NaiType;
  return pcep::Nai{.type = local->is_ipv4() ? (interfaces ? kUnnumberedAdjacency : kIpv4Adjacency)
                                            : (interfaces ? kLinkLocalAdjacency : kIpv6Adjacency),
                   .local = *local,
                   .remote = *remote,
                   .local_interface = nai.local_interface(),
                   .remote_interface = nai.remote_interface()};
}

// What SR-MPLS and SRv6 hops have in common.
template <typename Hop>
std::expected<void, FieldError> FillSrHop(const v1::Segment& segment, Hop& hop) {
  hop.loose = segment.loose();
  if (segment.has_algorithm()) {
    PCC_RETURN_IF_ERROR(CheckAtMost("algorithm", segment.algorithm(), UINT8_MAX));
    hop.algorithm = segment.algorithm();
  }
  if (segment.has_nai()) {
    const auto nai = ToNai(segment.nai());
    if (!nai) return std::unexpected(nai.error());
    hop.nai = *nai;
  }
  return {};
}

bool IsNaiOnly(const v1::Segment& segment) {
  return segment.kind_case() == v1::Segment::KIND_NOT_SET && segment.has_nai();
}

HopResult ToSrHop(const v1::Segment& segment, RouteKind kind, bool last) {
  constexpr uint32_t kCommon = kExtraNai | kExtraLoose | kExtraAlgorithm;
  pcep::SrSubobject hop;
  if (segment.has_label()) {
    PCC_RETURN_IF_ERROR(
        AllowExtras(segment, kCommon | kExtraTrafficClass | kExtraTtl, kind, "an SR-MPLS label"));
    PCC_RETURN_IF_ERROR(CheckAtMost("label", segment.label(), pcep::kMaxLabel));
    // RFC 8664 section 5.2.1.
    if (segment.label() == kImplicitNull) {
      return BadField("label", "3 is the implicit null label, which cannot be pushed");
    }
    hop = pcep::SrSubobject::FromLabel(segment.label());
    if (segment.has_traffic_class() != segment.has_ttl()) {
      return BadField(segment.has_ttl() ? "traffic_class" : "ttl",
                      "traffic_class and ttl go together");
    }
    if (segment.has_ttl()) {
      PCC_RETURN_IF_ERROR(CheckAtMost("traffic_class", segment.traffic_class(), 7));
      PCC_RETURN_IF_ERROR(CheckAtMost("ttl", segment.ttl(), UINT8_MAX));
      hop.has_label_fields = true;
      *hop.sid |= segment.traffic_class() << 9 | (last ? 0x100U : 0U) | segment.ttl();
    }
  } else if (segment.has_index() || IsNaiOnly(segment)) {
    PCC_RETURN_IF_ERROR(AllowExtras(segment, kCommon, kind, "an SR-MPLS index or NAI"));
    if (segment.has_index()) hop.sid = segment.index();
  } else {
    return WrongKind(segment, "an SR-MPLS path");
  }
  PCC_RETURN_IF_ERROR(FillSrHop(segment, hop));
  return hop;
}

HopResult ToSrv6Hop(const v1::Segment& segment, RouteKind kind) {
  if (!segment.has_sid() && !IsNaiOnly(segment)) return WrongKind(segment, "an SRv6 path");
  PCC_RETURN_IF_ERROR(AllowExtras(
      segment,
      kExtraNai | kExtraLoose | kExtraAlgorithm | kExtraBehavior | kExtraStructure | kExtraVerify,
      kind, "an SRv6 segment"));
  PCC_RETURN_IF_ERROR(CheckAtMost("behavior", segment.behavior(), UINT16_MAX));
  pcep::Srv6Subobject hop{.behavior = static_cast<uint16_t>(segment.behavior()),
                          .verify = segment.verify()};
  if (segment.has_sid()) {
    const auto sid = pcep::Address::Parse(segment.sid());
    if (!sid || !sid->is_ipv6()) {
      return BadField("sid", QuoteText(segment.sid()) + " is not an IPv6 address");
    }
    hop.sid = *sid;
  }
  if (segment.has_structure()) {
    // RFC 9603 section 4.3.1: T is ignored where there is no SID.
    if (!segment.has_sid()) return BadField("structure", "needs a sid");
    const auto structure = ToSidStructure(segment.structure());
    if (!structure) return std::unexpected(structure.error());
    hop.structure = *structure;
  }
  PCC_RETURN_IF_ERROR(FillSrHop(segment, hop));
  if (segment.has_nai() && !hop.nai.local.is_ipv6()) {
    return BadField("nai", "an SRv6 segment takes IPv6 addresses only");
  }
  return hop;
}

HopResult ToPrefixHop(const v1::Segment& segment, RouteKind kind) {
  const std::string_view text = segment.address();
  const size_t slash = text.find('/');
  const auto address = ParseAddressField("address", text.substr(0, slash));
  if (!address) return std::unexpected(address.error());
  const size_t full = address->bytes().size() * 8;
  size_t length = full;
  if (slash != std::string_view::npos) {
    const char* end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(text.data() + slash + 1, end, length);
    if (error != std::errc() || stop != end || length > full) {
      return BadField("address", fmt::format("the prefix length of {} must be from 0 to {}",
                                             QuoteText(text), full));
    }
  }
  return pcep::PrefixSubobject{.loose = segment.loose(),
                               .address = *address,
                               .prefix_length = static_cast<uint8_t>(length),
                               .flags = kind == RouteKind::kXro
                                            ? pcep::exclusion_attributes::kNode
                                            : static_cast<uint8_t>(segment.recorded_flags())};
}

// The hops of RFC 3209, 3477, 5520 and 5521.
HopResult ToClassicHop(const v1::Segment& segment, RouteKind kind) {
  const bool recorded = kind == RouteKind::kRro;
  const char* where = recorded                  ? "a recorded RSVP-TE route"
                      : kind == RouteKind::kEro ? "an RSVP-TE path"
                      : kind == RouteKind::kIro ? "an inclusion"
                                                : "an exclusion";
  const bool fits = segment.has_address() || segment.has_unnumbered() || segment.has_path_key() ||
                    (segment.has_as_number() && !recorded) ||
                    (segment.has_srlg() && kind == RouteKind::kXro) ||
                    (segment.has_label() && kind != RouteKind::kXro);
  if (!fits) return WrongKind(segment, where);
  const bool has_flags = recorded && !segment.has_path_key();
  PCC_RETURN_IF_ERROR(AllowExtras(segment, has_flags ? kExtraRecordedFlags : kExtraLoose, kind,
                                  fmt::format("this hop of {}", where)));
  PCC_RETURN_IF_ERROR(CheckAtMost("recorded_flags", segment.recorded_flags(), UINT8_MAX));
  const auto flags = static_cast<uint8_t>(segment.recorded_flags());
  const bool loose = segment.loose();

  if (segment.has_address()) return ToPrefixHop(segment, kind);
  if (segment.has_srlg()) return pcep::SrlgSubobject{.loose = loose, .srlg = segment.srlg()};
  if (segment.has_label()) {
    PCC_RETURN_IF_ERROR(CheckAtMost("label", segment.label(), pcep::kMaxLabel));
    return pcep::LabelSubobject{.loose = loose, .flags = flags, .label = segment.label()};
  }
  if (segment.has_as_number()) {
    PCC_RETURN_IF_ERROR(CheckAtMost("as_number", segment.as_number(), UINT16_MAX));
    return pcep::AsNumberSubobject{.loose = loose,
                                   .as_number = static_cast<uint16_t>(segment.as_number())};
  }
  if (segment.has_unnumbered()) {
    const auto router = ParseAddressField("unnumbered.router", segment.unnumbered().router());
    if (!router) return std::unexpected(router.error());
    if (!router->is_ipv4()) return BadField("unnumbered.router", "a router id is an IPv4 address");
    return pcep::UnnumberedSubobject{.loose = loose,
                                     .router_id = *router,
                                     .interface_id = segment.unnumbered().interface(),
                                     .flags = flags};
  }
  PCC_RETURN_IF_ERROR(CheckAtMost("path_key.key", segment.path_key().key(), UINT16_MAX));
  const auto pce = ParseAddressField("path_key.pce", segment.path_key().pce());
  if (!pce) return std::unexpected(pce.error());
  return pcep::PathKeySubobject{
      .loose = loose, .path_key = static_cast<uint16_t>(segment.path_key().key()), .pce_id = *pce};
}

// An IRO holds any explicit hop (RFC 7896), so there each segment's kind decides.
v1::SetupType HopFamily(const v1::Segment& segment, v1::SetupType setup_type, RouteKind kind) {
  if (kind == RouteKind::kEro || kind == RouteKind::kRro) return setup_type;
  if (kind == RouteKind::kXro) return v1::SETUP_TYPE_RSVP_TE;
  if (segment.has_sid()) return v1::SETUP_TYPE_SRV6;
  const bool sr = segment.has_label() || segment.has_index() || IsNaiOnly(segment);
  return sr ? v1::SETUP_TYPE_SR_MPLS : v1::SETUP_TYPE_RSVP_TE;
}

HopResult ToHop(const Segments& segments, int index, v1::SetupType setup_type, RouteKind kind) {
  const v1::Segment& segment = segments[index];
  switch (HopFamily(segment, setup_type, kind)) {
    case v1::SETUP_TYPE_SR_MPLS: {
      auto hop = ToSrHop(segment, kind, index + 1 == segments.size());
      // RFC 8664 section 5.2.1.
      if (hop && kind != RouteKind::kIro && segment.kind_case() != segments[0].kind_case()) {
        return BadField("", "labels, indexes and segments with only a NAI cannot be mixed");
      }
      return hop;
    }
    case v1::SETUP_TYPE_SRV6:
      return ToSrv6Hop(segment, kind);
    case v1::SETUP_TYPE_RSVP_TE:
      return ToClassicHop(segment, kind);
    default:
      return BadField("", "the setup type is unknown");
  }
}

bool EncodePlainLabels(const Segments& segments, std::string& out) {
  out.resize(segments.size() * route_layout::kPlainLabelSize);
  char* next = out.data();
  for (const v1::Segment& segment : segments) {
    const uint32_t label = segment.label();
    if (!segment.has_label() || ExtrasOf(segment) != 0 || label > pcep::kMaxLabel ||
        label == kImplicitNull) {
      return false;
    }
    route_layout::PutPlainLabel(label, next);
    next += route_layout::kPlainLabelSize;
  }
  return true;
}

}  // namespace

std::expected<std::vector<pcep::Subobject>, FieldError> ToSubobjects(const Segments& segments,
                                                                     v1::SetupType setup_type,
                                                                     RouteKind kind) {
  std::vector<pcep::Subobject> hops;
  hops.reserve(segments.size());
  for (int i = 0; i < segments.size(); ++i) {
    auto hop = ToHop(segments, i, setup_type, kind);
    if (!hop) return Within(Indexed("", i), hop.error());
    hops.push_back(std::move(*hop));
  }
  return hops;
}

std::expected<void, FieldError> EncodeRoute(const Segments& segments, v1::SetupType setup_type,
                                            RouteKind kind, std::string& out) {
  if (setup_type == v1::SETUP_TYPE_SR_MPLS && kind != RouteKind::kXro &&
      EncodePlainLabels(segments, out)) {
    return {};
  }
  const auto hops = ToSubobjects(segments, setup_type, kind);
  if (!hops) return std::unexpected(hops.error());
  EncodeRoute(*hops, out);
  return {};
}

}  // namespace pcc
