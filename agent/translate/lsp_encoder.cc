#include "agent/translate/lsp_encoder.h"

#include <algorithm>
#include <tuple>

#include "agent/translate/associations.h"
#include "agent/translate/constraints.h"
#include "agent/translate/policy_reader.h"
#include "agent/translate/routes.h"
#include "pcep/grammar/grammar.h"

namespace pcc {
namespace {

// kMandatory is the P flag, which the SRP and LSP objects never have (RFC 8231 section 7).
using pcep::kMandatory;
using pcep::OperationalState;

// The wire needs both ends in one family.
pcep::Address SenderOf(const Lsp& lsp) {
  const pcep::Address::Family family = lsp.destination().family();
  return lsp.identity.source.family() == family ? lsp.identity.source : pcep::Address::Zero(family);
}

uint16_t TunnelIdOf(const Lsp& lsp) {
  if (lsp.state.tunnel_id != 0 || lsp.state.lsp_id != 0) return lsp.state.tunnel_id;
  // RFC 8745 section 4.5: a PCE refuses a protection group whose LSPs are of different tunnels.
  for (const v1::Association& group : lsp.associations()) {
    if (group.has_protection()) return static_cast<uint16_t>(group.id());
  }
  return static_cast<uint16_t>(lsp.id);
}

pcep::LspIdentifiers IdentifiersOf(const Lsp& lsp) {
  const pcep::Address sender = SenderOf(lsp);
  return {.sender = sender,
          .lsp_id = lsp.state.lsp_id,
          .tunnel_id = TunnelIdOf(lsp),
          .extended_tunnel_id = sender,
          .endpoint = lsp.destination()};
}

// RFC 8408 section 5 requires the SRP object for its setup type, even with SRP-ID 0.
void WriteSrp(pcep::Writer& writer, const Viewer& viewer, const Lsp& lsp,
              const ReportOptions& options) {
  pcep::Srp srp{.srp_id = options.srp_id, .remove = options.srp_remove};
  if (lsp.identity.is_sr() && viewer.negotiated.Supports(lsp.identity.setup_type)) {
    srp.path_setup_type = ToPathSetupType(lsp.identity.setup_type);
  }
  pcep::Write(writer, srp);
}

OperationalState OperationalStateOf(const View& view, const Lsp& lsp) {
  if (view.unfit) return OperationalState::kDown;
  // RFC 9862 section 5.2.3: a policy that drops its traffic is up.
  if (view.invalidation && lsp.state.dropping) return OperationalState::kUp;
  switch (lsp.state.oper) {
    case v1::OPER_STATE_UP:
      return OperationalState::kUp;
    case v1::OPER_STATE_ACTIVE:
      return OperationalState::kActive;
    case v1::OPER_STATE_GOING_DOWN:
      return OperationalState::kGoingDown;
    case v1::OPER_STATE_GOING_UP:
      return OperationalState::kGoingUp;
    default:
      return OperationalState::kDown;
  }
}

std::optional<pcep::LspErrorCode> ErrorCodeOf(const View& view, const Lsp& lsp) {
  using pcep::LspErrorCode;
  if (view.unfit) return LspErrorCode::kUnacceptableParameters;
  if (lsp.state.error != 0) return static_cast<LspErrorCode>(lsp.state.error);
  if (lsp.state.oper != v1::OPER_STATE_DOWN) return std::nullopt;
  if (lsp.admin_down()) return LspErrorCode::kAdministrativelyDown;
  if (view.depth != 0) return LspErrorCode::kUnacceptableParameters;
  // Waiting for a route is no error, but a refused one is (RFC 8231 section 5.8.1).
  return lsp.state.paths.empty() ? lsp.notes->refusal : LspErrorCode::kUnknown;
}

void AssignText(std::optional<std::string>& tlv, std::string_view text) {
  if (text.empty()) {
    tlv.reset();
  } else if (tlv) {
    tlv->assign(text);
  } else {
    tlv.emplace(text);
  }
}

void AssignName(std::optional<std::string>& tlv, std::string_view name) {
  IsWireName(name) ? AssignText(tlv, name) : AssignText(tlv, ToWireName(name));
}

pcep::Binding BindingFor(const Viewer& viewer, pcep::Binding binding) {
  // RFC 9604 section 4.1 makes behaviour 0 an error, so an unknown one is given as opaque.
  if (binding.type == pcep::BindingType::kSrv6SidWithStructure && binding.behavior == 0) {
    binding.behavior = UINT16_MAX;
  }
  if (binding.type == pcep::BindingType::kLabel && viewer.switches.quirks.binding_as_stack_entry) {
    binding.type = pcep::BindingType::kLabelStackEntry;
  }
  return binding;
}

bool TakesInReports(const Switches& switches, const pcep::Object& object) {
  if (object.As<pcep::Xro>() || object.As<pcep::VendorInformation>()) {
    return switches.report_exclusions;
  }
  if (object.As<pcep::ObjectiveFunction>()) return switches.quirks.objective_function;
  return !object.As<pcep::BandwidthUtilization>() || switches.quirks.link_utilization;
}

// The groups that the LSP is in, and with R set those that it has left (RFC 8697 section 6.1).
std::vector<pcep::Association> GroupsOf(const Viewer& viewer, const Lsp& lsp, const Lsp* earlier) {
  std::vector<pcep::Association> groups;
  const auto key = [](const pcep::Association& group) {
    return std::tie(group.type, group.id, group.source, group.global_source, group.extended_id);
  };
  for (const Lsp* version : {&lsp, earlier}) {
    if (version == nullptr) continue;
    for (const v1::Association& association : version->associations()) {
      if (!viewer.negotiated.SupportsAssociation(association)) continue;
      auto group = ToAssociation(association, lsp.identity.source);
      if (!group || std::ranges::count(groups, key(*group), key) != 0) continue;
      group->remove = version == earlier;
      groups.push_back(std::move(*group));
    }
  }
  return groups;
}

ConstraintContext ContextFor(const Viewer& viewer, const View& view, const Lsp& lsp,
                             MetricPolicy metrics) {
  return {.delay_difference_metric = metrics.delay_difference_metric,
          .algorithm = view.algorithm,
          .several_paths = viewer.negotiated.has(Negotiated::kMultipath) &&
                           lsp.constraints().paths() != 1 && metrics.delay_difference_allowed,
          .max_sids = viewer.negotiated.MaxSids(lsp.identity.setup_type)};
}

pcep::VendorInformation CiscoPolicyOf(const Lsp& lsp) {
  return pcep::ToVendorInformation({lsp.identity.color, CandidateAttributesOf(lsp).preference});
}

bool UsesAssociation(const View& view) {
  return view.policy == v1::POLICY_ENCODING_STANDARD || view.policy == v1::POLICY_ENCODING_JUNIPER;
}

// Picks the paths to report. If the peer has no room for all, those that carry traffic come first.
void SelectPaths(const View& view, const Lsp& lsp, std::vector<const Path*>& shown) {
  shown.clear();
  if (view.attributed_paths == 0) {
    if (const Path* path = lsp.main_path()) shown.push_back(path);
    return;
  }
  for (const Path& path : lsp.state.paths) shown.push_back(&path);
  if (shown.size() <= view.attributed_paths) return;
  std::ranges::stable_partition(shown, &Path::carries_traffic);
  shown.resize(view.attributed_paths);
}

pcep::PathAttrib AttribOf(const View& view, const Lsp& lsp, const Path& path) {
  pcep::PathAttrib attrib{.path_id = path.id};
  if (path.carries_traffic() && !lsp.state.dropping) {
    attrib.operational = OperationalStateOf(view, lsp);
  }
  if (view.weights) attrib.weight = path.weight;
  return attrib;
}

}  // namespace

void LspEncoder::FillLspObject(const Viewer& viewer, const View& view, const Lsp& lsp,
                               const ReportOptions& options) {
  pcep::Lsp& object = lsp_object_;
  object.plsp_id = lsp.id;
  object.delegate = options.delegate;
  object.sync = options.sync;
  object.administrative = !lsp.admin_down();
  object.operational = options.show_down ? OperationalState::kDown : OperationalStateOf(view, lsp);
  object.create = lsp.initiated();
  AssignText(object.symbolic_name, lsp.wire_name());
  object.identifiers = IdentifiersOf(lsp);
  object.error_code = options.error ? options.error : ErrorCodeOf(view, lsp);
  object.rsvp_error_spec.reset();
  if (const std::string& spec = lsp.state.details->rsvp_error_spec; !spec.empty()) {
    object.rsvp_error_spec.emplace(spec.begin(), spec.end());
  }
  object.db_version = options.db_version;
  object.color = view.policy == v1::POLICY_ENCODING_COLOR ? lsp.identity.color : std::nullopt;
  object.multipath.reset();
  if (view.wanted_paths != 0) {
    object.multipath = {.max_paths = view.wanted_paths,
                        .weight = viewer.negotiated.has(Negotiated::kWeights)};
  }

  const CandidateAttributes candidate = CandidateAttributesOf(lsp);
  object.computation_priority = view.priority ? candidate.priority : std::nullopt;
  object.explicit_null_policy.reset();
  if (view.explicit_null) object.explicit_null_policy = candidate.explicit_null;
  object.invalidation.reset();
  if (view.invalidation) object.invalidation = {lsp.state.dropping, candidate.drop_upon_invalid};

  object.bindings.clear();
  object.cisco_binding_label.reset();
  const std::vector<pcep::Binding>& bindings = *lsp.state.bindings;
  if (viewer.switches.policy_encoding == v1::POLICY_ENCODING_CISCO && !bindings.empty() &&
      !bindings[0].sid.is_set()) {
    object.cisco_binding_label = bindings[0].label;
    return;
  }
  if (options.earlier != nullptr) {
    // RFC 9604 section 5: a binding stays until it is withdrawn.
    for (pcep::Binding binding : *options.earlier->state.bindings) {
      if (std::ranges::count(bindings, binding) != 0) continue;
      binding.remove = true;
      object.bindings.push_back(BindingFor(viewer, binding));
    }
  }
  for (const pcep::Binding& held : bindings) object.bindings.push_back(BindingFor(viewer, held));
}

const pcep::Association& LspEncoder::PolicyAssociation(const View& view, const Lsp& lsp) {
  const CandidateAttributes candidate = CandidateAttributesOf(lsp);
  const pcep::SrPolicyId policy_id{*lsp.identity.color, lsp.identity.endpoint};
  if (view.policy == v1::POLICY_ENCODING_JUNIPER) {
    juniper_policy_.type = pcep::association_types::kJuniperSrPolicy;
    juniper_policy_.source = SenderOf(lsp);
    juniper_policy_.juniper_policy_id = policy_id;
    juniper_policy_.juniper_candidate_path_id = WireCandidateId(lsp);
    juniper_policy_.juniper_preference = candidate.preference;
    return juniper_policy_;
  }
  // RFC 9862 section 4.4.
  policy_.type = pcep::association_types::kSrPolicy;
  policy_.id = 1;
  policy_.source = lsp.identity.source;
  policy_.policy_id = policy_id;
  policy_.candidate_path_id = WireCandidateId(lsp);
  policy_.preference = candidate.preference;
  AssignName(policy_.policy_name, candidate.policy_name);
  AssignName(policy_.candidate_path_name, candidate.name);
  return policy_;
}

std::string_view LspEncoder::RouteFor(const Viewer& viewer, const View& view, const Path& path,
                                      bool recorded) {
  std::string_view route = path.route.bytes();
  if (recorded) {
    route =
        path.details->recorded.empty() ? AsRecordedRoute(route, recorded_) : path.details->recorded;
  }
  const Switches& switches = viewer.switches;
  const RouteAdaptation changes{.strip_algorithm = path.uses_algorithm && !view.algorithm,
                                .strip_adjacency_nai = !switches.report_adjacency_nai,
                                .strip_structure_beside_nai = switches.quirks.structure_before_nai,
                                .needed_nai = switches.quirks.needed_nai};
  return AdaptRoute(route, changes, stripped_);
}

void LspEncoder::WriteRoutes(pcep::Writer& writer, const Viewer& viewer, const View& view,
                             const Lsp& lsp, bool recorded) {
  for (const Path* path : shown_) {
    if (view.attributed_paths != 0) pcep::Write(writer, AttribOf(view, lsp, *path), kMandatory);
    pcep::WriteRaw(writer, recorded ? pcep::ObjectClass::kRro : pcep::ObjectClass::kEro, 1,
                   kMandatory, ViewBytes(RouteFor(viewer, view, *path, recorded)));
  }
  if (shown_.empty()) pcep::Write(writer, pcep::Ero{}, kMandatory);
}

void LspEncoder::WriteReport(pcep::Writer& writer, const Viewer& viewer, const Lsp& lsp,
                             const ReportOptions& options, MetricPolicy metrics) {
  View view = ViewOf(viewer, lsp);
  if (options.without_policy) view.policy = v1::POLICY_ENCODING_UNSPECIFIED;
  WriteSrp(writer, viewer, lsp, options);
  FillLspObject(viewer, view, lsp, options);
  pcep::Write(writer, lsp_object_);
  for (const pcep::Association& group : GroupsOf(viewer, lsp, options.earlier)) {
    pcep::Write(writer, group, kMandatory);
  }
  // The SR Policy association goes last, because Pola keeps only the last association.
  if (UsesAssociation(view)) pcep::Write(writer, PolicyAssociation(view, lsp), kMandatory);

  SelectPaths(view, lsp, shown_);
  WriteRoutes(writer, viewer, view, lsp, false);
  using enum Quirks::RecordedRoute;
  const Quirks::RecordedRoute place = viewer.switches.quirks.recorded_route;
  // An actual metric is told from an intended one by the RRO that follows it.
  const std::optional<float> measured = lsp.notes->delay_difference_us;
  const bool has_difference = measured && view.attributed_paths > 1 &&
                              metrics.delay_difference_allowed && place == kInPlace;
  if (has_difference) {
    pcep::Write(writer,
                pcep::Metric{
                    .type = metrics.delay_difference_metric, .value = *measured, .computed = true});
  }
  const std::optional<float> delay = lsp.notes->delay_over_bound_us;
  const bool has_delay = delay && !shown_.empty() && place == kInPlace;
  if (has_delay) {
    pcep::Write(writer, pcep::Metric{
                            .type = pcep::metric_types::kDelay, .value = *delay, .computed = true});
  }
  const bool has_actual_metric = has_difference || has_delay;
  const bool has_recorded_route =
      !shown_.empty() && (!shown_[0]->details->recorded.empty() ||
                          (viewer.switches.report_sr_rro && lsp.identity.is_sr() && lsp.up()));
  if (has_actual_metric || (has_recorded_route && place == kInPlace)) {
    WriteRoutes(writer, viewer, view, lsp, true);
  }
  if (lsp.attributes()) WriteAttributes(writer, viewer, view, lsp, options.delegate, metrics);
  if (has_recorded_route && place == kLast) WriteRoutes(writer, viewer, view, lsp, true);
  if (view.policy == v1::POLICY_ENCODING_CISCO) pcep::Write(writer, CiscoPolicyOf(lsp));
}

void LspEncoder::WriteAttributes(pcep::Writer& writer, const Viewer& viewer, const View& view,
                                 const Lsp& lsp, bool delegate, MetricPolicy metrics) {
  ConstraintContext context = ContextFor(viewer, view, lsp, metrics);
  context.report = true;
  context.several_paths &= delegate;
  attributes_.clear();
  AppendConstraints(lsp.constraints(), context, attributes_);
  for (const pcep::Object& object : attributes_) {
    if (TakesInReports(viewer.switches, object)) pcep::Write(writer, object);
  }
}

void LspEncoder::WriteRemoval(pcep::Writer& writer, const Viewer& viewer, const Lsp& lsp,
                              const ReportOptions& options) {
  WriteSrp(writer, viewer, lsp, options);
  pcep::LspIdentifiers identifiers = IdentifiersOf(lsp);
  // RFC 8231 section 7.3: the PCE may know an older instance, and all zeros removes every one.
  if (!lsp.identity.is_sr() && identifiers.lsp_id != 0 && !options.one_instance) {
    const pcep::Address zero = pcep::Address::Zero(identifiers.endpoint.family());
    identifiers = {zero, 0, 0, zero, zero};
  }
  pcep::Write(writer, pcep::Lsp{.plsp_id = lsp.id,
                                .delegate = options.delegate,
                                .sync = options.sync,
                                .remove = true,
                                .create = lsp.initiated(),
                                .symbolic_name = std::string(lsp.wire_name()),
                                .identifiers = identifiers,
                                .db_version = options.db_version});
  // Some PCEs find a policy by its colour and endpoint, even to remove it.
  const View view = ViewOf(viewer, lsp);
  if (UsesAssociation(view)) {
    pcep::Write(writer, PolicyAssociation(view, lsp), kMandatory);
  }
  pcep::Write(writer, pcep::Ero{}, kMandatory);
  if (view.policy == v1::POLICY_ENCODING_CISCO) pcep::Write(writer, CiscoPolicyOf(lsp));
}

void LspEncoder::WriteBare(pcep::Writer& writer, PlspId id, const ReportOptions& options) {
  if (options.srp_id != 0) pcep::Write(writer, pcep::Srp{.srp_id = options.srp_id});
  // RFC 8231 section 5.6: identifiers of all zeros, and an empty ERO.
  const pcep::Address zero = pcep::Address::Zero(pcep::Address::Family::kIpv4);
  pcep::Write(writer, pcep::Lsp{.plsp_id = id,
                                .remove = id != 0,
                                .identifiers = pcep::LspIdentifiers{zero, 0, 0, zero, zero},
                                .db_version = options.db_version});
  pcep::Write(writer, pcep::Ero{}, kMandatory);
}

pcep::Message LspEncoder::MakeRequest(const Viewer& viewer, const Lsp& lsp, uint32_t request_id,
                                      MetricPolicy metrics) {
  const View view = ViewOf(viewer, lsp);
  const v1::Constraints& constraints = lsp.constraints();
  SelectPaths(view, lsp, shown_);
  std::erase_if(shown_, [](const Path* path) { return path->route.bytes().empty(); });
  if (!lsp.up()) shown_.clear();

  pcep::Message request{.type = pcep::MessageType::kPcReq};
  pcep::Rp rp{.request_id = request_id, .reoptimization = !shown_.empty()};
  if (lsp.identity.is_sr()) rp.path_setup_type = ToPathSetupType(lsp.identity.setup_type);
  request.Add(rp, kMandatory);
  request.Add(pcep::EndPoints{SenderOf(lsp), lsp.destination()}, kMandatory);
  if (viewer.negotiated.has(Negotiated::kStateful)) {
    FillLspObject(viewer, view, lsp, {});
    // RFC 9604 section 5 makes a binding anywhere but in a report a malformed message.
    lsp_object_.bindings.clear();
    lsp_object_.cisco_binding_label.reset();
    lsp_object_.error_code.reset();
    request.Add(lsp_object_);
  }
  AppendConstraints(constraints, ContextFor(viewer, view, lsp, metrics), request.objects);
  if (UsesAssociation(view)) request.Add(PolicyAssociation(view, lsp), kMandatory);
  for (pcep::Association& group : GroupsOf(viewer, lsp, nullptr)) {
    request.Add(std::move(group), kMandatory);
  }
  // RFC 5440 section 7.4.1, RFC 10066 section 5.
  for (const Path* path : shown_) {
    if (view.attributed_paths != 0) request.Add(AttribOf(view, lsp, *path), kMandatory);
    auto hops = pcep::DecodeSubobjects(ViewBytes(RouteFor(viewer, view, *path, true)),
                                       pcep::RouteKind::kRro);
    request.Add(pcep::Rro{hops.value_or(std::vector<pcep::Subobject>())}, kMandatory);
  }
  const double existing_bps = lsp.notes->routed_bandwidth_bps.value_or(constraints.bandwidth_bps());
  if (!shown_.empty() && (existing_bps != 0 || constraints.bandwidth_bps() != 0)) {
    request.Add(pcep::Bandwidth{ToWireBandwidth(existing_bps), true}, kMandatory);
  }
  pcep::Arrange(request,
                viewer.switches.draft_order ? pcep::Order::kDraft : pcep::Order::kPublished);
  return request;
}

}  // namespace pcc
