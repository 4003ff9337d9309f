#include "agent/admin/requests/question.h"

#include <absl/container/flat_hash_set.h>
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "agent/model/fields.h"
#include "agent/model/try.h"
#include "agent/translate/routes.h"

namespace pcc::requests {
namespace {

using pcep::kMandatory;
using Checked = std::expected<void, FieldError>;

v1::SetupType ChooseSetupType(const v1::PathRequest& request, const InquiryContext& context) {
  if (request.setup_type() != v1::SETUP_TYPE_UNSPECIFIED) return request.setup_type();
  if (request.endpoint().empty()) return v1::SETUP_TYPE_RSVP_TE;
  const bool ipv6 = request.endpoint().find(':') != std::string::npos;
  if (ipv6 && context.srv6.negotiated) return v1::SETUP_TYPE_SRV6;
  if (context.sr_mpls.negotiated) return v1::SETUP_TYPE_SR_MPLS;
  return context.srv6.negotiated ? v1::SETUP_TYPE_SRV6 : v1::SETUP_TYPE_RSVP_TE;
}

// Refuses a field that does not go with the kind of request.
Checked CheckShape(const v1::PathRequest& request) {
  const bool path = !request.endpoint().empty();
  const bool tree = !request.leaves().empty();
  const bool expansion = request.has_path_key();
  if (int{path} + int{tree} + int{expansion} != 1) {
    return BadField("", "needs exactly one of endpoint, leaves and path_key");
  }
  const bool several = request.constraints().paths() > 1;
  const struct {
    const char* field;
    bool given;
    bool fits;
  } rules[] = {
      {"source", !request.source().empty(), !expansion},
      {"constraints", request.constraints().ByteSizeLong() != 0, !expansion},
      {"constraints.paths", several, path},
      {"bidirectional", request.bidirectional(), !expansion},
      {"allow_loose", request.allow_loose(), !expansion},
      {"report_objective_function", request.report_objective_function(), !expansion},
      {"load_balancing", request.has_load_balancing(), !expansion},
      {"inter_layer", request.has_inter_layer(), !expansion},
      {"reoptimize", request.has_reoptimize(), path},
      {"branch_nodes", !request.branch_nodes().empty(), tree},
      {"non_branch_nodes", !request.non_branch_nodes().empty(), tree},
      {"compress", request.compress(), tree},
  };
  for (const auto& rule : rules) {
    if (rule.given && !rule.fits) {
      return BadField(rule.field, path   ? "does not apply to a point-to-point request"
                                  : tree ? "does not apply to a tree"
                                         : "does not apply to a path-key expansion");
    }
  }
  // RFC 10066 section 5.
  if (several && request.has_load_balancing()) {
    return BadField("load_balancing", "cannot be used together with constraints.paths");
  }
  // RFC 8306 section 3.11.1.
  if (!request.branch_nodes().empty() && !request.non_branch_nodes().empty()) {
    return BadField("non_branch_nodes", "cannot be used together with branch_nodes");
  }
  PCC_RETURN_IF_ERROR(CheckAtMost("priority", request.priority(), 7));
  PCC_RETURN_IF_BAD("constraints", CheckConstraints(request.constraints()));
  return {};
}

class QuestionMaker {
 public:
  QuestionMaker(const v1::PathRequest& request, const InquiryContext& context, Question& out)
      : request_(request), context_(context), out_(out), expected_(out.expectation) {}

