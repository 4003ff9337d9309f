#include "agent/control/creation.h"

#include <fmt/format.h>

#include <memory>
#include <utility>

#include "agent/model/try.h"
#include "agent/translate/route_reader.h"
#include "agent/translate/routes.h"
#include "agent/translate/terms_reader.h"

namespace pcc {
namespace {

std::expected<v1::SetupType, pcep::Error> ReadSetupType(const Speaker& pce,
                                                        const pcep::Unit& unit) {
  std::optional<v1::SetupType> type = FromPathSetupType(
      unit.First<pcep::Srp>()->path_setup_type.value_or(pcep::PathSetupType::kRsvpTe));
  // Older PCEs leave the TLV out, and an SR-ERO can mean only one thing.
  if (type == v1::SETUP_TYPE_RSVP_TE && !pce.strict() &&
      ImpliedSetupType(unit.First<pcep::Ero>()->subobjects) == v1::SETUP_TYPE_SR_MPLS) {
    type = v1::SETUP_TYPE_SR_MPLS;
  }
  if (type && pce.negotiated.Supports(*type)) return *type;
  return std::unexpected(UnsupportedSetupType(pce, unit, type));
}

// From END-POINTS, or else the LSP's identifiers.
pcep::EndPoints StatedEnds(const pcep::Unit& unit) {
  if (const auto* given = unit.First<pcep::EndPoints>()) return *given;
  const auto& identifiers = unit.First<pcep::Lsp>()->identifiers;
  if (!identifiers || identifiers->endpoint.is_zero()) return {};
  return {identifiers->sender, identifiers->endpoint};
}

pcep::Address LastHopOf(const pcep::Ero& ero) {
  if (ero.subobjects.empty()) return {};
  const pcep::Subobject& last = ero.subobjects.back();
  const auto end_of = [](const pcep::Nai& nai) {
    return nai.remote.is_set() ? nai.remote : nai.local;
  };
  if (const auto* hop = std::get_if<pcep::PrefixSubobject>(&last)) return hop->address;
  if (const auto* label = std::get_if<pcep::SrSubobject>(&last)) return end_of(label->nai);
  if (const auto* sid = std::get_if<pcep::Srv6Subobject>(&last)) return end_of(sid->nai);
  return {};
}

std::expected<void, pcep::Error> ReadEnds(const RouterAddresses& router, const pcep::Unit& unit,
                                          const std::optional<NamedPolicy>& policy, Lsp& lsp) {
  LspIdentity& identity = lsp.identity;
  const pcep::EndPoints stated = StatedEnds(unit);
  identity.endpoint = stated.destination;
  if (policy && policy->endpoint.is_set()) {
    identity.endpoint = policy->endpoint;
    // RFC 9862 section 4.4: the path may end elsewhere than its policy does.
    if (!stated.destination.is_zero() && stated.destination != policy->endpoint) {
      lsp.notes.Edit().destination = stated.destination;
    }
  }
  if (!identity.endpoint.is_set()) identity.endpoint = LastHopOf(*unit.First<pcep::Ero>());
  if (!identity.endpoint.is_set()) {
    return PeerError(pcep::errors::kEndPointsMissing, "nothing names the LSP's endpoint");
  }
  identity.source = policy && !policy->headend.is_zero() ? policy->headend : stated.source;
  if (identity.source.is_zero()) identity.source = router.SourceFor(identity.endpoint);
  return {};
}

// The names and the preference define a candidate path. All else that the PCE gives is a term.
std::expected<void, pcep::Error> JoinPolicy(const Speaker& pce, const NamedPolicy& policy,
                                            const std::string& name, Lsp& lsp) {
  LspIdentity& identity = lsp.identity;
  identity.color = policy.color;
  if (!identity.is_sr() && policy.endpoint.is_set()) {
    return PeerError(pcep::errors::kAssociationCannotJoin, "only an SR path can join an SR Policy");
  }
  if (!identity.is_sr() || policy.color == 0) return {};
  // A dialect without an identifier gets one that its PCE and name determine.
  identity.candidate = policy.candidate.value_or(
      pcep::CandidatePathId{.protocol_origin = pcep::protocol_origins::kPcep,
                            .originator = pce.peer.link.address,
                            .discriminator = StableHash(name)});
  if (!pce.has(Negotiated::kPolicies) && policy.encoding != v1::POLICY_ENCODING_COLOR) {
    lsp.creator_encoding = policy.encoding;
  }
  const std::string policy_name = policy.policy_name ? ToApiName(*policy.policy_name) : "";
  const std::string path_name = policy.path_name ? ToApiName(*policy.path_name) : "";
  if (std::max(policy_name.size(), path_name.size()) > LspNames::kMaxSize) {
    return UnusableParameter(fmt::format("a name is longer than {} bytes", LspNames::kMaxSize));
  }
  lsp.names = LspNames(name, policy_name, path_name);
  lsp.intent.preference = policy.preference.value_or(lsp.intent.preference);
  return {};
}

// RFC 9862 section 4. A PCE that does not follow that RFC may create an SR path outside any policy.
std::expected<void, pcep::Error> CheckMayLackPolicy(const Speaker& pce, const Lsp& lsp) {
  if (lsp.identity.is_sr() && pce.has(Negotiated::kSrPolicyAssociation) &&
      (pce.has(Negotiated::kSrPolicyCapability) || pce.strict())) {
    return PeerError(pcep::errors::kSrPolicyAssociationMissing,
                     "both sides offer the SR Policy association, and the LSP has none");
  }
  return {};
}

std::expected<void, pcep::Error> CheckReportable(const Switches& switches, const Lsp& lsp,
                                                 const v1::Update& route) {
  if ((!switches.report_ipv6 && lsp.destination().is_ipv6()) ||
      (!switches.report_rsvp_te && !lsp.identity.is_sr()) ||
      (!switches.report_empty_paths && route.paths().empty())) {
    return UnusableParameter("the PCE's profile rules out reports of such an LSP");
  }
  return {};
}

}  // namespace

std::expected<void, pcep::Error> Creation::CheckAllowed(const Pce& pce, const std::string& name,
                                                        const Lsp* holder) {
  namespace codes = pcep::errors;
  const Settings& settings = with_.env.settings();
  if (!pce.has(Negotiated::kInstantiation) || !pce.has(Negotiated::kUpdate) ||
      !with_.router.capabilities.pce_initiated()) {
    return UnusableParameter("PCE-initiated LSPs, which need the I and U flags, are not offered");
  }
  if (name.empty()) return PeerError(codes::kSymbolicNameMissing, "a new LSP needs a name");
  if (holder != nullptr) {
    // A name in use may be taken only from a PCE-created LSP that no live PCE holds.
    const Pce* owner = with_.pces.At(holder->owner());
    const bool abandoned = holder->initiated() && (owner == nullptr || !owner->ready()) &&
                           holder->rib.operations == 0 && holder->hidden_from == kNoPeer;
    if (!abandoned) {
      return PeerError(codes::kSymbolicNameInUse, QuoteText(name) + " is another LSP's name");
    }
  } else if (with_.table.size() >= settings.max_lsps) {
    return PeerError(codes::kInitiatedLspLimit,
                     fmt::format("the agent holds its limit of {} LSPs", with_.table.size()));
  }
  const uint32_t created = with_.rows.census().by_pce[pce.slot()].initiated;
  if (created >= settings.max_initiated_per_pce) {
    return PeerError(codes::kInitiatedLspLimit,
                     fmt::format("the PCE has created its limit of {} LSPs", created));
  }
  // RFC 8281 section 9.1.
  Rate& rate = rates_[pce.slot()];
  if (with_.env.now() >= rate.window_end) rate = {with_.env.now() + std::chrono::seconds(1)};
  if (rate.creations >= settings.max_initiations_per_second) {
    return PeerError(codes::kInitiationRateLimit,
                     fmt::format("more than {} creations in a second", rate.creations));
  }
  return {};
}

std::expected<void, pcep::Error> Creation::Create(Pce& pce, const pcep::Unit& unit,
                                                  const std::string& name, Lsp* holder,
                                                  const Requester& requester) {
  PCC_RETURN_IF_ERROR(CheckSupported(unit));
  if (unit.First<pcep::Ero>() == nullptr) {
    return PeerError(pcep::errors::kEroMissing, "a new LSP needs an ERO");
  }
  PCC_RETURN_IF_ERROR(CheckAllowed(pce, name, holder));
  const std::string& wire_name = *unit.First<pcep::Lsp>()->symbolic_name;
  if (std::max(name.size(), wire_name.size()) > LspNames::kMaxSize) {
    return UnusableParameter(fmt::format("the name is longer than {} bytes", LspNames::kMaxSize));
  }
  const Speaker speaker = pce.speaker();
  const auto type = ReadSetupType(speaker, unit);
  if (!type) return std::unexpected(type.error());
  const auto policy = ReadPolicy(speaker, unit.objects);
  if (!policy) return std::unexpected(policy.error());

  Lsp lsp{.identity = {.setup_type = *type, .initiated = true}, .intent = {.delegate = true}};
  PCC_RETURN_IF_ERROR(ReadEnds(with_.router.addresses, unit, *policy, lsp));
  if (*policy) PCC_RETURN_IF_ERROR(JoinPolicy(speaker, **policy, name, lsp));
  if (!lsp.identity.candidate) lsp.names = LspNames(name, {}, {});
  auto& route = with_.log.New<v1::Update>();
  auto passed = with_.gate.Check({pce, unit, *policy, lsp, holder, lsp.terms.said}, route);
  if (!passed) return std::unexpected(std::move(passed.error()));
  if (!*policy) PCC_RETURN_IF_ERROR(CheckMayLackPolicy(speaker, lsp));
  PCC_RETURN_IF_ERROR(CheckReportable(pce.settings().switches, lsp, route));

  ++rates_[pce.slot()].creations;
  if (name != wire_name) lsp.notes.Edit().wire_name = wire_name;
  lsp.terms = std::move(passed->terms);
  lsp.creator = pce.slot();
  lsp.delegation.Grant(pce.slot());
  lsp.rib.provisional = true;
  Operation operation{
      .requester = requester, .supplier = pce.slot(), .computed = std::move(passed->computed)};
  if (holder == nullptr) {
    holder = &with_.rows.Insert(std::move(lsp));
  } else {
    lsp.id = holder->id;
    operation.replacement = std::make_unique<Lsp>(std::move(lsp));
  }
  with_.operations.Create(*holder, std::move(operation), route);
  return {};
}

}  // namespace pcc
