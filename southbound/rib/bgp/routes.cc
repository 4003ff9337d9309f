#include "southbound/rib/bgp/routes.h"

#include <fmt/format.h>

#include <algorithm>

namespace pcc::rib::bgp {
namespace {

// Each change to a prefix looks at all its routes.
constexpr int kMostRoutesOfPrefix = 4096;
// A run of withdrawals prolongs their delays by at most this factor.
constexpr int kLongestRun = 60;

// glibc sorts freed blocks at the next large allocation, which after a whole sweep would take 8 ms.
void SortFreedMemory() {
  constexpr size_t kBeyondTheThreadCache = 2048;
  void* volatile block = ::operator new(kBeyondTheThreadCache);
  ::operator delete(block);
}

}  // namespace

Routes::Routes(const BgpSettings& settings, Listener& listener)
    : settings_(settings), listener_(listener) {
  // The first number is kNoWish, and is never released.
  wishes_.Intern({});
}

uint32_t Routes::Intern(const Wish& wish, const Merit& merit) {
  const WishId wish_id = wishes_.Intern(wish);
  const uint32_t attributes = attributes_.Intern({wish_id, merit});
  // Each set of attributes holds its wish once.
  if (attributes_.users(attributes) > 1) wishes_.Release(wish_id);
  return attributes;
}

Routes::Done Routes::Announce(SourceId source, std::span<const Nlri>& routes, const Wish& wish,
                              const Merit& merit, pcep::Time now) {
  const uint32_t shared = Intern(wish, merit);
  Done done;
  for (; done && !routes.empty() && !slice_spent(); routes = routes.subspan(1)) {
    const Nlri& route = routes.front();
    // A next hop is not reached by its own route, and the BGP session may need it.
    const bool recursive = route.prefix == Prefix{wish.next_hop, wish.next_hop.bits()};
    const uint32_t attributes = recursive ? Intern({}, merit) : attributes_.Share(shared);
    done = Put({route.prefix, source, route.path_id}, attributes, now);
    Release(attributes);
  }
  Release(shared);
  return done;
}

Routes::Done Routes::Put(const Key& key, uint32_t attributes, pcep::Time now) {
  Source& source = sources_[key.source];
  const auto [route, added] = table_.try_emplace(key);
  if (added && table_.size() > settings_.max_routes) {
    table_.erase(route);
    return std::unexpected(fmt::format("there are {} routes, which is bgp.max_routes", size()));
  }
  const auto first = FirstOfPrefix(route);
  if (added) {
    int count = 0;
    for (auto each = first; each != table_.end() && each->first.prefix == key.prefix; ++each)
      ++count;
    if (count > kMostRoutesOfPrefix) {
      table_.erase(route);
      return std::unexpected(
          fmt::format("{} has more than {} routes", key.prefix.ToString(), kMostRoutesOfPrefix));
    }
    run_ends_ = {};
  }
  const WishId before = ChosenFrom(first, key.prefix);
  const Route former = std::exchange(
      route->second, {.attributes = attributes_.Share(attributes), .epoch = source.epoch});
  source.routes += added;
  source.heard = true;
  // The speaker is still repeating what it had, although it has sent End-of-RIB.
  if (!added && former.epoch != source.epoch && source.settled_at != pcep::kNever) {
    sources_.Complete(key.source, now);
  }
  Choose(first, key.prefix, before);
  if (!added) Release(former.attributes);
  return {};
}

void Routes::Withdraw(SourceId source, const Nlri& route, pcep::Time now) {
  // The routes that are held from before the speaker sent its Loc-RIB must not take over.
  if (const SourceKey& loc_rib = sources_[source].key; loc_rib.peer.kind == Peer::kLocRib) {
    std::vector<Key> held;
    for (auto each = table_.lower_bound({route.prefix});
         each != table_.end() && each->first.prefix == route.prefix; ++each) {
      const Source& other = sources_[each->first.source];
      if (other.feed == 0 && other.key.speaker == loc_rib.speaker) held.push_back(each->first);
    }
    for (const Key& key : held) WithdrawOne(key, now);
  }
  WithdrawOne({route.prefix, source, route.path_id}, now);
}

void Routes::WithdrawOne(const Key& key, pcep::Time now) {
  const auto found = table_.find(key);
  if (found == table_.end()) return;
  run_ends_ = now + settings_.withdraw_delay;
  if (found->second.chosen) {
    withdrawals_.push_back({now + settings_.withdraw_delay, key, sources_[key.source].stops});
  }
  MarkWithdrawn(found);
}

bool Routes::IsAnnounced(SourceId source, const Nlri& route) const {
  const auto found = table_.find({route.prefix, source, route.path_id});
  return found != table_.end() && !found->second.withdrawn &&
         found->second.epoch == sources_[source].epoch;
}

void Routes::MarkWithdrawn(Table::iterator route) {
  route->second.withdrawn = true;
  const auto first = FirstOfPrefix(route);
  Choose(first, first->first.prefix, ChosenFrom(first, first->first.prefix));
}

void Routes::Erase(Table::iterator route) {
  const auto [key, former] = *route;
  const WishId before = ChosenFrom(FirstOfPrefix(route), key.prefix);
  table_.erase(route);
  --sources_[key.source].routes;
  Choose(table_.lower_bound({key.prefix}), key.prefix, before);
  Release(former.attributes);
}

void Routes::Release(uint32_t attributes) {
  const WishId wish = attributes_[attributes].first;
  if (attributes_.Release(attributes)) wishes_.Release(wish);
}

Routes::Table::iterator Routes::FirstOfPrefix(Table::iterator route) {
  while (route != table_.begin() && std::prev(route)->first.prefix == route->first.prefix) --route;
  return route;
}

WishId Routes::ChosenFrom(Table::const_iterator first, const Prefix& prefix) const {
  for (; first != table_.end() && first->first.prefix == prefix; ++first) {
    if (first->second.chosen) return WishIn(first->second);
  }
  return kNoWish;
}

WishId Routes::WishOf(const Prefix& prefix) const {
  return ChosenFrom(table_.lower_bound({prefix}), prefix);
}

void Routes::Choose(Table::iterator first, Prefix prefix, WishId before) {
  const auto within = [&](Table::iterator route) {
    return route != table_.end() && route->first.prefix == prefix;
  };
  Contenders contenders;
  bool certain = false;
  for (auto route = first; within(route); ++route, --slice_left_) {
    const Source& source = sources_[route->first.source];
    route->second.withdrawn |= route->second.epoch < source.withdrawn_below;
    if (route->second.withdrawn) continue;
    const auto& [wish, merit] = attributes_[route->second.attributes];
    Contender::Evidence evidence = Contender::kPostPolicy;
    if (source.key.peer.kind == Peer::kLocRib) {
      evidence = route->second.epoch == source.epoch ? Contender::kLocRib : Contender::kHeldLocRib;
    }
    certain |= evidence == Contender::kLocRib;
    contenders.push_back({evidence, wish, merit});
  }
  const bool lingers = contenders.empty();
  const WishId after = lingers ? ChosenFrom(first, prefix)
                               : Decide(std::move(contenders), settings_.require_agreement);
  if (before != after || (certain && after == kNoWish)) listener_.OnChoice(prefix, before, after);

  for (auto route = first; within(route);) {
    Route& state = route->second;
    if (!lingers) state.chosen = after != kNoWish && !state.withdrawn && WishIn(state) == after;
    if (state.withdrawn && !state.chosen) {
      --sources_[route->first.source].routes;
      Release(state.attributes);
      route = table_.erase(route);
    } else {
      ++route;
    }
  }
}

bool Routes::Work(pcep::Time now) {
  sources_.RunTimers(now);
  BeginSlice();
  const bool delays = EndDelays(now);
  BeginSlice();
  const bool more = Sweep() || delays;
  if (more) SortFreedMemory();
  return more;
}

pcep::Time Routes::deadline() const { return std::min(sources_.deadline(), EndOfFirstDelay()); }

pcep::Time Routes::EndOfFirstDelay() const {
  if (withdrawals_.empty()) return pcep::kNever;
  const pcep::Time due = withdrawals_.front().due;
  return std::clamp<pcep::Time>(run_ends_, due, due + settings_.withdraw_delay * kLongestRun);
}

bool Routes::EndDelays(pcep::Time now) {
  for (; !slice_spent(); --slice_left_, withdrawals_.pop_front()) {
    if (EndOfFirstDelay() > now) return false;
    const Withdrawal& withdrawal = withdrawals_.front();
    if (withdrawal.stops != sources_[withdrawal.key.source].stops) continue;
    const auto route = table_.find(withdrawal.key);
    if (route != table_.end() && route->second.withdrawn) Erase(route);
  }
  return true;
}

bool Routes::Sweep() {
  if (!swept_) {
    reconsidering_ = std::exchange(reconsider_, false);
    if (!sources_.TakeSweep() && !reconsidering_) return false;
    swept_ = Key{};
  }
  auto route = table_.upper_bound(*swept_);
  for (; !slice_spent() && route != table_.end(); --slice_left_) {
    const Key key = *(swept_ = route->first);
    const Source& source = sources_[key.source];
    if (route->second.epoch < source.erased_below) {
      Erase(route);
    } else if (route->second.epoch < source.withdrawn_below) {
      MarkWithdrawn(route);
    } else if (reconsidering_) {
      Choose(FirstOfPrefix(route), key.prefix, WishOf(key.prefix));
    } else {
      ++route;
      continue;
    }
    route = table_.upper_bound(key);
  }
  if (route == table_.end()) {
    swept_.reset();
    sources_.Prune();
  }
  return true;
}

}  // namespace pcc::rib::bgp
