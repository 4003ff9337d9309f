#include "agent/translate/policy_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "pcep/wire/text.h"

namespace pcc {
namespace {

bool IsPrintableAscii(char c) { return c >= ' ' && c <= '~'; }

// RFC 9862 sections 4.4, 4.5 and 5.1.
std::expected<NamedPolicy, pcep::Error> ReadStandard(const Speaker& pce,
                                                     const pcep::Association& association) {
  namespace codes = pcep::errors;
  // Pola and Netphony both send the association without having advertised SRPOLICY-CAPABILITY.
  if (pce.strict() && !pce.ever.has(Negotiated::kSrPolicyCapability)) {
    return std::unexpected(
        pcep::Error{.code = codes::kSrPolicyCapabilityMissing,
                    .reach = pcep::Reach::kCloseSession,
                    .reason = "an SR Policy association without SRPOLICY-CAPABILITY"});
  }
  if (association.id != 1 || !association.policy_id || association.policy_id->color == 0) {
    return PeerError(codes::kSrPolicyIdMismatch,
                     "an SR Policy association needs id 1, a colour above 0 and an endpoint");
  }
  if (!association.candidate_path_id) {
    return PeerError(codes::kSrPolicyTlvMissing, "the candidate path has no identifier");
  }
  return NamedPolicy{.encoding = v1::POLICY_ENCODING_STANDARD,
                     .color = association.policy_id->color,
                     .headend = association.source,
                     .endpoint = association.policy_id->endpoint,
                     .candidate = association.candidate_path_id,
                     .preference = association.preference,
                     .policy_name = association.policy_name,
                     .path_name = association.candidate_path_name};
}

std::expected<NamedPolicy, pcep::Error> ReadJuniper(const pcep::Association& association) {
  if (!association.juniper_policy_id || association.juniper_policy_id->color == 0) {
    return PeerError(pcep::errors::kSrPolicyIdMismatch,
                     "Juniper's association needs a colour above 0 and an endpoint");
  }
  // Pola gives an IPv6 endpoint the length of an IPv4 one, which then reads as a wrong address.
  if (association.source.is_ipv6() && association.juniper_policy_id->endpoint.is_ipv4()) {
    return PeerError(pcep::errors::kSrPolicyIdMismatch,
                     "Juniper's association has an IPv6 source and an IPv4 endpoint");
  }
  NamedPolicy policy{.encoding = v1::POLICY_ENCODING_JUNIPER,
                     .color = association.juniper_policy_id->color,
                     .headend = association.source,
                     .endpoint = association.juniper_policy_id->endpoint,
                     .preference = association.juniper_preference};
  // Juniper's candidate path identifier may be all zeros, which identifies nothing.
  const auto& candidate = association.juniper_candidate_path_id;
  if (candidate && candidate->protocol_origin != 0) policy.candidate = candidate;
  return policy;
}

}  // namespace

bool IsPolicyAssociation(const pcep::Association& association) {
  return association.type == pcep::association_types::kSrPolicy ||
         association.type == pcep::association_types::kJuniperSrPolicy;
}

std::expected<std::optional<NamedPolicy>, pcep::Error> ReadPolicy(
    const Speaker& pce, std::span<const pcep::Object> objects) {
  const pcep::Association* association = nullptr;
  std::optional<pcep::CiscoPolicy> cisco;
  for (const pcep::Object& object : objects) {
    if (const auto* vendor = object.As<pcep::VendorInformation>(); vendor && !cisco) {
      cisco = pcep::ParseCiscoPolicy(*vendor);
    }
    const auto* next = object.As<pcep::Association>();
    if (next == nullptr || !IsPolicyAssociation(*next)) continue;
    // RFC 9862 section 4.
    if (next->remove || (association != nullptr && association->type == next->type)) {
      return PeerError(pcep::errors::kAssociationCannotJoin,
                       "a candidate path belongs to one SR Policy for its whole life");
    }
    if (association == nullptr || next->type == pcep::association_types::kSrPolicy) {
      association = next;
    }
  }

  if (association != nullptr) {
    if (!pce.offers_policies) {
      return PeerError(pcep::errors::kAssociationTypeUnsupported,
                       "the SR Policy association is not offered");
    }
    auto policy = association->type == pcep::association_types::kSrPolicy
                      ? ReadStandard(pce, *association)
                      : ReadJuniper(*association);
    if (!policy) return std::unexpected(policy.error());
    if (policy->candidate && policy->candidate->originator.is_zero()) {
      policy->candidate->originator = {};
    }
    if (policy->candidate && policy->candidate->protocol_origin == 0) {
      policy->candidate->protocol_origin = pcep::protocol_origins::kPcep;
    }
    return std::move(*policy);
  }
  if (cisco && cisco->color) {
    return NamedPolicy{.encoding = v1::POLICY_ENCODING_CISCO,
                       .color = *cisco->color,
                       .preference = cisco->preference};
  }
  const pcep::Lsp* lsp = pcep::First<pcep::Lsp>(objects);
  if (lsp == nullptr || !lsp->color) return std::nullopt;
  return NamedPolicy{.encoding = v1::POLICY_ENCODING_COLOR, .color = *lsp->color};
}

std::expected<void, pcep::Error> CheckSamePolicy(const NamedPolicy& policy, const Lsp& lsp) {
  const LspIdentity& identity = lsp.identity;
  if (policy.encoding == v1::POLICY_ENCODING_COLOR ||
      policy.encoding == v1::POLICY_ENCODING_CISCO) {
    if (policy.color == identity.color) return {};
    return PeerError(pcep::errors::kInvalidColor, "an update cannot change an LSP's colour");
  }
  if (!identity.candidate) {
    return PeerError(pcep::errors::kAssociationCannotJoin,
                     "an update cannot make an LSP a candidate path");
  }
  if (policy.color != identity.color || policy.endpoint != identity.endpoint ||
      (!policy.headend.is_zero() && policy.headend != identity.source)) {
    return PeerError(pcep::errors::kSrPolicyIdMismatch, "an update cannot change the SR Policy");
  }
  if (policy.candidate && policy.candidate != WireCandidateId(lsp)) {
    return PeerError(pcep::errors::kCandidatePathIdMismatch,
                     "an update cannot change the candidate path's identifier");
  }
  return {};
}

bool IsWireName(std::string_view name) { return std::ranges::all_of(name, IsPrintableAscii); }

std::string ToWireName(std::string_view name) {
  std::string wire;
  for (const char c : name) {
    wire += IsPrintableAscii(c) ? std::string(1, c) : fmt::format("\\x{:02x}", uint8_t(c));
  }
  return wire.substr(0, LspNames::kMaxSize);
}

std::optional<pcep::CandidatePathId> WireCandidateId(const Lsp& lsp) {
  std::optional<pcep::CandidatePathId> id = lsp.identity.candidate;
  if (id && !lsp.initiated() && id->protocol_origin <= 3) id->protocol_origin *= 10;
  return id;
}

std::string ToApiName(std::string_view wire_name) {
  while (wire_name.ends_with('\0')) wire_name.remove_suffix(1);
  return pcep::IsValidUtf8(wire_name) ? std::string(wire_name) : pcep::Printable(wire_name);
}

}  // namespace pcc
