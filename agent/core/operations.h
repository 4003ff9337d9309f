// Operations to the RIB. Each is recorded until its result comes, however late, and only the
// result changes the table.
#pragma once

#include "agent/core/core.h"

namespace pcc {

enum class Admission : uint8_t { kGo, kWait, kRefuse };

// Whether an operation may start for a PCE that has been waiting since `since`.
Admission AdmitOperation(Core& core, Time since);
// Why, after kRefuse.
std::string WhyRibUnavailable(const Core& core);

// `route` and `definition` come from RibState::batch. The checkpoint is added here.
void StartCreate(Core& core, Lsp& lsp, Operation operation, v1::Lsp& definition, v1::Update& route);
void StartUpdate(Core& core, Lsp& lsp, Operation operation, v1::Update& route);
void StartRemove(Core& core, Lsp& lsp, Operation operation);
void FlushOperations(Core& core);

// What the LSP's overrides will be once the operations in flight succeed.
const SharedAttributes& LatestOverrides(const Core& core, const Lsp& lsp);

// Does nothing if a more drastic chore is waiting.
void AddChore(Core& core, Lsp& lsp, Chore chore);
void RunChores(Core& core);

}  // namespace pcc
