// What a PCE has been told of the LSPs and what it is owed: the kind of state synchronisation that
// its session gets, and the database version (RFC 8232). It belongs to the Reporter.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>

#include "agent/model/id_set.h"
#include "agent/model/lsp.h"
#include "agent/model/negotiated.h"

namespace pcc {

using LspSnapshot = std::shared_ptr<const Lsp>;

// How many reports, and removals during an outage, are kept for an incremental sync.
inline constexpr size_t kMaxHistory = 65536;

enum class SyncState : uint8_t { kOff, kAwaitingTrigger, kFull, kIncremental, kDone };

struct Sync {
  // A report that a PCE with an older database version may have missed.
  struct Sent {
    PlspId id = 0;
    bool removal = false;
    // The removed LSP, or the report's entry of `earlier`.
    LspSnapshot snapshot;
  };
  enum class Plan : uint8_t { kNeeded, kSkipped, kImpossible };

  bool running() const { return state == SyncState::kFull || state == SyncState::kIncremental; }
  bool may_report() const { return running() || state == SyncState::kDone; }

  // The database version for our Open; empty unless we can vouch for one.
  std::optional<uint64_t> VersionToOffer();
  // The database version for the next report, where versions are in use.
  uint64_t NextVersion(Sent sent);
  // When a stateful session comes up. A sync that is needed awaits Start.
  Plan Prepare(const Negotiated& negotiated, std::optional<uint64_t> ours,
               std::optional<uint64_t> theirs);
  // Starts the sync that Prepare chose, or a full one if this session has already begun one.
  void Start(uint32_t trigger_srp_id);
  // Returns the version for the end marker.
  std::optional<uint64_t> Finish(bool versioned);
  // The PCE's version no longer says what it holds.
  void Unvouch();
  // The next sync will be a full one.
  void Forget();

  SyncState state = SyncState::kOff;
  SyncState prepared = SyncState::kFull;
  uint32_t srp_id = 0;
  // A full sync has covered the ids below `cursor`, and waits at `settled_below` for delegations
  // to be decided.
  PlspId cursor = 0;
  PlspId settled_below = 0;
  size_t incremental_left = 0;

  IdSet known;
  IdQueue changed;
  std::deque<LspSnapshot> removed;
  // See ReportOptions::earlier.
  absl::flat_hash_map<PlspId, LspSnapshot> earlier;

  // PCEs see different things, so each has its own database version, which counts its reports.
  // While `vouched`, a PCE at that version lacks only `changed` and `removed`, and one that is n
  // versions behind also lacks the last n of `history`.
  uint64_t version = 0;
  bool vouched = false;
  std::deque<Sent> history;

 private:
  bool Rewind(uint64_t to);
};

}  // namespace pcc
