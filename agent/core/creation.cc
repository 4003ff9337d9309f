#include "agent/core/creation.h"

#include "agent/core/attribute_reader.h"
#include "agent/core/changes.h"
#include "agent/core/checkpoint.h"
#include "agent/core/delay_difference.h"
#include "agent/core/operations.h"
#include "agent/core/route_reader.h"
#include "agent/core/updates.h"
#include "agent/translate/routes.h"

namespace pcc {
namespace {

std::expected<void, pcep::Error> CheckAllowed(Core& core, Peer& peer, const std::string& name,
                                              const Lsp* holder) {
  namespace codes = pcep::errors;
  if (!peer.has(Negotiated::kInstantiation) || !peer.has(Negotiated::kUpdate) ||
      !core.rib.capabilities.pce_initiated()) {
    return UnusableParameter("PCE-initiated LSPs, which need the I and U flags, are not offered");
  }
  if (name.empty()) return PeerError(codes::kSymbolicNameMissing, "a new LSP needs a name");
  if (holder != nullptr) {
    // The exception is an LSP whose state timeout is running.
    const Peer* owner = core.PeerAt(holder->owner);
    const bool abandoned = holder->initiated() && (owner == nullptr || !owner->up) &&
                           holder->operations == 0 && holder->hidden_from == kNoPeer;
    if (!abandoned) {
      return PeerError(codes::kSymbolicNameInUse, QuoteText(name) + " is another LSP's name");
    }
  } else if (core.table.size() >= core.settings.max_lsps) {
    return PeerError(codes::kInitiatedLspLimit,
                     fmt::format("the agent holds its limit of {} LSPs", core.table.size()));
  }
  if (peer.initiated_lsps >= core.settings.max_initiated_per_pce) {
    return PeerError(codes::kInitiatedLspLimit,
                     fmt::format("the PCE has created its limit of {} LSPs", peer.initiated_lsps));
  }
  // RFC 8281 section 9.1.
  if (core.now >= peer.rate_window_end) {
    peer.rate_window_end = core.now + std::chrono::seconds(1);
    peer.initiations_in_window = 0;
  }
  if (peer.initiations_in_window >= core.settings.max_initiations_per_second) {
    return PeerError(codes::kInitiationRateLimit,
                     fmt::format("more than {} creations in a second", peer.initiations_in_window));
  }
  return {};
}

std::expected<v1::SetupType, pcep::Error> ReadSetupType(const Peer& peer, const pcep::Unit& unit) {
  std::optional<v1::SetupType> type = FromPathSetupType(
      unit.First<pcep::Srp>()->path_setup_type.value_or(pcep::PathSetupType::kRsvpTe));
  // Older PCEs leave the TLV out, and an SR-ERO can mean only one thing.
  if (type == v1::SETUP_TYPE_RSVP_TE && !peer.settings.switches.strict &&
      ImpliedSetupType(unit.First<pcep::Ero>()->subobjects) == v1::SETUP_TYPE_SR_MPLS) {
    type = v1::SETUP_TYPE_SR_MPLS;
  }
  if (type && peer.negotiated.Supports(*type)) return *type;
  return std::unexpected(UnsupportedSetupType(peer, unit, type));
}

// The policy's own come first, then END-POINTS, the LSP's identifiers and the route's last hop.
pcep::EndPoints FindEnds(const pcep::Unit& unit, const std::optional<NamedPolicy>& policy) {
  pcep::EndPoints ends;
  if (const auto* given = unit.First<pcep::EndPoints>()) {
    ends = *given;
  } else if (const auto& identifiers = unit.First<pcep::Lsp>()->identifiers;
             identifiers && !identifiers->endpoint.is_zero()) {
    ends = {identifiers->sender, identifiers->endpoint};
  } else if (const auto& hops = unit.First<pcep::Ero>()->subobjects; !hops.empty()) {
    const auto end_of = [](const pcep::Nai& nai) {
      return nai.remote.is_set() ? nai.remote : nai.local;
    };
    if (const auto* hop = std::get_if<pcep::PrefixSubobject>(&hops.back())) {
      ends.destination = hop->address;
    } else if (const auto* label = std::get_if<pcep::SrSubobject>(&hops.back())) {
      ends.destination = end_of(label->nai);
    } else if (const auto* sid = std::get_if<pcep::Srv6Subobject>(&hops.back())) {
      ends.destination = end_of(sid->nai);
    }
  }
  if (policy && policy->endpoint.is_set()) ends.destination = policy->endpoint;
  if (policy && !policy->headend.is_zero()) ends.source = policy->headend;
  return ends;
}

std::expected<void, pcep::Error> ReadNewIdentity(const Core& core, const Peer& peer,
                                                 const pcep::Unit& unit,
                                                 const std::optional<NamedPolicy>& policy,
                                                 const std::string& name, Lsp& lsp) {
  LspIdentity& identity = lsp.identity;
  identity.initiated = true;
  const pcep::EndPoints ends = FindEnds(unit, policy);
  if (!ends.destination.is_set()) {
    return PeerError(pcep::errors::kEndPointsMissing, "nothing names the LSP's endpoint");
  }
  identity.endpoint = ends.destination;
  identity.source =
      ends.source.is_zero() ? core.rib.router.SourceFor(ends.destination) : ends.source;
  if (!policy) {
    // RFC 9862 section 4. With a PCE that does not follow it, this is an uncoloured LSP.
    const bool required =
        identity.is_sr() && peer.has(Negotiated::kSrPolicyAssociation) &&
        (peer.has(Negotiated::kSrPolicyCapability) || peer.settings.switches.strict);
    if (!required) return {};
    return PeerError(pcep::errors::kSrPolicyAssociationMissing,
                     "both sides offer the SR Policy association, and the LSP has none");
  }
  identity.color = policy->color;
  if (!identity.is_sr() && policy->endpoint.is_set()) {
    return PeerError(pcep::errors::kAssociationCannotJoin, "only an SR path can join an SR Policy");
  }
  if (!identity.is_sr() || policy->color == 0) return {};
  // A dialect without an identifier gets one that its PCE and name determine.
  identity.candidate = policy->candidate.value_or(
      pcep::CandidatePathId{.protocol_origin = pcep::protocol_origins::kPcep,
                            .originator = peer.settings.link.address,
                            .discriminator = StableHash(name)});
  if (!peer.has(Negotiated::kPolicies) && policy->encoding != v1::POLICY_ENCODING_COLOR) {
    lsp.creator_encoding = policy->encoding;
  }
  return {};
}

// What the PCE gives at creation is the LSP's intent. Only the rest remains as overrides.
SharedAttributes SplitOffIntent(Core& core, const std::string& name, Attributes& attributes,
                                Lsp& lsp) {
  const v1::CandidatePath& candidate = attributes.candidate_path();
  lsp.names = LspNames(name, candidate.policy_name(), candidate.name());
  lsp.intent.delegate = true;
  if (candidate.has_preference()) lsp.intent.preference = candidate.preference();
  if (candidate.has_priority()) lsp.intent.priority = candidate.priority();
  lsp.intent.explicit_null = candidate.explicit_null();
  lsp.intent.drop_upon_invalid = candidate.drop_upon_invalid();
  attributes.clear_candidate_path();
  if (attributes.constraints().ByteSizeLong() == 0) attributes.clear_constraints();

  Attributes overrides;
  overrides.mutable_binding_sids()->Swap(attributes.mutable_binding_sids());
  overrides.set_admin_down(attributes.admin_down());
  attributes.clear_admin_down();
  lsp.intent.attributes = core.pool.Intern(attributes);
  return core.pool.Intern(overrides);
}

}  // namespace

std::expected<void, pcep::Error> CreateLsp(Core& core, Peer& peer, const pcep::Unit& unit,
                                           const std::string& name, Lsp* holder,
                                           const Requester& requester) {
  if (auto checked = CheckSupported(unit); !checked) return checked;
  if (unit.First<pcep::Ero>() == nullptr) {
    return PeerError(pcep::errors::kEroMissing, "a new LSP needs an ERO");
  }
  if (auto checked = CheckAllowed(core, peer, name, holder); !checked) return checked;
  const std::string& wire_name = *unit.First<pcep::Lsp>()->symbolic_name;
  if (std::max(name.size(), wire_name.size()) > LspNames::kMaxSize) {
    return UnusableParameter(fmt::format("the name is longer than {} bytes", LspNames::kMaxSize));
  }
  const auto type = ReadSetupType(peer, unit);
  if (!type) return std::unexpected(type.error());
  auto& route = core.rib.batch.New<v1::Update>();
  const auto bytes = ReadPaths(core, peer, unit.objects, *type, 0, false, route);
  if (!bytes) return std::unexpected(bytes.error());
  const size_t paths = route.paths_size();
  if (auto checked = CheckDelayDifference(core, peer, unit.objects, *type, paths,
                                          v1::Constraints::default_instance());
      !checked) {
    return checked;
  }

  Lsp lsp;
  lsp.identity.setup_type = *type;
  const auto policy = ReadPolicy(peer, unit.objects);
  if (!policy) return std::unexpected(policy.error());
  if (auto read = ReadNewIdentity(core, peer, unit, *policy, name, lsp); !read) return read;
  Attributes attributes;
  if (lsp.identity.candidate) attributes.mutable_candidate_path();
  if (auto merged = MergeAttributes(core, peer, unit, lsp, *policy, paths, attributes); !merged) {
    return std::unexpected(merged.error());
  }
  if (auto checked = core.groups.CheckJoin(lsp, holder, attributes.associations()); !checked) {
    return checked;
  }
  Operation operation{.requester = requester,
                      .supplier = peer.slot,
                      .overrides = SplitOffIntent(core, name, attributes, lsp),
                      .computed = ReadComputedMetrics(core, peer, unit.objects, *type, paths)};
  if (!FitsOneMessage(lsp, operation.overrides.get(), *bytes, paths)) {
    return UnusableParameter("the LSP would be too big to report in one message");
  }
  const Switches& switches = peer.settings.switches;
  if ((!switches.report_ipv6 && lsp.identity.endpoint.is_ipv6()) ||
      (!switches.report_rsvp_te && !lsp.identity.is_sr()) ||
      (!switches.report_empty_paths && paths == 0)) {
    return UnusableParameter("the PCE's profile rules out reports of such an LSP");
  }

  ++peer.initiations_in_window;
  if (name != wire_name) lsp.notes.Edit().wire_name = wire_name;
  lsp.owner = lsp.creator = peer.slot;
  lsp.updated = true;
  lsp.provisional = true;
  auto& definition = core.rib.batch.New<v1::Lsp>();
  WriteDefinition(lsp, definition);
  if (holder == nullptr) {
    holder = &InsertLsp(core, std::move(lsp));
  } else {
    lsp.id = holder->id;
    operation.replacement = std::make_unique<Lsp>(std::move(lsp));
  }
  StartCreate(core, *holder, std::move(operation), definition, route);
  return {};
}

}  // namespace pcc