  Checked Make(uint32_t request_id) {
    PCC_RETURN_IF_ERROR(CheckShape(request_));
    expected_.request_id = request_id;
    expected_.setup_type = ChooseSetupType(request_, context_);
    const auto wire_type = ToPathSetupType(expected_.setup_type);
    if (!wire_type) return BadField("setup_type", "is not a setup type");
    expected_.tree = !request_.leaves().empty();
    expected_.expansion = request_.has_path_key();
    expected_.multipath = context_.max_paths != 0;
    expected_.weighted_paths = context_.weighted_paths;
    expected_.constraints = {.delay_difference_metric = context_.delay_difference_metric,
                             .algorithm = setup().algorithm,
                             .max_sids = setup().max_sids};

    pcep::Rp rp{.request_id = request_id,
                .priority = static_cast<uint8_t>(request_.priority()),
                .reoptimization = request_.has_reoptimize(),
                .bidirectional = request_.bidirectional(),
                .loose = request_.allow_loose(),
                .supply_objective_function = request_.report_objective_function(),
                .path_key = expected_.expansion,
                .make_before_break = request_.reoptimize().make_before_break(),
                .ero_compression = request_.compress(),
                .p2mp = expected_.tree};
    if (*wire_type != pcep::PathSetupType::kRsvpTe) rp.path_setup_type = wire_type;
    out_.objects.emplace_back(std::move(rp), kMandatory);
    if (expected_.expansion) return AddPathKey();

    PCC_RETURN_IF_ERROR(expected_.tree ? AddTree() : AddPath());
    PCC_RETURN_IF_BAD("load_balancing", AddLoadBalancing());
    PCC_RETURN_IF_BAD("inter_layer", AddInterLayer());
    if (expected_.constraints.several_paths) {
      expected_.delay_difference = FindDelayDifferenceBound(request_.constraints());
    }
    expected_.bounds = request_.constraints();
    AppendConstraints(request_.constraints(), expected_.constraints, out_.objects);
    return {};
  }

  // What the request needs and the session lacks; empty if nothing.
  std::string Lacking() const {
    const std::string_view type = SetupTypeName(expected_.setup_type);
    const v1::Constraints& constraints = request_.constraints();
    if (!setup().negotiated) return fmt::format("{} was not negotiated", type);
    if (!expected_.multipath &&
        (constraints.paths() > 1 || request_.reoptimize().paths_size() > 1)) {
      return "several paths need multipath, which was not negotiated";
    }
    if (!setup().algorithm &&
        (constraints.has_algorithm() || recorded_algorithm_ ||
         std::ranges::any_of(constraints.include(), &v1::Segment::has_algorithm))) {
      return fmt::format("SR-Algorithm was not negotiated for {}", type);
    }
    if (setup().refuse_delay_difference &&
        std::ranges::any_of(out_.objects, [&](const pcep::Object& object) {
          const auto* metric = object.As<pcep::Metric>();
          return metric != nullptr && metric->type == context_.delay_difference_metric;
        })) {
      return fmt::format("the configuration refuses the delay difference for {}", type);
    }
    return {};
  }

 private:
  const InquiryContext::Setup& setup() const { return context_.For(expected_.setup_type); }

  std::expected<pcep::Address, FieldError> Source(const pcep::Address& destination) const {
    const char* family = destination.is_ipv4() ? "IPv4" : "IPv6";
    if (request_.source().empty()) {
      const pcep::Address& own = destination.is_ipv4() ? context_.ipv4 : context_.ipv6;
      if (own.is_set()) return own;
      return BadField("source", fmt::format("is required: the router has no {} address", family));
    }
    auto source = ParseAddressField("source", request_.source());
    if (source && source->family() != destination.family()) {
      return BadField("source", fmt::format("must be {}, as the destination is", family));
    }
    return source;
  }

  std::expected<pcep::Rro, FieldError> Recorded(const v1::Path& path) {
    if (path.segments().empty()) return BadField("segments", "the route is empty");
    auto hops = ToSubobjects(path.segments(), expected_.setup_type, pcep::RouteKind::kRro);
    if (!hops) return WithinList("segments", hops.error());
    recorded_algorithm_ |= std::ranges::any_of(path.segments(), &v1::Segment::has_algorithm);
    return pcep::Rro{std::move(*hops)};
  }

  // RFC 5520 section 3.2.
  Checked AddPathKey() {
    const v1::PathKey& key = request_.path_key();
    PCC_RETURN_IF_ERROR(CheckAtMost("path_key.key", key.key(), UINT16_MAX));
    const auto pce = ParseAddressField("path_key.pce", key.pce());
    if (!pce) return std::unexpected(pce.error());
    const pcep::PathKeySubobject hop{.path_key = static_cast<uint16_t>(key.key()), .pce_id = *pce};
    out_.objects.emplace_back(pcep::PathKey{{hop}}, kMandatory);
    return {};
  }

