#include "agent/admin/requests/answer.h"

#include <absl/container/flat_hash_set.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "agent/model/try.h"
#include "agent/translate/bound_checks.h"
#include "agent/translate/constraints.h"
#include "agent/translate/route_reader.h"
#include "agent/translate/routes.h"
#include "pcep/wire/codec.h"

namespace pcc::requests {
namespace {

using ObjectSpan = std::span<const pcep::Object>;

// Why an answer is not accepted. Only a breach of the protocol earns a PCErr.
struct Objection {
  std::string reason;
  std::optional<pcep::ErrorCode> code;
};
using Judged = std::expected<void, Objection>;

std::unexpected<Objection> Dispute(std::string reason,
                                   std::optional<pcep::ErrorCode> code = std::nullopt) {
  return std::unexpected(Objection{std::move(reason), code});
}

// A route, and the objects between it and the next.
struct WirePath {
  const pcep::PathAttrib* attrib = nullptr;
  const std::vector<pcep::Subobject>* hops = nullptr;
  bool secondary = false;
  ObjectSpan attributes;
};

std::vector<WirePath> FindPaths(ObjectSpan objects) {
  std::vector<WirePath> paths;
  const pcep::PathAttrib* attrib = nullptr;
  bool in_path = false;
  for (size_t i = 0; i < objects.size(); ++i) {
    const pcep::Object& object = objects[i];
    const auto* ero = object.As<pcep::Ero>();
    const auto* sero = object.As<pcep::Sero>();
    if (ero != nullptr || sero != nullptr) {
      paths.push_back({.attrib = std::exchange(attrib, nullptr),
                       .hops = ero != nullptr ? &ero->subobjects : &sero->subobjects,
                       .secondary = sero != nullptr,
                       .attributes = objects.subspan(i + 1, 0)});
      in_path = true;
    } else if (object.As<pcep::PathAttrib>() != nullptr) {
      attrib = object.As<pcep::PathAttrib>();
      in_path = false;
    } else if (object.As<pcep::NoPath>() != nullptr || object.As<pcep::Rp>() != nullptr) {
      in_path = false;
    } else if (in_path) {
      ObjectSpan& attributes = paths.back().attributes;
      attributes = {attributes.data(), attributes.size() + 1};
    }
  }
  return paths;
}

bool HasMetric(const WirePath& path) { return pcep::First<pcep::Metric>(path.attributes); }

bool IsTreeMetric(uint8_t type) {
  namespace types = pcep::metric_types;
  return (type >= types::kP2mpIgp && type <= types::kP2mpHopCount) ||
         (type >= types::kP2mpDelay && type <= types::kP2mpLoss) || type == types::kP2mpMinDelay ||
         type == types::kP2mpBandwidth;
}

std::vector<pcep::Object> WithoutMetrics(ObjectSpan objects) {
  std::vector<pcep::Object> rest;
  for (const pcep::Object& object : objects) {
    if (object.As<pcep::Metric>() == nullptr) rest.push_back(object);
  }
  return rest;
}

void ReadLayers(ObjectSpan objects, v1::ComputedPath& path) {
  if (const auto* flags = pcep::First<pcep::InterLayer>(objects)) {
    path.mutable_inter_layer()->set_allowed(flags->inter_layer);
    path.mutable_inter_layer()->set_multi_layer(flags->multi_layer);
    path.mutable_inter_layer()->set_triggered_signaling(flags->triggered_signaling);
  }
  if (const auto* layers = pcep::First<pcep::SwitchLayer>(objects)) {
    for (const pcep::Layer& layer : layers->layers) {
      v1::Layer& out = *path.mutable_inter_layer()->add_layers();
      out.set_switching_type(layer.switching_type);
      out.set_encoding(layer.encoding);
      out.set_exclude(!layer.include);
    }
  }
  if (const auto* adaptation = pcep::First<pcep::ReqAdapCap>(objects)) {
    v1::Layer& out = *path.mutable_inter_layer()->mutable_adaptation();
    out.set_switching_type(adaptation->switching_capability);
    out.set_encoding(adaptation->encoding);
  }
}

std::string MetricWords(const v1::Metric& metric) {
  if (metric.type() == v1::METRIC_TYPE_DELAY_DIFFERENCE) return "the delay difference";
  return fmt::format("metric type {}", static_cast<int>(metric.type()));
}

class ResponseReader {
 public:
  ResponseReader(ObjectSpan objects, const Expectation& expected, v1::PathResponse& out)
      : objects_(objects), expected_(expected), out_(out), paths_(FindPaths(objects)) {
    // Some PCEs say "no path" with an empty ERO.
    std::erase_if(paths_, [](const WirePath& path) { return path.hops->empty(); });
    forward_ = std::ranges::count_if(paths_, [](const WirePath& path) {
      return path.attrib == nullptr || !path.attrib->reverse;
    });
  }

