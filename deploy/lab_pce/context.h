#pragma once

#include <functional>
#include <optional>
#include <string>

#include "deploy/lab_pce/capabilities.h"
#include "deploy/lab_pce/planner.h"

namespace lab {

// What the stateless and the stateful half of the PCE know of one PCC. It has no socket.
struct Context {
  Planner& planner;
  Terms terms;
  std::function<void(const pcep::Message&)> send;
  std::function<void(const std::string&)> log;

  // The constraints among `objects`, with the PCC's limits and the number of paths wanted. That
  // is in the LSP object (RFC 10066 4.1.1), or else a delay-difference bound implies several.
  Demand DemandOf(std::optional<pcep::PathSetupType> type,
                  std::span<const pcep::Object> objects) const {
    Demand demand{.setup_type = type.value_or(pcep::PathSetupType::kRsvpTe)};
    demand.msd = terms.Msd(demand.setup_type);
    for (const pcep::Object& object : objects) {
      if (IsConstraint(object)) demand.constraints.push_back(object);
    }
    if (FindMetric(objects, kMdd, true) != nullptr) demand.paths = terms.max_paths;
    if (const auto* lsp = pcep::First<pcep::Lsp>(objects); lsp != nullptr && lsp->multipath) {
      const size_t wanted = lsp->multipath->max_paths;
      demand.paths = wanted == 0 ? terms.max_paths : std::min(wanted, terms.max_paths);
    }
    return demand;
  }
};

}  // namespace lab
