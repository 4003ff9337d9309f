// Which kind of state synchronisation a session gets, and the database version (RFC 8232).
#pragma once

#include <optional>

#include "agent/core/core.h"

namespace pcc {

// How many reports, and removals during an outage, are kept for an incremental sync.
inline constexpr size_t kMaxHistory = 65536;

// For our Open; empty unless we can vouch for one.
std::optional<uint64_t> VersionToOffer(Peer& peer);
// For the next report; empty if versions are not in use.
std::optional<uint64_t> NextVersion(Peer& peer, ReportState::Sent sent);

// When the session comes up. It may end the session.
void PlanSync(Core& core, Peer& peer);
// The planned sync, or a full one on a session that has had it.
void StartSync(Core& core, Peer& peer, uint32_t srp_id);
// Returns the version for the end marker.
std::optional<uint64_t> FinishSync(Core& core, Peer& peer);
// When a live session's capabilities have changed.
void AdaptSync(Core& core, Peer& peer, const Negotiated& before);
void SuspendSync(Peer& peer);
// The next sync will be a full one.
void ForgetReports(Peer& peer);

}  // namespace pcc
