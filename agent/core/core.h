// The state of the agent. The modules beside this file are functions over it:
//
//   sessions, inbound      dialling, session events, and which handler gets a message
//   updates, initiations   PCUpd and PCInitiate, which become operations
//   path_requests          the LSPs' own PCReqs
//   operations             operations to the RIB, and their results
//   rib_stream, changes    the RIB's messages, and every change to a row of the table
//   delegation             who controls an LSP and who computes for it
//   reports, refresh       what each PCE is told of LSPs and of capabilities
//
// An event for one LSP touches that LSP. An event for many starts a sweep, which Poll runs in
// slices.
#pragma once

#include <fmt/core.h>

#include <array>
#include <deque>
#include <functional>
#include <list>
#include <memory>
#include <queue>
#include <random>
#include <vector>

#include "agent/core/groups.h"
#include "agent/core/lsp_encoder.h"
#include "agent/core/lsp_table.h"
#include "agent/core/peer.h"
#include "agent/core/rib_state.h"
#include "agent/translate/failure.h"

namespace pcc {

// How many items one kind of work may take in one Poll.
inline constexpr size_t kSlice = 512;

// A visit to every LSP.
struct Sweep {
  enum class Gate : uint8_t { kGo, kWait, kAbandon };

  // May erase the LSP that it is given.
  std::function<void(Lsp&)> visit;
  // The rest are optional. `gate` is asked before each slice with the first id of the slice.
  std::function<Gate(PlspId)> gate;
  // Called at the end, abandoned or not.
  std::function<void()> done;
  PlspId cursor = 1;
};

struct LspTimer {
  enum Kind : uint8_t { kStateTimeout, kRetryRequest, kRetryRemove, kRetryRevert };
  friend bool operator<(const LspTimer& a, const LspTimer& b) { return a.at > b.at; }

  Time at;
  PlspId lsp;
  uint32_t serial;
  Kind kind;
};

struct Totals {
  uint32_t lsps = 0;
  uint32_t up = 0;
  uint32_t initiated = 0;
  uint32_t initiated_up = 0;
  uint32_t delegated = 0;

  uint64_t operations = 0;
  uint64_t operation_timeouts = 0;
  uint64_t operation_refusals = 0;
  uint64_t rejected_changes = 0;
  uint64_t unreadable_checkpoints = 0;
  uint64_t delay_difference_violations = 0;
  uint64_t state_timeouts = 0;

  static constexpr std::array kLatencyBounds = {1e-4,  2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01,
                                                0.025, 0.05,   0.1,  0.25, 1.0,    10.0};
  std::array<uint64_t, kLatencyBounds.size() + 1> latency_counts{};
  double latency_sum = 0;
};

struct Core {
  Core(Host& world, uint64_t seed, Time start) : host(world), now(start), random(seed) {}

  // Null for kNoPeer.
  Peer* PeerAt(PeerSlot slot) const { return slot < peers.size() ? peers[slot].get() : nullptr; }
  Peer* FindPeer(std::string_view name) const;
  Peer* FindLink(LinkId link) const;
  // Empty for kNoPeer.
  const std::string& NameOf(PeerSlot slot) const;
  bool RefusesDelayDifference(v1::SetupType type) const;
  MetricPolicy MetricPolicyFor(const Peer& peer, v1::SetupType type) const {
    return {peer.settings.link.code_points.delay_difference_metric, !RefusesDelayDifference(type)};
  }

  // Makes the present Poll return no later than this.
  void WakeAt(Time time) { wake = std::min(wake, time); }
  // Whether the time has come. If not, wakes for it.
  bool Due(Time time) {
    if (time > now) WakeAt(time);
    return time <= now;
  }
  void StartTimer(const Lsp& lsp, LspTimer::Kind kind, Time at) {
    if (at != kNever) timers.push({at, lsp.id, lsp.serial, kind});
    WakeAt(at);
  }
  void StartSweep(Sweep sweep) {
    sweeps.push_back(std::move(sweep));
    WakeAt(now);
  }
  // The peer's messages wait until it ends.
  void StartBlockingSweep(Peer& peer, Sweep sweep);
  // With `hurry`, one that would wait is abandoned.
  void RunSweeps(bool hurry = false);

  template <typename... Args>
  void Emit(v1::LogLevel level, v1::EventKind kind, const Peer* peer, const Lsp* lsp,
            fmt::format_string<Args...> text, Args&&... args) {
    if (host.WantsEvent(level)) {
      Publish(level, kind, peer, lsp, fmt::format(text, std::forward<Args>(args)...));
    }
  }
  void Publish(v1::LogLevel level, v1::EventKind kind, const Peer* peer, const Lsp* lsp,
               std::string text);

  Host& host;
  Settings settings;
  Time now;
  Time wake = kNever;
  bool stopped = false;
  std::mt19937_64 random;

  // First, so that it outlives everything that holds attributes.
  AttributePool pool;
  LspTable table;
  GroupIndex groups;
  RibState rib;
  // By slot; a slot may be empty.
  std::vector<std::unique_ptr<Peer>> peers;
  // Those that are not retired, the most preferred first.
  std::vector<Peer*> ranked;
  // Peers whose unsent reports revoke a delegation.
  PeerMask revoking = 0;
  size_t first_served = 0;
  LinkId last_link = 0;
  uint64_t last_call = 0;

  std::list<Sweep> sweeps;
  // 0: no general reconciliation is running. 1: one is. 2: and another is wanted after it.
  uint8_t reconciliations = 0;
  std::priority_queue<LspTimer, std::deque<LspTimer>> timers;
  LspEncoder encoder;
  Totals totals;
};

inline std::unexpected<Failure> NoSuchPce(std::string_view name) {
  return Fail(Failure::kNotFound, "no PCE is named " + QuoteText(name));
}
inline std::unexpected<Failure> NoSuchLsp(std::string_view name) {
  return Fail(Failure::kNotFound, "no LSP is named " + QuoteText(name));
}

inline constexpr v1::LogLevel kDebug = v1::LOG_LEVEL_DEBUG;
inline constexpr v1::LogLevel kInfo = v1::LOG_LEVEL_INFO;
inline constexpr v1::LogLevel kWarning = v1::LOG_LEVEL_WARNING;

}  // namespace pcc
