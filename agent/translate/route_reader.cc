#include "agent/translate/route_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <bitset>
#include <cmath>

#include "agent/translate/constraints.h"
#include "agent/translate/routes.h"

namespace pcc {
namespace {

using Checked = std::expected<void, pcep::Error>;

// RFC 10066 sections 3.4, 3.5, 4.1.1 and 4.2.
Checked CheckAttrib(const Speaker& pce, const pcep::PathAttrib& attrib, const pcep::Ero& ero,
                    const v1::Update& earlier) {
  namespace codes = pcep::errors;
  if (!pce.has(Negotiated::kMultipath)) {
    return PeerError(codes::kUnexpectedPathAttrib, "PATH-ATTRIB without the multipath capability");
  }
  if (attrib.path_id != 0 && std::ranges::count(earlier.paths(), attrib.path_id, &v1::Path::id)) {
    return PeerError(codes::kConflictingPathId,
                     fmt::format("path id {} is used twice", attrib.path_id));
  }
  if (attrib.color && !ero.subobjects.empty()) {
    return PeerError(codes::kNonEmptyPath, "a composite path has a non-empty ERO");
  }
  if (std::ranges::count(attrib.opposite_paths, 0U, &pcep::OppositePath::path_id) != 0) {
    return PeerError(codes::kInvalidOppositePath, "an opposite path has id 0");
  }
  const std::pair<bool, const char*> unoffered[] = {
      {attrib.color.has_value(), "composite paths"},
      {attrib.forward_class.has_value(), "forward classes"},
      {attrib.reverse || !attrib.opposite_paths.empty(), "opposite-direction paths"},
      {attrib.weight && !pce.has(Negotiated::kWeights), "weights"},
  };
  for (const auto& [used, what] : unoffered) {
    if (used) {
      return PeerError(codes::kUnsupportedMultipathCapability,
                       fmt::format("{} were not negotiated", what));
    }
  }
  return {};
}

// The lower of two limits, where 0 is no limit.
uint32_t Tighter(uint32_t a, uint32_t b) { return a == 0 || b == 0 ? a + b : std::min(a, b); }

// RFC 8664 section 5.2.1, RFC 9603 section 5.2.1, RFC 9933 section 5.
Checked CheckEroHops(const Router& router, const Speaker& pce, const pcep::Ero& ero,
                     v1::SetupType type) {
  namespace codes = pcep::errors;
  if (ero.subobjects.empty()) return {};
  if (auto checked = pcep::CheckEro(ero.subobjects); !checked) return checked;
  const v1::SetupType implied = ImpliedSetupType(ero.subobjects);
  if (implied == v1::SETUP_TYPE_SRV6 && type != v1::SETUP_TYPE_SRV6) {
    return PeerError(codes::kSrv6NotAdvertised, "an SRv6 route without the SRv6 setup type");
  }
  // A first hop of unknown type is left for ToSegments, whose error names that type.
  if (implied != type && !std::holds_alternative<pcep::UnknownSubobject>(ero.subobjects[0])) {
    return UnusableParameter(
        fmt::format("an {} route for an {} LSP", SetupTypeName(implied), SetupTypeName(type)));
  }
  const bool srv6 = type == v1::SETUP_TYPE_SRV6;
  const uint32_t depth = Tighter(pce.negotiated.MaxSids(type), router.own.MaxSids(type));
  if (depth != 0 && ero.subobjects.size() > depth) {
    return PeerError(srv6 ? codes::kTooManySrv6Subobjects : codes::kTooManySrSubobjects,
                     fmt::format("a route has {} SIDs, and the router's limit is {}",
                                 ero.subobjects.size(), depth));
  }
  const v1::Capabilities& own = router.capabilities;
  const bool resolves_nai = srv6 ? own.srv6().resolves_nai() : own.sr_mpls().resolves_nai();
  for (const pcep::Subobject& hop : ero.subobjects) {
    const auto* label = std::get_if<pcep::SrSubobject>(&hop);
    const auto* sid = std::get_if<pcep::Srv6Subobject>(&hop);
    if (!resolves_nai && ((label && !label->sid) || (sid && !sid->sid.is_set()))) {
      return PeerError(codes::kUnsupportedParameter,
                       "a segment has only a NAI, which the router cannot resolve");
    }
    if (((label && label->algorithm) || (sid && sid->algorithm)) &&
        !pce.negotiated.SupportsAlgorithm(type)) {
      return PeerError(codes::kSrAlgorithmNotAdvertised, "SR-Algorithm was not negotiated");
    }
  }
  return {};
}

}  // namespace

std::expected<size_t, pcep::Error> ReadPaths(const Router& router, const Speaker& pce,
                                             std::span<const pcep::Object> objects,
                                             v1::SetupType type, uint32_t wanted_paths,
                                             bool is_reply, v1::Update& route) {
  const int limit = static_cast<int>(
      Tighter(std::min(pce.negotiated.max_paths, router.own.max_paths), wanted_paths));
  const pcep::PathAttrib* pending = nullptr;
  size_t bytes = 0;
  for (const pcep::Object& object : objects) {
    if (const auto* attrib = object.As<pcep::PathAttrib>()) pending = attrib;
    const pcep::Ero* ero = object.As<pcep::Ero>();
    if (ero == nullptr) continue;
    const pcep::PathAttrib* attrib = std::exchange(pending, nullptr);
    if (attrib != nullptr) {
      if (auto checked = CheckAttrib(pce, *attrib, *ero, route); !checked) {
        return std::unexpected(checked.error());
      }
    } else if (!route.paths().empty()) {
      // RFC 10066 section 5: only a reply may list bare EROs.
      if (!is_reply) return UnusableParameter("several EROs without PATH-ATTRIB");
      if (wanted_paths < 2 || route.paths_size() >= limit) break;
    }
    if (route.paths_size() >= limit) {
      return PeerError(pcep::errors::kUnsupportedMultipathCapability,
                       fmt::format("more than the limit of {} path(s)", limit));
    }
    if (auto checked = CheckEroHops(router, pce, *ero, type); !checked) {
      return std::unexpected(checked.error());
    }
    v1::Path& path = *route.add_paths();
    if (auto read = ToSegments(ero->subobjects, pcep::RouteKind::kEro, path.mutable_segments());
        !read) {
      return std::unexpected(read.error());
    }
    if (attrib != nullptr) path.set_id(attrib->path_id);
    if (attrib != nullptr && attrib->weight) path.set_weight(*attrib->weight);
    bytes += object.length;
  }
  const auto is_empty = [](const v1::Path& path) { return path.segments().empty(); };
  if (std::ranges::all_of(route.paths(), is_empty)) route.clear_paths();
  return bytes;
}

std::vector<const pcep::Object*> FindMetrics(std::span<const pcep::Object> objects) {
  std::vector<const pcep::Object*> metrics;
  std::bitset<512> seen;
  for (const pcep::Object& object : objects) {
    if (object.As<pcep::Ero>() != nullptr) seen.reset();
    const pcep::Metric* metric = object.As<pcep::Metric>();
    if (metric == nullptr || seen.test(2 * metric->type + metric->bound)) continue;
    seen.set(2 * metric->type + metric->bound);
    metrics.push_back(&object);
  }
  return metrics;
}

std::vector<v1::Metric> ReadComputedMetrics(std::span<const pcep::Object* const> metrics,
                                            MetricPolicy policy, size_t paths) {
  constexpr size_t kMaxComputed = 32;
  std::vector<v1::Metric> computed;
  for (const pcep::Object* object : metrics) {
    const pcep::Metric& metric = *object->As<pcep::Metric>();
    if (!std::isfinite(metric.value) || metric.value < 0) continue;
    if (!IsComputedMetric(metric, policy.delay_difference_metric)) continue;
    const bool ignored = metric.type == policy.delay_difference_metric &&
                         (paths < 2 || !policy.delay_difference_allowed);
    if (!ignored && computed.size() < kMaxComputed) {
      computed.push_back(ToMetric(metric, policy.delay_difference_metric));
    }
  }
  return computed;
}

pcep::Error UnsupportedSetupType(const Speaker& pce, const pcep::Unit& unit,
                                 std::optional<v1::SetupType> type) {
  const pcep::Ero* ero = unit.First<pcep::Ero>();
  if (type == v1::SETUP_TYPE_SRV6 && ero && ImpliedSetupType(ero->subobjects) == *type) {
    return {.code = pcep::errors::kSrv6NotAdvertised, .reason = "SRv6 was not negotiated"};
  }
  // A request may cross the Open Refresh that withdraws its setup type, and must not cost the
  // session then.
  const bool crossed = type && pce.ever.Supports(*type);
  return {.code = pcep::errors::kUnsupportedPathSetupType,
          .reach = crossed ? pcep::Reach::kRefuseRequest : pcep::Reach::kCloseSession,
          .reason =
              fmt::format("{} was not negotiated", type ? SetupTypeName(*type) : "the setup type")};
}

}  // namespace pcc