  Judged Read() {
    if (const pcep::Error* fault = pcep::FirstFault(objects_)) {
      return Dispute(fault->reason, fault->code);
    }
    for (const pcep::Object& object : objects_) {
      if (const auto* unreachable = object.As<pcep::UnreachDestination>()) {
        for (const pcep::Address& leaf : unreachable->destinations) {
          out_.add_unreachable_leaves(leaf.ToString());
        }
      }
    }
    const auto* no_path = pcep::First<pcep::NoPath>(objects_);
    // Only a tree can be found in part (RFC 8306 section 3.16).
    if (forward_ == 0 || (no_path != nullptr && !expected_.tree)) {
      ReadNoPath(no_path);
      return {};
    }
    if (expected_.max_paths != 0 && forward_ > expected_.max_paths) {
      return Dispute(fmt::format("it has {} paths, but at most {} were asked for", forward_,
                                 expected_.max_paths),
                     expected_.multipath
                         ? std::optional(pcep::errors::kUnsupportedMultipathCapability)
                         : std::nullopt);
    }
    for (const WirePath& path : paths_) PCC_RETURN_IF_ERROR(ReadPath(path, *out_.add_paths()));
    PCC_RETURN_IF_ERROR(ReadMetrics());
    PCC_RETURN_IF_ERROR(CheckDelayDifference());
    // `false` skips the delay difference, which CheckDelayDifference has judged without the reverse
    // paths.
    if (auto broken = FindBrokenBound(expected_.bounds, FindMetrics(objects_), forward_,
                                      {code_point(), false})) {
      return Dispute(std::move(*broken));
    }
    if (no_path != nullptr) {
      out_.mutable_no_path()->set_nature(no_path->nature);
      out_.mutable_no_path()->set_vector(no_path->vector.value_or(0));
    }
    if (const auto* function = pcep::First<pcep::ObjectiveFunction>(objects_)) {
      out_.set_objective_function(function->code);
    }
    out_.set_outcome(v1::PATH_OUTCOME_FOUND);
    return {};
  }

 private:
  uint8_t code_point() const { return expected_.constraints.delay_difference_metric; }

  void ReadNoPath(const pcep::NoPath* no_path) {
    out_.set_outcome(v1::PATH_OUTCOME_NO_PATH);
    v1::NoPath& detail = *out_.mutable_no_path();
    if (no_path == nullptr) {
      out_.set_reason("the PCE returned no route");
      return;
    }
    detail.set_nature(no_path->nature);
    detail.set_vector(no_path->vector.value_or(0));
    std::string reason =
        no_path->nature == 1 ? "the chain of PCEs is broken" : "the PCE found no path";
    if (detail.vector() != 0) reason += ": " + pcep::DescribeNoPathVector(detail.vector());
    bool names_delay_difference = false;
    for (const pcep::Object& object : objects_) {
      const auto* wire = object.As<pcep::Metric>();
      if (wire == nullptr) continue;
      v1::Metric metric = ToMetric(*wire, code_point());
      if (!CheckMetric(metric)) continue;
      names_delay_difference |= wire->type == code_point();
      *detail.add_unmet_metrics() = std::move(metric);
    }
    if (names_delay_difference) reason += "; the delay-difference bound cannot be met";
    v1::Constraints unmet;
    const auto merged = MergeConstraints(WithoutMetrics(objects_), expected_.constraints, unmet);
    if (!merged) {
      reason += "; the unmet constraints cannot be read: " + merged.error().reason;
    } else if (*merged) {
      *detail.mutable_unmet() = std::move(unmet);
    }
    out_.set_reason(std::move(reason));
  }

