// Disjointness (RFC 8800), path protection (RFC 8745) and policy (RFC 9005) groups to and from
// ASSOCIATION objects. The rules that span the LSPs of a group are the caller's.
#pragma once

#include <cstdint>
#include <expected>
#include <vector>

#include "agent/model/field_error.h"
#include "agent/model/fields.h"
#include "pcc/v1/lsp.pb.h"
#include "pcep/wire/address.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/objects.h"

namespace pcc {

// The most groups that one LSP may be in.
inline constexpr int kMaxAssociations = 64;

// `lsp_source` stands in for an absent source.
std::expected<pcep::Association, FieldError> ToAssociation(const v1::Association& association,
                                                           const pcep::Address& lsp_source);
// Also refuses a group that is listed twice. An error's field starts with "associations".
std::expected<std::vector<pcep::Association>, FieldError> ToAssociations(
    const Repeated<v1::Association>& associations, const pcep::Address& lsp_source);

// Fails with 26/1 for any other type, 26/8 for a reserved id, 6/15 without the disjointness TLV,
// 26/11 for an unassigned protection type and 26/13 for too many parameters. The R flag is not
// read.
std::expected<v1::Association, pcep::Error> FromAssociation(const pcep::Association& association);

// Applies one object from a PCE to an LSP's groups, and returns whether they changed. It joins or
// updates a group, or with R leaves it (id 0xFFFF: all of that type and source). Fails, changing
// nothing, as FromAssociation does, with 26/4 on leaving a group that the LSP is not in, with 26/6
// for protection groups that disagree, and with 26/3 beyond kMaxAssociations.
std::expected<bool, pcep::Error> MergeAssociation(const pcep::Association& association,
                                                  const pcep::Address& lsp_source,
                                                  Repeated<v1::Association>& groups);

// The one policy group among `groups`, or null.
const v1::Association* FindPolicyGroup(const Repeated<v1::Association>& groups);

// Whether a PCE may leave an LSP that has the groups `present` with the groups `wanted`. Fails with
// 26/7 for a second policy group, 26/4 for one that the router lacks, and 26/12 for parameters that
// it does not take.
std::expected<void, pcep::Error> CheckPolicyGroup(const v1::Capabilities& router,
                                                  const Repeated<v1::Association>& present,
                                                  const Repeated<v1::Association>& wanted);

}  // namespace pcc
