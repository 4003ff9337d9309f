// Mends a PCE's message where it breaks a rule but can mean only one thing, so that everything
// after this reads standard PCEP.
#pragma once

#include <optional>
#include <span>

#include "agent/model/settings.h"
#include "pcep/grammar/grammar.h"

namespace pcc {

// `units` are the message's. Empty if there is nothing to mend, or the PCE is held strictly.
std::optional<pcep::Message> Repair(const pcep::Message& message, std::span<const pcep::Unit> units,
                                    const Switches& switches);

}  // namespace pcc
