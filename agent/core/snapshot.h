// The RIB's puts and deletes, and the snapshot by which each side restores the other.
#pragma once

#include <expected>

#include "agent/core/core.h"

namespace pcc {

std::expected<void, FieldError> PutLsp(Core& core, const v1::Lsp& message);
void DeleteLsp(Core& core, std::string_view name);

void BeginSnapshot(Core& core);
void EndSnapshot(Core& core);

// See RibState::held.
void SetOrHoldState(Core& core, Lsp& lsp, LspState state);
void ReleaseHeldStates(Core& core);

}  // namespace pcc
