#include "agent/translate/lsp_api.h"

#include <fmt/format.h>

#include <algorithm>

#include "agent/model/terms.h"
#include "agent/translate/associations.h"
#include "agent/translate/bindings.h"
#include "agent/translate/constraints.h"
#include "agent/translate/routes.h"

namespace pcc {
namespace {

struct FieldLimit {
  std::string_view field;
  uint64_t value;
  uint64_t max;
};

std::expected<void, FieldError> CheckLimits(std::initializer_list<FieldLimit> limits) {
  for (const FieldLimit& limit : limits) {
    if (limit.value > limit.max) return CheckAtMost(limit.field, limit.value, limit.max);
  }
  return {};
}

std::expected<void, FieldError> ReadPath(const v1::Path& message, v1::SetupType type, Path& path) {
  thread_local std::string route;
  if (auto read = EncodeRoute(message.segments(), type, pcep::RouteKind::kEro, route); !read) {
    return WithinList("segments", read.error());
  }
  path.route = Route(route);
  if (!message.recorded().empty()) {
    std::string& recorded = path.details.Edit().recorded;
    if (auto read = EncodeRoute(message.recorded(), type, pcep::RouteKind::kRro, recorded); !read) {
      return WithinList("recorded", read.error());
    }
  }
  if (message.has_delay_us()) {
    if (auto checked = CheckQuantity("delay_us", message.delay_us()); !checked) return checked;
    path.delay_us = message.delay_us();
  }
  if (message.probe().loss_percent() > 100) return BadField("probe.loss_percent", "is above 100");
  // A newer RIB may know more states.
  if (v1::Liveness_IsValid(message.probe().liveness())) path.liveness = message.probe().liveness();
  path.loss_percent = message.probe().loss_percent();
  const RouteSummary summary = SummarizeRoute(route);
  path.sids = std::min<uint32_t>(summary.sids, UINT16_MAX);
  path.uses_algorithm = summary.algorithm;
  path.has_nai_only = summary.nai_only;
  path.id = message.id();
  path.weight = message.has_weight() ? message.weight() : 1;
  path.down = message.down();
  if (!message.reason().empty()) path.details.Edit().reason = message.reason();
  return {};
}

std::expected<void, FieldError> ReadCandidatePath(const v1::CandidatePath& message, Lsp& lsp) {
  auto checked = CheckLimits({
      {"policy_name (length)", message.policy_name().size(), LspNames::kMaxSize},
      {"name (length)", message.name().size(), LspNames::kMaxSize},
      {"protocol_origin", message.protocol_origin(), UINT8_MAX},
      {"priority", message.priority(), UINT8_MAX},
      {"explicit_null", static_cast<uint32_t>(message.explicit_null()), v1::ExplicitNull_MAX},
  });
  if (!checked) return checked;
  pcep::CandidatePathId& id = lsp.identity.candidate.emplace();
  id.protocol_origin = message.protocol_origin() != 0 ? message.protocol_origin()
                                                      : pcep::protocol_origins::kConfiguration;
  id.originator_asn = message.originator_asn();
  id.discriminator = message.discriminator();
  if (!message.originator().empty()) {
    const auto originator = ParseAddressField("originator", message.originator());
    if (!originator) return std::unexpected(originator.error());
    if (!originator->is_zero()) id.originator = *originator;
  }
  if (message.has_preference()) lsp.intent.preference = message.preference();
  if (message.has_priority()) lsp.intent.priority = message.priority();
  lsp.intent.explicit_null = message.explicit_null();
  lsp.intent.drop_upon_invalid = message.drop_upon_invalid();
  return {};
}

std::expected<void, FieldError> ReadIdentity(const v1::Lsp& message, const RouterAddresses& router,
                                             LspIdentity& identity) {
  if (!ToPathSetupType(message.setup_type())) {
    return BadField("setup_type", "must be RSVP_TE, SR_MPLS or SRV6");
  }
  identity.setup_type = message.setup_type();
  identity.initiated = message.pce_initiated();
  const auto endpoint = ParseAddressField("endpoint", message.endpoint());
  if (!endpoint) return std::unexpected(endpoint.error());
  identity.endpoint = *endpoint;
  identity.source = router.SourceFor(*endpoint);
  if (!message.source().empty()) {
    const auto source = ParseAddressField("source", message.source());
    if (!source) return std::unexpected(source.error());
    identity.source = *source;
  }
  if (message.has_color()) identity.color = message.color();
  if (message.has_candidate_path()) {
    // RFC 9256 section 2.1.
    if (message.color() == 0) return BadField("color", "a candidate path needs a colour above 0");
    if (!identity.is_sr()) return BadField("candidate_path", "only an SR path can be one");
  }
  return {};
}

std::expected<SharedAttributes, FieldError> ReadAttributes(const v1::Lsp& message,
                                                           const pcep::Address& source,
                                                           Pool<Attributes>& pool) {
  const bool constrained = message.has_constraints() && message.constraints().ByteSizeLong() != 0;
  if (!constrained && message.associations().empty()) return SharedAttributes();
  if (auto checked = CheckConstraints(message.constraints()); !checked) {
    return Within("constraints", checked.error());
  }
  if (auto checked = ToAssociations(message.associations(), source); !checked) {
    return std::unexpected(checked.error());
  }
  Attributes attributes;
  if (constrained) *attributes.mutable_constraints() = message.constraints();
  if (std::ranges::count_if(message.associations(), &v1::Association::has_policy) > 1) {
    return BadField("associations", "an LSP is in one policy group at most");
  }
  *attributes.mutable_associations() = message.associations();
  return pool.Intern(attributes);
}

// No less than the attributes take on the wire, where a field is up to four times as long.
size_t WireSizeBound(const Lsp& lsp, const SharedTerms& terms) {
  const SharedAttributes& intended = lsp.intent.attributes;
  if (!intended && !terms) return 0;
  return 4 * (intended.size() + terms.size()) +
         64 * (intended->associations_size() + terms->joined_groups_size());
}

// The RIB returns the definition that it was given, in which the PCE's terms look like intent.
void TakeDefinitionAsTerms(Lsp& lsp, Pools& pools) {
  const LspIntent bare{.preference = lsp.intent.preference, .delegate = true};
  if (lsp.intent == bare) return;
  const Attributes defined = LayOver(lsp, Terms());
  lsp.intent = bare;
  lsp.terms = PutInForce(lsp, pools.terms.Intern(TermsFor(lsp, defined)), pools);
  lsp.rib.defined_with_terms = true;
}

}  // namespace

std::expected<RouterAddresses, FieldError> ReadRouter(const v1::Router& router) {
  RouterAddresses addresses;
  if (router.ipv4().empty() && router.ipv6().empty()) {
    return BadField("router", "needs an IPv4 or an IPv6 address");
  }
  addresses.ipv4 = pcep::Address::Parse(router.ipv4()).value_or(pcep::Address());
  addresses.ipv6 = pcep::Address::Parse(router.ipv6()).value_or(pcep::Address());
  if (!router.ipv4().empty() && !addresses.ipv4.is_ipv4()) {
    return BadField("router.ipv4", QuoteText(router.ipv4()) + " is not an IPv4 address");
  }
  if (!router.ipv6().empty() && !addresses.ipv6.is_ipv6()) {
    return BadField("router.ipv6", QuoteText(router.ipv6()) + " is not an IPv6 address");
  }
  return addresses;
}

std::expected<void, FieldError> CheckCapabilities(const v1::Capabilities& capabilities) {
  const v1::SrMplsCapability& sr = capabilities.sr_mpls();
  // RFC 8664 section 5.1.
  if (capabilities.has_sr_mpls() && sr.msd() == 0 && !sr.unlimited_depth()) {
    return BadField("capabilities.sr_mpls.msd", "must be 1 to 255, or set unlimited_depth");
  }
  for (int i = 0; i < capabilities.policy_groups_size(); ++i) {
    const v1::PolicyGroup& group = capabilities.policy_groups(i);
    const std::string field = Indexed("capabilities.policy_groups", i);
    if (group.id() == 0 || group.id() >= UINT16_MAX) {
      return BadField(field + ".id", "must be from 1 to 65534");
    }
    if (!group.source().empty() && !pcep::Address::Parse(group.source())) {
      return BadField(field + ".source", "is no IP address");
    }
  }
  constexpr uint32_t kMaxPolicyGroups = 4096;
  const v1::Srv6Capability& srv6 = capabilities.srv6();
  return CheckLimits({
      {"capabilities.policy_groups (count)",
       static_cast<uint64_t>(capabilities.policy_groups_size()), kMaxPolicyGroups},
      {"capabilities.sr_mpls.msd", sr.msd(), UINT8_MAX},
      {"capabilities.srv6.max_h_encaps", srv6.max_h_encaps(), UINT8_MAX},
      {"capabilities.srv6.max_segments_left", srv6.max_segments_left(), UINT8_MAX},
      {"capabilities.srv6.max_end_pop", srv6.max_end_pop(), UINT8_MAX},
      {"capabilities.srv6.max_end_d", srv6.max_end_d(), UINT8_MAX},
      {"capabilities.max_paths", capabilities.max_paths(), kMaxPaths},
  });
}

std::expected<LspState, FieldError> ReadState(const v1::LspState& message, v1::SetupType type) {
  auto checked = CheckLimits({
      {"oper", static_cast<uint32_t>(message.oper()), v1::OperState_MAX},
      {"error", static_cast<uint32_t>(message.error()), UINT8_MAX},
      {"paths (count)", static_cast<uint64_t>(message.paths_size()), kMaxPaths},
      {"binding_sids (count)", static_cast<uint64_t>(message.binding_sids_size()), kMaxBindings},
      {"tunnel_id", message.tunnel_id(), UINT16_MAX},
      {"lsp_id", message.lsp_id(), UINT16_MAX},
      {"rsvp_error_spec (length)", message.rsvp_error_spec().size(), 256},
  });
  if (!checked) return std::unexpected(checked.error());

  LspState state;
  state.paths.resize(message.paths_size());
  for (int i = 0; i < message.paths_size(); ++i) {
    Path& path = state.paths[i];
    if (auto read = ReadPath(message.paths(i), type, path); !read) {
      return Within(Indexed("paths", i), read.error());
    }
    // RFC 10066 section 4.2.
    if (path.id != 0 && std::ranges::count(state.paths, path.id, &Path::id) > 1) {
      return BadField(Indexed("paths", i) + ".id", fmt::format("{} is used twice", path.id));
    }
  }
  for (int i = 0; i < message.binding_sids_size(); ++i) {
    const auto binding = ToBinding(message.binding_sids(i));
    if (!binding) return Within(Indexed("binding_sids", i), binding.error());
    state.bindings.Edit().push_back(*binding);
  }
  if (message.oper() != v1::OPER_STATE_UNSPECIFIED) state.oper = message.oper();
  state.error = message.error();
  state.dropping = message.dropping();
  state.tunnel_id = message.tunnel_id();
  state.lsp_id = message.lsp_id();
  if (!message.reason().empty() || !message.rsvp_error_spec().empty()) {
    state.details.Edit() = {message.reason(), message.rsvp_error_spec()};
  }
  // The forwarding state is only shown to the operator, so one that is too big is dropped and the
  // LSP is kept.
  constexpr size_t kMaxForwardingBytes = 16 << 10;
  if (message.has_forwarding() && message.forwarding().ByteSizeLong() <= kMaxForwardingBytes) {
    state.details.Edit().forwarding = message.forwarding().SerializeAsString();
  }
  return state;
}

std::expected<Lsp, FieldError> ReadLsp(const v1::Lsp& message, const RouterAddresses& router,
                                       Pools& pools) {
  if (message.name().empty() || message.name().size() > LspNames::kMaxSize) {
    return BadField("name", fmt::format("must be 1 to {} bytes", LspNames::kMaxSize));
  }
  Lsp lsp;
  if (auto read = ReadIdentity(message, router, lsp.identity); !read) {
    return std::unexpected(read.error());
  }
  const v1::CandidatePath& candidate = message.candidate_path();
  if (message.has_candidate_path()) {
    if (auto read = ReadCandidatePath(candidate, lsp); !read) {
      return Within("candidate_path", read.error());
    }
  }
  lsp.names = LspNames(message.name(), candidate.policy_name(), candidate.name());
  lsp.intent.dynamic = message.dynamic() && !message.pce_initiated();
  lsp.intent.delegate = message.delegate() || message.pce_initiated();
  lsp.intent.admin_down = message.admin_down() && !message.pce_initiated();

  auto attributes = ReadAttributes(message, lsp.identity.source, pools.attributes);
  if (!attributes) return std::unexpected(attributes.error());
  lsp.intent.attributes = std::move(*attributes);
  if (lsp.initiated()) TakeDefinitionAsTerms(lsp, pools);
  if (!message.destination().empty()) {
    const auto destination = ParseAddressField("destination", message.destination());
    if (!destination) return std::unexpected(destination.error());
    if (*destination != lsp.identity.endpoint) lsp.notes.Edit().destination = *destination;
  }
  auto state = ReadState(message.state(), message.setup_type());
  if (!state) return Within("state", state.error());
  lsp.state = std::move(*state);
  if (!FitsOneMessage(lsp, lsp.state)) {
    return BadField("state.paths", "the LSP is too big for one PCEP message of 65535 bytes");
  }
  return lsp;
}

bool FitsOneMessage(const Lsp& lsp, const SharedTerms& terms, size_t route_bytes, size_t paths) {
  // Room for three names, and for bindings both added and withdrawn, at their longest.
  constexpr size_t kRestOfReport = 6000;
  // Each path has two PATH-ATTRIBs and two headers, and its route is in both an ERO and an RRO.
  constexpr size_t kPerPath = 48;
  return kRestOfReport + 2 * route_bytes + kPerPath * paths + WireSizeBound(lsp, terms) <=
         pcep::kMaxMessageSize;
}

bool FitsOneMessage(const Lsp& lsp, const LspState& state) {
  size_t route_bytes = 0;
  for (const Path& path : state.paths) {
    route_bytes += std::max(path.route.bytes().size(), path.details->recorded.size());
  }
  return FitsOneMessage(lsp, lsp.terms.said, route_bytes, state.paths.size());
}

void WriteDefinition(const Lsp& lsp, v1::Lsp& out) {
  out.set_name(std::string(lsp.name()));
  out.set_setup_type(lsp.identity.setup_type);
  out.set_source(lsp.identity.source.ToString());
  out.set_endpoint(lsp.identity.endpoint.ToString());
  if (lsp.identity.color) out.set_color(*lsp.identity.color);
  if (lsp.notes->destination.is_set()) out.set_destination(lsp.destination().ToString());
  out.set_dynamic(lsp.intent.dynamic);
  out.set_delegate(lsp.intent.delegate);
  out.set_admin_down(lsp.intent.admin_down);
  out.set_pce_initiated(lsp.initiated());
  const SharedAttributes& attributes = lsp.attributes();
  if (attributes->has_candidate_path()) {
    *out.mutable_candidate_path() = attributes->candidate_path();
  } else if (lsp.identity.candidate) {
    WriteIntendedCandidatePath(lsp, *out.mutable_candidate_path());
  }
  if (!attributes) return;
  if (lsp.constraints().ByteSizeLong() != 0) *out.mutable_constraints() = lsp.constraints();
  *out.mutable_associations() = lsp.associations();
}

void WritePath(const Path& path, v1::Path& out) {
  // The route was made from segments, so this cannot fail.
  std::ignore = ToSegments(path.route.bytes(), pcep::RouteKind::kEro, out.mutable_segments());
  out.set_weight(path.weight);
  out.set_id(path.id);
}

void WriteState(const LspState& state, v1::LspState& out) {
  out.set_oper(state.oper);
  for (const Path& path : state.paths) {
    v1::Path& written = *out.add_paths();
    WritePath(path, written);
    written.set_down(path.down);
    if (path.delay_us) written.set_delay_us(*path.delay_us);
    if (path.liveness != v1::LIVENESS_UNSPECIFIED) {
      written.mutable_probe()->set_liveness(static_cast<v1::Liveness>(path.liveness));
      written.mutable_probe()->set_loss_percent(path.loss_percent);
    }
    if (!path.details) continue;
    written.set_reason(path.details->reason);
    std::ignore =
        ToSegments(path.details->recorded, pcep::RouteKind::kRro, written.mutable_recorded());
  }
  for (const pcep::Binding& binding : *state.bindings) {
    if (auto sid = FromBinding(binding)) *out.add_binding_sids() = std::move(*sid);
  }
  out.set_error(static_cast<v1::LspError>(state.error));
  out.set_dropping(state.dropping);
  out.set_tunnel_id(state.tunnel_id);
  out.set_lsp_id(state.lsp_id);
  if (!state.details) return;
  out.set_reason(state.details->reason);
  out.set_rsvp_error_spec(state.details->rsvp_error_spec);
  if (const std::string& forwarding = state.details->forwarding; !forwarding.empty()) {
    out.mutable_forwarding()->ParseFromString(forwarding);
  }
}

}  // namespace pcc
