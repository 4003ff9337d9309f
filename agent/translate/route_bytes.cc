// Work on routes in their wire form.
#include <variant>

#include "agent/translate/route_layout.h"
#include "agent/translate/routes.h"
#include "pcep/wire/codec.h"

namespace pcc {
namespace {

// Calls `visit` with each whole subobject of four bytes or more.
template <typename Visit>
void ForEachRawHop(std::string_view route, const Visit& visit) {
  while (route.size() >= 4) {
    const auto length = static_cast<uint8_t>(route[1]);
    if (length < 4 || length > route.size()) return;
    visit(ViewBytes(route.substr(0, length)));
    route.remove_prefix(length);
  }
}

bool IsAdjacency(pcep::NaiType type) { return type >= pcep::NaiType::kIpv4Adjacency; }

template <typename Hop>
void StripHop(Hop& hop, bool has_sid, RouteAdaptation changes) {
  if (changes.strip_algorithm) hop.algorithm.reset();
  if (changes.strip_adjacency_nai && has_sid && IsAdjacency(hop.nai.type)) hop.nai = {};
}

bool LacksNai(const pcep::SrSubobject& hop, Quirks::NeededNai needed) {
  using enum pcep::NaiType;
  if (!hop.sid || needed == Quirks::NeededNai::kNone) return false;
  if (needed == Quirks::NeededNai::kAny) return hop.nai.type == kAbsent;
  return hop.nai.type != kIpv4Node && hop.nai.type != kIpv4Adjacency;
}

bool WritePlainLabels(std::span<const pcep::Subobject> subobjects, std::string& out) {
  out.resize(subobjects.size() * route_layout::kPlainLabelSize);
  char* next = out.data();
  for (const pcep::Subobject& subobject : subobjects) {
    const auto* hop = std::get_if<pcep::SrSubobject>(&subobject);
    if (hop == nullptr || !hop->sid || !hop->is_label || hop->loose || hop->has_label_fields ||
        hop->algorithm || hop->nai.type != pcep::NaiType::kAbsent) {
      return false;
    }
    route_layout::PutPlainLabel(*hop->sid >> 12, next);
    next += route_layout::kPlainLabelSize;
  }
  return true;
}

}  // namespace

void EncodeRoute(std::span<const pcep::Subobject> subobjects, std::string& out) {
  if (WritePlainLabels(subobjects, out)) return;
  const pcep::Bytes bytes = pcep::EncodeSubobjects(subobjects);
  out.assign(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

RouteSummary SummarizeRoute(std::string_view route) {
  namespace layout = route_layout;
  RouteSummary summary;
  ForEachRawHop(route, [&](pcep::ByteView hop) {
    const int type = hop[0] & ~layout::kLoose;
    if (type != layout::kSr && type != layout::kSrv6) return;
    const bool sr = type == layout::kSr;
    const bool has_sid = (hop[3] & (sr ? layout::kSrNoSid : layout::kSrv6NoSid)) == 0;
    const bool has_nai = (hop[3] & (sr ? layout::kSrNoNai : layout::kSrv6NoNai)) == 0;
    ++summary.sids;
    summary.algorithm |= (hop[3] & layout::kAlgorithm) != 0;
    summary.nai_only |= !has_sid;
    summary.adjacency_nai |=
        has_sid && has_nai && IsAdjacency(static_cast<pcep::NaiType>(hop[2] >> 4));
  });
  return summary;
}

std::string_view AdaptRoute(std::string_view route, RouteAdaptation changes, std::string& scratch) {
  if (changes == RouteAdaptation()) return route;
  const RouteSummary summary = SummarizeRoute(route);
  changes.strip_algorithm &= summary.algorithm;
  changes.strip_adjacency_nai &= summary.adjacency_nai;
  if (changes == RouteAdaptation() || summary.sids == 0) return route;
  // SR subobjects are laid out alike in an ERO and an RRO.
  auto hops = pcep::DecodeSubobjects(ViewBytes(route), pcep::RouteKind::kEro);
  if (!hops) return route;
  for (pcep::Subobject& hop : *hops) {
    if (auto* sr = std::get_if<pcep::SrSubobject>(&hop)) {
      StripHop(*sr, sr->sid.has_value(), changes);
      if (LacksNai(*sr, changes.needed_nai)) {
        sr->nai = {.type = pcep::NaiType::kIpv4Node, .local = pcep::Address::FromIpv4(0)};
      }
    } else if (auto* srv6 = std::get_if<pcep::Srv6Subobject>(&hop)) {
      StripHop(*srv6, srv6->sid.is_set(), changes);
      if (changes.strip_structure_beside_nai && srv6->nai.type != pcep::NaiType::kAbsent) {
        srv6->structure.reset();
      }
    }
  }
  EncodeRoute(*hops, scratch);
  return scratch;
}

std::string_view AsRecordedRoute(std::string_view route, std::string& scratch) {
  namespace layout = route_layout;
  bool recordable = true;
  ForEachRawHop(route, [&](pcep::ByteView hop) {
    recordable &= (hop[0] & layout::kLoose) == 0 && hop[0] != layout::kAsNumber;
  });
  if (recordable) return route;
  std::string recorded;
  ForEachRawHop(route, [&](pcep::ByteView hop) {
    const int type = hop[0] & ~layout::kLoose;
    if (type == layout::kAsNumber) return;
    recorded.push_back(static_cast<char>(type));
    recorded.append(hop.begin() + 1, hop.end());
  });
  // `route` may be a view of `scratch`.
  scratch = std::move(recorded);
  return scratch;
}

}  // namespace pcc
