// From the RIB file to a Plan. The loader reads the text into the schema of rib_file.proto,
// checks.h checks each value, and the planner joins them into LSPs. This takes long for a large
// file, and touches no shared state, so it runs off the loop.
#pragma once

#include <expected>
#include <string>

#include "proto/loader/loader.h"
#include "southbound/rib/policy/plan.h"

namespace pcc::rib {

std::expected<Plan, loader::Error> LoadPlan(const std::string& path);
std::expected<Plan, loader::Error> ParsePlan(std::string text);

}  // namespace pcc::rib
