// Words for the operator about a PCE that keeps dropping the session.
#pragma once

#include <string>

#include "agent/model/lsp_table.h"
#include "agent/pce/link.h"

namespace pcc {

// Names the last message that the PCE was sent, and a profile or switch that avoids it.
std::string DescribeDrops(int drops, Link::LastSent last, const LspTable& table,
                          const Switches& switches);

}  // namespace pcc
