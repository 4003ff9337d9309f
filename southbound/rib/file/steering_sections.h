// The `bgp` and `templates` sections, whose single values CheckValues() has passed.
#pragma once

#include "southbound/rib/file/checks.h"
#include "southbound/rib/policy/plan.h"

namespace pcc::rib {

// Fills in the settings' `bgp` and `templates` from their `file`.
Verdict AddSteeringSections(Settings& settings);

// Adds the policy association among `associations`, if there is one, to the router's groups.
Verdict AddPolicyGroup(const google::protobuf::RepeatedPtrField<v1::Association>& associations,
                       v1::RibFile& file);

}  // namespace pcc::rib
