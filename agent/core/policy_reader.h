// Finds the SR Policy in a PCUpd or PCInitiate, in whichever dialect it comes.
#pragma once

#include <expected>
#include <optional>
#include <span>
#include <string>

#include "agent/core/core.h"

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
    const Peer& peer, std::span<const pcep::Object> objects);

bool IsPolicyAssociation(const pcep::Association& association);

// A PCE's name as the API can carry it: valid UTF-8, without a terminating NUL.
std::string ToApiName(std::string_view wire_name);

}  // namespace pcc
