// Works out what a change of capabilities would do, by the same rules that carry it out.
#pragma once

#include "agent/model/sweeps.h"
#include "agent/pce/pce_set.h"

namespace pcc {

// `done` is called when a sweep has seen every LSP. `stopping` must outlive the sweep.
void StartPreview(const v1::PreviewCapabilitiesRequest& request, const PceSet& pces, Sweeps& sweeps,
                  const bool& stopping, Done<v1::PreviewCapabilitiesResponse> done);

// Counts the LSP, and names it if there is room.
void AddName(const Lsp& lsp, v1::LspNames& names);

}  // namespace pcc
