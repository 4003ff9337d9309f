#pragma once

#include <string>
#include <vector>

#include "agent/core/core.h"

namespace pcc {

// Applies the difference from the present settings, and returns it in words. Only a session whose
// own terms changed is restarted.
std::vector<std::string> ApplySettings(Core& core, Settings settings);
// Frees the slots of removed peers once no LSP refers to them.
void DropRetiredPeers(Core& core);

}  // namespace pcc
