// Checks the paths in a PCUpd, PCInitiate or PCRep. A path is taken whole or refused.
#pragma once

#include <expected>
#include <span>

#include "agent/core/core.h"

namespace pcc {

// Puts the paths in `route`; a lone empty ERO gives none. Returns their size on the wire.
// In a reply, paths beyond what was asked for are alternatives, and are passed over.
std::expected<size_t, pcep::Error> ReadPaths(const Core& core, const Peer& peer,
                                             std::span<const pcep::Object> objects,
                                             v1::SetupType type, uint32_t wanted_paths,
                                             bool is_reply, v1::Update& route);

// The METRIC objects that state a result.
std::vector<v1::Metric> ReadComputedMetrics(const Core& core, const Peer& peer,
                                            std::span<const pcep::Object> objects,
                                            v1::SetupType type, size_t paths);

}  // namespace pcc
