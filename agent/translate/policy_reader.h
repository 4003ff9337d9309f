// Finds the SR Policy in a PCE's message, in whichever dialect it comes.
#pragma once

#include <expected>
#include <optional>
#include <span>
#include <string>

#include "agent/model/lsp.h"
#include "agent/translate/speaker.h"
#include "pcep/wire/message.h"

namespace pcc {

struct NamedPolicy {
  v1::PolicyEncoding encoding = v1::POLICY_ENCODING_UNSPECIFIED;
  uint32_t color = 0;
  // Unset where the dialect has no room for them.
  pcep::Address headend;
  pcep::Address endpoint;
  std::optional<pcep::CandidatePathId> candidate;
  std::optional<uint32_t> preference;
  std::optional<std::string> policy_name;
  std::optional<std::string> path_name;
};

// A PCE may send several forms at once; the most exact one counts.
std::expected<std::optional<NamedPolicy>, pcep::Error> ReadPolicy(
    const Speaker& pce, std::span<const pcep::Object> objects);

// RFC 9862 sections 4.1 and 4.2, RFC 9863 section 2: nothing that identifies an LSP may change.
std::expected<void, pcep::Error> CheckSamePolicy(const NamedPolicy& policy, const Lsp& lsp);

bool IsPolicyAssociation(const pcep::Association& association);

// A PCE's name as the API can carry it: valid UTF-8, without a terminating NUL.
std::string ToApiName(std::string_view wire_name);

// The names of a policy and a candidate path are printable ASCII on the wire (RFC 9862 sections
// 4.5.1 and 4.5.3), so any other byte is written as \xNN.
bool IsWireName(std::string_view name);
std::string ToWireName(std::string_view name);
// The candidate path's identifier, with the protocol origin in PCEP's numbering, not BGP-LS's (RFC
// 9862 section 4.5.2).
std::optional<pcep::CandidatePathId> WireCandidateId(const Lsp& lsp);

}  // namespace pcc
