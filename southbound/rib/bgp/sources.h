// Where routes come from, and how long they outlive the feed that brought them.
//
// A source is one family of one peer of one speaker, and lasts from one feed to the next. Each
// route bears the epoch that its source had when it came. An event that outdates all of a source's
// routes starts a new epoch, so it costs the same however many there are; the table's sweep finds
// them later.
#pragma once

#include <absl/container/btree_map.h>

#include <deque>
#include <vector>

#include "pcep/session/time.h"
#include "southbound/rib/bgp/bmp.h"
#include "southbound/rib/policy/bgp_settings.h"

namespace pcc::rib::bgp {

using SourceId = uint16_t;
// Counts connections from 1, so the higher is the newer.
using FeedId = uint64_t;

// A speaker that has just started may send End-of-RIB before its neighbour has sent it the routes.
inline constexpr std::chrono::seconds kSettleTime{2};

struct SourceKey {
  Address speaker;
  Peer peer;
  Family family = kIpv4;

  auto operator<=>(const SourceKey&) const = default;
};

// Why a feed has ended.
enum class Ending : uint8_t {
  // The speaker closed it. What it withdrew just before is held too.
  kStopped,
  // Or pcc-rib has stopped reading these routes for another reason.
  kFault,
  // As refresh.h explains. The speaker still runs.
  kRefresh,
};

struct Source {
  struct Hold {
    uint32_t below = 0;
    pcep::Time until;
    bool for_refresh = false;
  };

  // Its last feed was ended for a refresh, and what that brought has yet to be swept.
  bool refreshing() const { return !holds.empty() && holds.back().for_refresh; }

  SourceKey key;
  // 0 between feeds.
  FeedId feed = 0;
  size_t routes = 0;
  uint32_t epoch = 0;
  // The present feed has announced some route.
  bool heard = false;
  // Routes of earlier epochs than these are to be taken as withdrawn, and to be erased.
  uint32_t withdrawn_below = 0;
  uint32_t erased_below = 0;
  // Counts the feeds that the speaker has closed, each of which voids the delayed withdrawals.
  uint32_t stops = 0;
  // When the routes of ended feeds go, at the latest, and when End-of-RIB and Peer Down take
  // effect.
  std::vector<Hold> holds;
  pcep::Time settled_at = pcep::kNever;
  pcep::Time dropped_at = pcep::kNever;
};

class Sources {
 public:
  explicit Sources(const BgpSettings& settings) : settings_(settings) {}

  // Nothing if there are too many.
  std::optional<SourceId> Find(const SourceKey& key);
  std::optional<SourceId> FindExisting(const SourceKey& key) const;
  std::vector<SourceId> AllOf(const Address& speaker, Family family) const;
  Source& operator[](SourceId id) { return sources_[id]; }
  const Source& operator[](SourceId id) const { return sources_[id]; }

  // The feed has ended, and its routes are held.
  void Interrupt(SourceId id, Ending ending, pcep::Time now);
  // End-of-RIB: what the feed has not repeated goes, once it has settled.
  void Complete(SourceId id, pcep::Time now);
  // Peer Down.
  void Drop(SourceId id, pcep::Time now);
  // Ends every hold at once.
  void Flush();

  void RunTimers(pcep::Time now);
  pcep::Time deadline() const { return deadline_; }
  // True if routes have been outdated since the last call.
  bool TakeSweep() { return std::exchange(sweep_, false); }
  // Frees the sources that have neither a feed nor routes.
  void Prune();

 private:
  void EraseBelow(Source& source, uint32_t epoch);
  pcep::Time Arm(pcep::Time time);

  const BgpSettings& settings_;
  absl::btree_map<SourceKey, SourceId> ids_;
  std::deque<Source> sources_;
  std::vector<SourceId> free_;
  pcep::Time deadline_ = pcep::kNever;
  bool sweep_ = false;
};

}  // namespace pcc::rib::bgp