  Judged CheckRoute(const std::vector<pcep::Subobject>& hops) const {
    if (const auto valid = pcep::CheckEro(hops); !valid) {
      return Dispute(valid.error().reason, valid.error().code);
    }
    const v1::SetupType type = ImpliedSetupType(hops);
    if (type != expected_.setup_type) {
      return Dispute(fmt::format("it is an {} route, but {} was asked for", SetupTypeName(type),
                                 SetupTypeName(expected_.setup_type)));
    }
    const uint32_t max_sids = expected_.constraints.max_sids;
    if (type != v1::SETUP_TYPE_RSVP_TE && max_sids != 0 && hops.size() > max_sids) {
      return Dispute(
          fmt::format("a path has {} SIDs, but the router's limit is {}", hops.size(), max_sids),
          type == v1::SETUP_TYPE_SRV6 ? pcep::errors::kTooManySrv6Subobjects
                                      : pcep::errors::kTooManySrSubobjects);
    }
    return {};
  }

  // RFC 10066 sections 4.1.1 and 4.2.
  Judged ReadAttrib(const pcep::PathAttrib& attrib, v1::ComputedPath& out) {
    if (!expected_.multipath) {
      return Dispute("it has a PATH-ATTRIB object, but multipath was not negotiated",
                     pcep::errors::kUnexpectedPathAttrib);
    }
    if ((attrib.weight && !expected_.weighted_paths) || attrib.color || attrib.forward_class ||
        !attrib.opposite_paths.empty()) {
      return Dispute("a PATH-ATTRIB object has a TLV that was not negotiated",
                     pcep::errors::kUnsupportedMultipathCapability);
    }
    if (attrib.path_id != 0 && !path_ids_.insert(attrib.path_id).second) {
      return Dispute(fmt::format("two paths have id {}", attrib.path_id),
                     pcep::errors::kConflictingPathId);
    }
    out.mutable_path()->set_id(attrib.path_id);
    if (attrib.weight) out.mutable_path()->set_weight(*attrib.weight);
    out.set_reverse(attrib.reverse);
    return {};
  }

  Judged ReadPath(const WirePath& path, v1::ComputedPath& out) {
    PCC_RETURN_IF_ERROR(CheckRoute(*path.hops));
    if (path.attrib != nullptr) PCC_RETURN_IF_ERROR(ReadAttrib(*path.attrib, out));
    Segments& segments = *out.mutable_path()->mutable_segments();
    if (const auto read = ToSegments(*path.hops, pcep::RouteKind::kEro, &segments); !read) {
      return Dispute(read.error().reason);
    }
    if (!expected_.constraints.algorithm &&
        std::ranges::any_of(segments, &v1::Segment::has_algorithm)) {
      return Dispute("a segment names an SR-Algorithm, which was not negotiated",
                     pcep::errors::kSrAlgorithmNotAdvertised);
    }
    out.set_secondary(path.secondary);
    v1::Constraints attributes;
    const auto merged =
        MergeConstraints(WithoutMetrics(path.attributes), expected_.constraints, attributes);
    if (!merged) return Dispute(merged.error().reason);
    if (*merged) *out.mutable_attributes() = std::move(attributes);
    ReadLayers(path.attributes, out);
    return {};
  }

  // Gives each METRIC to the path that it follows, unless it is about all of them.
  Judged ReadMetrics() {
    // RFC 8306 section 3.5 puts a tree's metrics after its last branch.
    const bool per_path =
        !expected_.tree || std::any_of(paths_.begin(), paths_.end() - 1, HasMetric);
    size_t path = 0;
    for (const pcep::Object& object : objects_) {
      const auto* wire = object.As<pcep::Metric>();
      if (wire == nullptr) continue;
      const bool difference = wire->type == code_point();
      // draft-liu-pce-path-delay-difference section 5.
      if (difference && forward_ < 2) continue;
      v1::Metric metric = ToMetric(*wire, code_point());
      if (const auto valid = CheckMetric(metric); !valid) {
        return Dispute(fmt::format("{} is invalid: {}", MetricWords(metric), valid.error().reason));
      }
      difference_ignored_ |= difference && object.ignored;
      while (path + 1 < paths_.size() && &object >= paths_[path + 1].attributes.data()) ++path;
      const ObjectSpan own = paths_[path].attributes;
      const bool of_path = per_path && !difference && !IsTreeMetric(wire->type) &&
                           &object >= own.data() && &object < own.data() + own.size();
      *(of_path ? out_.mutable_paths(path)->add_metrics() : out_.add_metrics()) = std::move(metric);
    }
    return {};
  }

