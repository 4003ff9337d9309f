// Rows of the table to and from the messages of the API.
#pragma once

#include <expected>

#include "agent/core/attributes.h"
#include "agent/core/lsp.h"
#include "agent/translate/field_error.h"
#include "pcc/v1/rib.pb.h"

namespace pcc {

// As many as MULTIPATH-CAP can say in a way that the RFC and its drafts read alike.
inline constexpr uint32_t kMaxPaths = 254;

struct RouterAddresses {
  // The address in the endpoint's family, or else the other one.
  const pcep::Address& SourceFor(const pcep::Address& endpoint) const {
    return (endpoint.is_ipv6() && ipv6.is_set()) || !ipv4.is_set() ? ipv6 : ipv4;
  }

  pcep::Address ipv4;
  pcep::Address ipv6;
};

std::expected<RouterAddresses, FieldError> ReadRouter(const v1::Router& router);
std::expected<void, FieldError> CheckCapabilities(const v1::Capabilities& capabilities);

// Fills in the names, identity, intent and state.
std::expected<Lsp, FieldError> ReadLsp(const v1::Lsp& message, const RouterAddresses& router,
                                       AttributePool& pool);
std::expected<LspState, FieldError> ReadState(const v1::LspState& message, v1::SetupType type);

// Whether every report of the LSP, with routes of this size, fits in one PCEP message.
bool FitsOneMessage(const Lsp& lsp, const Attributes* overrides, size_t route_bytes, size_t paths);
bool FitsOneMessage(const Lsp& lsp, const LspState& state);

// The LSP as it was put or created, without state or checkpoint.
void WriteDefinition(const Lsp& lsp, v1::Lsp& out);
// With what a PCE changed.
void WriteCandidatePath(const Lsp& lsp, const Attributes* overrides, v1::CandidatePath& out);
// The part of a path that an operation gives.
void WritePath(const Path& path, v1::Path& out);
void WriteState(const LspState& state, v1::LspState& out);

}  // namespace pcc
