// Rows of the table to and from the messages of the API.
#pragma once

#include <expected>

#include "agent/model/attributes.h"
#include "agent/model/field_error.h"
#include "agent/model/lsp.h"
#include "agent/model/negotiated.h"
#include "pcc/v1/rib.pb.h"

namespace pcc {

// The most paths of one LSP: the largest count in MULTIPATH-CAP that RFC 10066 and its drafts read
// alike.
inline constexpr uint32_t kMaxPaths = 254;

std::expected<RouterAddresses, FieldError> ReadRouter(const v1::Router& router);
std::expected<void, FieldError> CheckCapabilities(const v1::Capabilities& capabilities);

// Fills in the names, identity, intent and state. The attributes of an LSP that a PCE created are
// that PCE's terms.
std::expected<Lsp, FieldError> ReadLsp(const v1::Lsp& message, const RouterAddresses& router,
                                       Pools& pools);
std::expected<LspState, FieldError> ReadState(const v1::LspState& message, v1::SetupType type);

// Whether every report of the LSP, with routes of this size, fits in one PCEP message.
bool FitsOneMessage(const Lsp& lsp, const SharedTerms& terms, size_t route_bytes, size_t paths);
bool FitsOneMessage(const Lsp& lsp, const LspState& state);

// The LSP with the attributes in force, without state or checkpoint.
void WriteDefinition(const Lsp& lsp, v1::Lsp& out);
// The part of a path that an operation gives.
void WritePath(const Path& path, v1::Path& out);
void WriteState(const LspState& state, v1::LspState& out);

}  // namespace pcc
