// Binding SIDs to and from TE-PATH-BINDING TLVs (RFC 9604).
#pragma once

#include <expected>
#include <span>

#include "agent/model/field_error.h"
#include "agent/model/fields.h"
#include "pcc/v1/lsp.pb.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/tlvs.h"

namespace pcc {

// The most binding SIDs that one LSP may have.
inline constexpr int kMaxBindings = 16;

// The binding must have a value.
std::expected<pcep::Binding, FieldError> ToBinding(const v1::BindingSid& binding);

// An empty TLV gives an entry without a value. Fails with 32/1 for a reserved label, an unusable
// SID or an unassigned type, and with 10/37 for a bad structure. The R flag is not read.
std::expected<v1::BindingSid, pcep::Error> FromBinding(const pcep::Binding& binding);

// Applies the TLVs of a PCE's LSP object to `wanted`, the list of v1::Update.binding_sids, and
// returns whether it changed. `present` is what the LSP has now, which lets the PCE withdraw a
// value that the RIB chose. Fails, changing nothing, as FromBinding does, and with 32/3 (a choice
// for another data plane, or too many), 32/4 or 32/5.
std::expected<bool, pcep::Error> MergeBindings(std::span<const pcep::Binding> bindings,
                                               v1::SetupType setup_type,
                                               std::span<const pcep::Binding> present,
                                               Repeated<v1::BindingSid>& wanted);

}  // namespace pcc