  Checked AddPath() {
    const auto endpoint = ParseAddressField("endpoint", request_.endpoint());
    if (!endpoint) return std::unexpected(endpoint.error());
    const auto source = Source(*endpoint);
    if (!source) return std::unexpected(source.error());
    out_.objects.emplace_back(pcep::EndPoints{*source, *endpoint}, kMandatory);

    const uint32_t paths = std::max(1U, request_.constraints().paths());
    expected_.constraints.several_paths = paths > 1;
    if (expected_.multipath && !context_.stateful) {
      expected_.max_paths = context_.max_paths;
    } else if (expected_.multipath && !request_.has_load_balancing()) {
      // RFC 10066 section 4.1.1: the count for one request goes in an LSP object. PLSP-ID 0 says
      // that no LSP is meant.
      expected_.max_paths = paths;
      out_.objects.emplace_back(pcep::Lsp{
          .multipath = pcep::MultipathCapability{.max_paths = static_cast<uint16_t>(paths),
                                                 .weight = context_.weighted_paths}});
    }
    if (request_.has_reoptimize()) PCC_RETURN_IF_BAD("reoptimize", AddPresentPaths());
    return {};
  }

  // RFC 5440 sections 7.4.1 and 7.7; RFC 10066 section 5.
  Checked AddPresentPaths() {
    const v1::Reoptimization& present = request_.reoptimize();
    if (present.paths().empty()) return BadField("paths", "the present route is required");
    PCC_RETURN_IF_ERROR(CheckQuantity("bandwidth_bps", present.bandwidth_bps()));
    absl::flat_hash_set<uint32_t> ids;
    for (int i = 0; i < present.paths_size(); ++i) {
      const v1::Path& path = present.paths(i);
      auto route = Recorded(path);
      if (!route) return Within(Indexed("paths", i), route.error());
      if (path.id() != 0 && !ids.insert(path.id()).second) {
        return BadField(Indexed("paths", i) + ".id", "another path has this id");
      }
      if (present.paths_size() > 1) {
        pcep::PathAttrib attributes{.path_id = path.id()};
        if (path.has_weight() && context_.weighted_paths) attributes.weight = path.weight();
        out_.objects.emplace_back(std::move(attributes));
      }
      out_.objects.emplace_back(std::move(*route), kMandatory);
    }
    if (present.has_bandwidth_bps() &&
        present.bandwidth_bps() != request_.constraints().bandwidth_bps()) {
      out_.objects.emplace_back(
          pcep::Bandwidth{.bytes_per_second = ToWireBandwidth(present.bandwidth_bps()),
                          .existing = true},
          kMandatory);
    }
    return {};
  }

  // RFC 8306 sections 3.3.2, 3.9 and 3.10.
  Checked AddTree() {
    absl::flat_hash_set<pcep::Address> seen;
    for (int i = 0; i < request_.leaves_size(); ++i) {
      PCC_RETURN_IF_BAD(Indexed("leaves", i), AddLeaves(request_.leaves(i), seen));
    }
    const auto source = Source(*seen.begin());
    if (!source) return std::unexpected(source.error());
    size_t branches = 0;
    for (LeafGroup& group : out_.leaves) {
      group.end_points.source = *source;
      const pcep::LeafType type = group.end_points.leaf_type;
      if (type != pcep::LeafType::kRemove) branches += group.end_points.destinations.size();
      if (type != pcep::LeafType::kNew) out_.objects[0].As<pcep::Rp>()->reoptimization = true;
    }
    expected_.constraints.several_paths = branches > 1;
    return AddBranchNodes();
  }

  Checked AddLeaves(const v1::Leaves& leaves, absl::flat_hash_set<pcep::Address>& seen) {
    if (!v1::LeafAction_IsValid(leaves.action())) return BadField("action", "is not an action");
    if (leaves.addresses().empty()) return BadField("addresses", "at least one is required");
    LeafGroup& group = out_.leaves.emplace_back();
    const bool added = leaves.action() <= v1::LEAF_ACTION_ADD;
    // LeafAction has the wire's values.
    if (!added) group.end_points.leaf_type = static_cast<pcep::LeafType>(leaves.action());
    for (int i = 0; i < leaves.addresses_size(); ++i) {
      const auto leaf = ParseAddressField("", leaves.addresses(i));
      if (!leaf) return Within(Indexed("addresses", i), leaf.error());
      if (!seen.empty() && seen.begin()->family() != leaf->family()) {
        return BadField(Indexed("addresses", i), "is not in the family of the other leaves");
      }
      if (!seen.insert(*leaf).second) {
        return BadField(Indexed("addresses", i), leaf->ToString() + " is listed twice");
      }
      group.end_points.destinations.push_back(*leaf);
    }
    if (added && leaves.paths().empty()) return {};
    if (leaves.paths_size() != leaves.addresses_size()) {
      return BadField("paths", fmt::format("needs the present route to each of the {} addresses",
                                           leaves.addresses_size()));
    }
    for (int i = 0; i < leaves.paths_size(); ++i) {
      auto route = Recorded(leaves.paths(i));
      if (!route) return Within(Indexed("paths", i), route.error());
      group.routes.push_back(std::move(*route));
    }
    return {};
  }

