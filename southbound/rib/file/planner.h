// From the RIB file to a Plan. The loader reads the text into the schema of rib_file.proto,
// checks.h checks each value, and the planner joins them into LSPs. This takes long for a large
// file, and touches no shared state, so it runs off the loop.
#pragma once

#include <expected>
#include <optional>
#include <string>

#include "proto/loader/loader.h"
#include "southbound/rib/policy/plan.h"

namespace pcc::rib {

// `lsps_in_use` is given on a reload: how many LSPs the last file had. The file must then be a
// regular one, and must not lose them all by losing its lists, as when it was cut short.
std::expected<Plan, loader::Error> LoadPlan(const std::string& path,
                                            std::optional<size_t> lsps_in_use = {});
std::expected<Plan, loader::Error> ParsePlan(std::string text);

}  // namespace pcc::rib
