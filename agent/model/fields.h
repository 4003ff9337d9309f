// Small conversions and errors that every part of the agent needs.
#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "agent/model/field_error.h"
#include "pcc/v1/lsp.pb.h"
#include "pcep/wire/address.h"
#include "pcep/wire/bytes.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/stable_hash.h"
#include "pcep/wire/subobjects.h"
#include "pcep/wire/tlvs.h"

namespace pcc {

template <typename T>
using Repeated = google::protobuf::RepeatedPtrField<T>;

inline pcep::ByteView ViewBytes(std::string_view bytes) {
  return {reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()};
}

// Refuses one request of a PCE.
inline std::unexpected<pcep::Error> PeerError(pcep::ErrorCode code, std::string reason) {
  return std::unexpected(pcep::Error{.code = code, .reason = std::move(reason)});
}

// What a PCE sent is well formed but cannot be used. The code is a PCInitiate's, 24/1; a PCUpd is
// owed a report with LSP error code 4 in its place (RFC 8231 section 5.8.3).
inline std::unexpected<pcep::Error> UnusableParameter(std::string reason) {
  return PeerError(pcep::errors::kUnacceptableInstantiation, std::move(reason));
}

// Empty for a setup type that the other side has no name for.
std::optional<pcep::PathSetupType> ToPathSetupType(v1::SetupType type);
std::optional<v1::SetupType> FromPathSetupType(pcep::PathSetupType type);
// "SR-MPLS", "SRv6" or "RSVP-TE".
std::string_view SetupTypeName(v1::SetupType type);

// The start of a user's text, in quotes and safe for a log or terminal.
std::string QuoteText(std::string_view text);

using pcep::StableHash;

// `field` names the value in the error.
std::expected<pcep::Address, FieldError> ParseAddressField(std::string_view field,
                                                           std::string_view text);
std::expected<void, FieldError> CheckAtMost(std::string_view field, uint64_t value, uint64_t max);
// Refuses NaN, infinite and negative values, and those that a 32-bit float cannot hold.
std::expected<void, FieldError> CheckQuantity(std::string_view field, double value);

std::expected<pcep::SidStructure, FieldError> ToSidStructure(const v1::SidStructure& structure);
void FromSidStructure(const pcep::SidStructure& structure, v1::SidStructure& out);

}  // namespace pcc