  // The least that the difference can be, going by the delays that the PCE gave for the paths.
  double DifferenceOfDelays() const {
    float fastest = std::numeric_limits<float>::max();
    float slowest = 0;
    for (const v1::ComputedPath& path : out_.paths()) {
      // A secondary route's delay may count from its branching point.
      if (path.reverse() || path.secondary()) continue;
      for (const v1::Metric& metric : path.metrics()) {
        if (metric.type() != v1::METRIC_TYPE_DELAY || metric.bound()) continue;
        fastest = std::min(fastest, metric.value());
        slowest = std::max(slowest, metric.value());
        break;
      }
    }
    // One step down allows for the rounding of the delays to floats.
    return double{std::nextafter(slowest, 0.0F)} - fastest;
  }

  // draft-liu-pce-path-delay-difference section 4.1.
  Judged CheckDelayDifference() const {
    const auto& bound = expected_.delay_difference;
    if (!bound || bound->optional || forward_ < 2) return {};
    if (difference_ignored_) return Dispute("the PCE ignored the required delay-difference bound");
    double difference = DifferenceOfDelays();
    for (const v1::Metric& metric : out_.metrics()) {
      if (metric.type() == v1::METRIC_TYPE_DELAY_DIFFERENCE) {
        difference = std::max<double>(difference, metric.value());
      }
    }
    if (difference <= bound->max_us) return {};
    return Dispute(fmt::format("its delay difference of {:g} us exceeds the bound of {:g} us",
                               difference, bound->max_us));
  }

  ObjectSpan objects_;
  const Expectation& expected_;
  v1::PathResponse& out_;
  std::vector<WirePath> paths_;
  size_t forward_ = 0;
  absl::flat_hash_set<uint32_t> path_ids_;
  bool difference_ignored_ = false;
};

}  // namespace

std::optional<pcep::ErrorCode> ReadResponse(ObjectSpan objects, const Expectation& expected,
                                            v1::PathResponse& out) {
  ReadReports(objects, std::nullopt, *out.mutable_monitoring());
  const Judged judged = ResponseReader(objects, expected, out).Read();
  if (judged) return std::nullopt;
  out.clear_paths();
  out.set_outcome(v1::PATH_OUTCOME_REJECTED);
  out.set_reason("the answer is not accepted: " + judged.error().reason);
  return judged.error().code;
}

void ReadReports(ObjectSpan objects, std::optional<uint32_t> request,
                 Repeated<v1::PceReport>& out) {
  v1::PceReport* report = nullptr;
  for (const pcep::Object& object : objects) {
    if (const auto* pce = object.As<pcep::PceId>()) {
      report = out.Add();
      report->set_address(pce->address.ToString());
      if (request) report->set_request(*request);
    }
    if (report == nullptr) continue;
    if (const auto* overload = object.As<pcep::Overload>()) {
      report->set_overload_seconds(overload->duration);
    } else if (const auto* time = object.As<pcep::ProcTime>()) {
      v1::ProcessingTime& times = *report->mutable_processing_time();
      times.set_estimated(time->estimated);
      times.set_current_ms(time->current);
      times.set_min_ms(time->min);
      times.set_max_ms(time->max);
      times.set_average_ms(time->average);
      times.set_variance_ms(time->variance);
    }
  }
}

std::string ReadErrors(ObjectSpan objects, Repeated<v1::PcepError>& out) {
  // One PCErr may name a thousand requests and hold thousands of errors.
  constexpr int kMaxErrors = 16;
  std::string words;
  for (const pcep::Object& object : objects) {
    const auto* error = object.As<pcep::PcepError>();
    if (error == nullptr) continue;
    if (out.size() >= kMaxErrors) break;
    v1::PcepError& entry = *out.Add();
    entry.set_type(error->code.type);
    entry.set_value(error->code.value);
    entry.set_description(pcep::Describe(error->code));
    words += fmt::format("{}{} ({})", words.empty() ? "" : ", ", entry.description(),
                         pcep::ToString(error->code));
  }
  return words;
}

v1::PcepNotification ReadNotification(const pcep::Notification& notification) {
  v1::PcepNotification out;
  out.set_type(notification.code.type);
  out.set_value(notification.code.value);
  out.set_description(pcep::Describe(notification.code));
  if (notification.overload_duration) out.set_overload_seconds(*notification.overload_duration);
  return out;
}

}  // namespace pcc::requests
