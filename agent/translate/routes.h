// Segments to and from the subobjects of an ERO, RRO, IRO or XRO. A "route" is the wire form of
// those subobjects, without the object's header.
//
// Plain labels allocate nothing once the output has room. Every output is replaced, not added to,
// and is unspecified after an error.
#pragma once

#include <cstdint>
#include <expected>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "agent/model/field_error.h"
#include "agent/model/fields.h"
#include "agent/model/settings.h"
#include "pcc/v1/lsp.pb.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/subobjects.h"

namespace pcc {

using Segments = Repeated<v1::Segment>;

// Checks everything but the depth. The setup type is ignored for an IRO or XRO. An error's field
// starts with the index, as in "[2].label": see WithinList.
std::expected<void, FieldError> EncodeRoute(const Segments& segments, v1::SetupType setup_type,
                                            pcep::RouteKind kind, std::string& out);
std::expected<std::vector<pcep::Subobject>, FieldError> ToSubobjects(const Segments& segments,
                                                                     v1::SetupType setup_type,
                                                                     pcep::RouteKind kind);

// Turns "[2].label" into "segments[2].label".
inline std::unexpected<FieldError> WithinList(const std::string& list, const FieldError& error) {
  return BadField(list + error.field, error.reason);
}

// The wire form of subobjects that were decoded.
void EncodeRoute(std::span<const pcep::Subobject> subobjects, std::string& out);

// Fails with UnusableParameter on a subobject that a Segment cannot express.
std::expected<void, pcep::Error> ToSegments(std::span<const pcep::Subobject> subobjects,
                                            pcep::RouteKind kind, Segments* out);
std::expected<void, pcep::Error> ToSegments(std::string_view route, pcep::RouteKind kind,
                                            Segments* out);

// The setup type that the first hop implies; unspecified for an empty route.
v1::SetupType ImpliedSetupType(std::span<const pcep::Subobject> subobjects);

// What a route needs of the router and of a session.
struct RouteSummary {
  uint32_t sids = 0;  // SR and SRv6 subobjects, with or without their SID.
  bool algorithm = false;
  bool adjacency_nai = false;  // Beside a SID.
  bool nai_only = false;
};
RouteSummary SummarizeRoute(std::string_view route);

// What a session cannot carry, or a PCE cannot do without.
struct RouteAdaptation {
  bool operator==(const RouteAdaptation&) const = default;

  bool strip_algorithm = false;
  // A NAI that stands in for its SID stays.
  bool strip_adjacency_nai = false;
  bool strip_structure_beside_nai = false;
  // A label that lacks such a NAI gets the IPv4 node 0.0.0.0, which names nothing.
  Quirks::NeededNai needed_nai = Quirks::NeededNai::kNone;
};
// Returns `route` itself if there is nothing to change, and otherwise a view of `scratch`.
std::string_view AdaptRoute(std::string_view route, RouteAdaptation changes, std::string& scratch);

// An explicit route as an RRO: no hop is loose, and AS numbers, which an RRO cannot hold, are left
// out. Returns `route` itself or a view of `scratch`.
std::string_view AsRecordedRoute(std::string_view route, std::string& scratch);

}  // namespace pcc