  Checked AddBranchNodes() {
    const bool non_branch = !request_.non_branch_nodes().empty();
    const auto& nodes = non_branch ? request_.non_branch_nodes() : request_.branch_nodes();
    if (nodes.empty()) return {};
    Segments segments;
    for (const std::string& node : nodes) segments.Add()->set_address(node);
    auto hops = ToSubobjects(segments, v1::SETUP_TYPE_RSVP_TE, pcep::RouteKind::kIro);
    if (!hops) {
      const std::string& field = hops.error().field;
      return WithinList(non_branch ? "non_branch_nodes" : "branch_nodes",
                        {field.substr(0, field.find('.')), hops.error().reason});
    }
    out_.objects.emplace_back(pcep::Bnc{std::move(*hops), non_branch}, kMandatory);
    return {};
  }

  Checked AddLoadBalancing() {
    if (!request_.has_load_balancing()) return {};
    const v1::LoadBalancing& balancing = request_.load_balancing();
    if (balancing.max_paths() == 0) return BadField("max_paths", "must be at least 1");
    PCC_RETURN_IF_ERROR(CheckAtMost("max_paths", balancing.max_paths(), UINT8_MAX));
    PCC_RETURN_IF_ERROR(CheckQuantity("min_bandwidth_bps", balancing.min_bandwidth_bps()));
    out_.objects.emplace_back(pcep::LoadBalancing{static_cast<uint8_t>(balancing.max_paths()),
                                                  ToWireBandwidth(balancing.min_bandwidth_bps())},
                              kMandatory);
    if (!expected_.tree) expected_.max_paths = balancing.max_paths();
    expected_.constraints.several_paths |= balancing.max_paths() > 1;
    return {};
  }

  static std::expected<pcep::Layer, FieldError> ToLayer(const v1::Layer& layer) {
    PCC_RETURN_IF_ERROR(CheckAtMost("switching_type", layer.switching_type(), UINT8_MAX));
    PCC_RETURN_IF_ERROR(CheckAtMost("encoding", layer.encoding(), UINT8_MAX));
    return pcep::Layer{.encoding = static_cast<uint8_t>(layer.encoding()),
                       .switching_type = static_cast<uint8_t>(layer.switching_type()),
                       .include = !layer.exclude()};
  }

  // RFC 8282 section 3.
  Checked AddInterLayer() {
    if (!request_.has_inter_layer()) return {};
    const v1::InterLayer& inter = request_.inter_layer();
    out_.objects.emplace_back(
        pcep::InterLayer{inter.allowed(), inter.multi_layer(), inter.triggered_signaling()},
        kMandatory);
    pcep::SwitchLayer layers;
    for (int i = 0; i < inter.layers_size(); ++i) {
      const auto layer = ToLayer(inter.layers(i));
      if (!layer) return Within(Indexed("layers", i), layer.error());
      layers.layers.push_back(*layer);
    }
    if (!layers.layers.empty()) out_.objects.emplace_back(std::move(layers), kMandatory);
    if (inter.has_adaptation()) {
      const auto layer = ToLayer(inter.adaptation());
      if (!layer) return Within("adaptation", layer.error());
      out_.objects.emplace_back(pcep::ReqAdapCap{layer->switching_type, layer->encoding},
                                kMandatory);
    }
    return {};
  }

  const v1::PathRequest& request_;
  const InquiryContext& context_;
  Question& out_;
  Expectation& expected_;
  bool recorded_algorithm_ = false;
};

}  // namespace

Outcome<Question> MakeQuestion(const v1::PathRequest& request, const std::string& field,
                               uint32_t request_id, const InquiryContext& context) {
  Question question;
  QuestionMaker maker(request, context, question);
  if (const auto made = maker.Make(request_id); !made) {
    return Invalid(Within(field, made.error()).error());
  }
  if (const std::string lacking = maker.Lacking(); !lacking.empty()) {
    return Fail(Failure::kFailedPrecondition, field + ": " + lacking);
  }
  return question;
}

}  // namespace pcc::requests
