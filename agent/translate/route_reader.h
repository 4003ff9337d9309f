// Checks the paths in a PCUpd, PCInitiate or PCRep. A path is taken whole or refused.
#pragma once

#include <expected>
#include <span>

#include "agent/translate/speaker.h"
#include "pcc/v1/rib.pb.h"
#include "pcep/grammar/grammar.h"

namespace pcc {

// Puts the paths in `route`; EROs that are all empty give none. Returns their size on the wire.
// In a reply, paths beyond what was asked for are alternatives, and are passed over.
std::expected<size_t, pcep::Error> ReadPaths(const Router& router, const Speaker& pce,
                                             std::span<const pcep::Object> objects,
                                             v1::SetupType type, uint32_t wanted_paths,
                                             bool is_reply, v1::Update& route);

// The METRIC objects that count: for each path the first of a type that is a bound, and the first
// that is not (RFC 5440 section 7.8).
std::vector<const pcep::Object*> FindMetrics(std::span<const pcep::Object> objects);
// The objects from FindMetrics that state a result.
std::vector<v1::Metric> ReadComputedMetrics(std::span<const pcep::Object* const> metrics,
                                            MetricPolicy policy, size_t paths);

// The error for a setup type that the session lacks (RFC 8408 section 5, RFC 9603 section 5.2.1).
pcep::Error UnsupportedSetupType(const Speaker& pce, const pcep::Unit& unit,
                                 std::optional<v1::SetupType> type);

}  // namespace pcc
