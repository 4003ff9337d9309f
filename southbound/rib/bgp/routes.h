// The routes of all feeds, and for each prefix the wish of the one that BGP chose.
//
// Uncoloured routes are kept too, as they may beat a coloured one. A route takes 32 bytes in a
// B-tree, where those of a prefix are next to each other; unlike a hash table, it never stops to
// grow, and a sweep can resume at any key.
#pragma once

#include <absl/container/btree_map.h>

#include <deque>
#include <expected>
#include <string>

#include "southbound/rib/bgp/decision.h"
#include "southbound/rib/bgp/interned.h"
#include "southbound/rib/bgp/sources.h"

namespace pcc::rib::bgp {

class Routes {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    // Both wishes can be looked up during the call. They are the same only if Loc-RIB has said that
    // the prefix is not to be steered.
    virtual void OnChoice(const Prefix& prefix, WishId before, WishId after) = 0;
  };

  using Done = std::expected<void, std::string>;

  Routes(const BgpSettings& settings, Listener& listener);

  // Takes from the front of `routes` until the slice is spent. It fails if the table is full.
  Done Announce(SourceId source, std::span<const Nlri>& routes, const Wish& wish,
                const Merit& merit, pcep::Time now);
  void Withdraw(SourceId source, const Nlri& route, pcep::Time now);
  // The source's present feed has announced the route, and not withdrawn it.
  bool IsAnnounced(SourceId source, const Nlri& route) const;
  // Decides again for every prefix, in the next sweep.
  void Reconsider() { reconsider_ = true; }

  // A slice is counted in the routes that are looked at, of which one prefix may have many.
  void BeginSlice() { slice_left_ = kRoutesPerSlice; }
  void SpendOne() { --slice_left_; }
  bool slice_spent() const { return slice_left_ <= 0; }
  // Does one slice of what the timers call for. True if more can be done at once.
  bool Work(pcep::Time now);
  pcep::Time deadline() const;

  const BgpSettings& settings() const { return settings_; }
  Sources& sources() { return sources_; }
  const Wish& wish(WishId id) const { return wishes_[id]; }
  WishId WishOf(const Prefix& prefix) const;
  size_t size() const { return table_.size(); }

 private:
  static constexpr int kRoutesPerSlice = 512;

  struct Key {
    Prefix prefix;
    SourceId source = 0;
    uint32_t path_id = 0;

    auto operator<=>(const Key&) const = default;
  };
  struct Route {
    uint32_t attributes : 30 = 0;
    // The prefix is steered by this route's wish.
    uint32_t chosen : 1 = 0;
    // It stays only while it is chosen, and only until its delay ends or another route comes.
    uint32_t withdrawn : 1 = 0;
    uint32_t epoch = 0;
  };
  using Table = absl::btree_map<Key, Route>;
  using Attributes = std::pair<WishId, Merit>;
  struct Withdrawal {
    pcep::Time due;
    Key key;
    // Source::stops at the time.
    uint32_t stops = 0;
  };

  Done Put(const Key& key, uint32_t attributes, pcep::Time now);
  uint32_t Intern(const Wish& wish, const Merit& merit);
  void WithdrawOne(const Key& key, pcep::Time now);
  void Erase(Table::iterator route);
  void MarkWithdrawn(Table::iterator route);
  void Release(uint32_t attributes);
  WishId WishIn(const Route& route) const { return attributes_[route.attributes].first; }
  Table::iterator FirstOfPrefix(Table::iterator route);
  WishId ChosenFrom(Table::const_iterator first, const Prefix& prefix) const;
  // Decides for the prefix, whose first route, if it has any, is `first`.
  void Choose(Table::iterator first, Prefix prefix, WishId before);
  pcep::Time EndOfFirstDelay() const;
  bool EndDelays(pcep::Time now);
  bool Sweep();

  const BgpSettings& settings_;
  Listener& listener_;
  Sources sources_{settings_};
  Interned<Wish> wishes_;
  Interned<Attributes> attributes_;
  Table table_;
  std::deque<Withdrawal> withdrawals_;
  // Until then, the speaker may be withdrawing its whole table as it stops.
  pcep::Time run_ends_;
  int slice_left_ = 0;
  // The last key that the present sweep has seen.
  std::optional<Key> swept_;
  bool reconsider_ = false;
  bool reconsidering_ = false;
};

}  // namespace pcc::rib::bgp
