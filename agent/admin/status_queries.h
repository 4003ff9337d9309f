// The Admin calls that look at the agent and its PCEs.
#pragma once

#include "agent/admin/one_offs.h"
#include "agent/control/control.h"

namespace pcc {

v1::AgentStatus DescribeAgent(const Router& router, const RibStream& rib, const OperationLog& log,
                              const Control& control);

Outcome<v1::ListPeersResponse> DescribePeers(const v1::ListPeersRequest& request,
                                             const PceSet& pces, const RibStream& rib,
                                             const Census& census, const OneOffs& one_offs,
                                             Time now);

}  // namespace pcc
