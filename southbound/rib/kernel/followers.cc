#include "southbound/rib/kernel/followers.h"

#include <linux/rtnetlink.h>

#include <algorithm>
#include <cerrno>

#include "southbound/rib/kernel/precedence.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// A new route costs a lookup as well, so a batch is smaller than the Installer's.
constexpr size_t kFollowersPerBatch = 64;
constexpr size_t kFollowerBatchBytes = 64 << 10;

Layout WaysOf(const Layout* layout) {
  Layout ways = layout != nullptr ? *layout : Layout();
  ways.bindings.clear();
  ways.prefixes = nullptr;
  return ways;
}

}  // namespace

Followers::Followers(event_base* loop, Netlink& netlink, const Marks& marks,
                     const Installer& installer, Resolver& resolver,
                     std::function<void(PolicyId)> on_refusal)
    : netlink_(netlink),
      marks_{marks.protocol, RT_TABLE_MAIN, marks.follower_metric()},
      installer_(installer),
      resolver_(resolver),
      on_refusal_(std::move(on_refusal)),
      hand_back_(loop, marks_) {
  resolver.OnWatchChange([this](const Address& sid) { QueueCovering(sid); });
}

Followers::GroupId Followers::GroupOf(PolicyId policy) {
  GroupId& id = group_ids_[policy];
  if (id == kNoGroup) groups_[id = ++last_group_] = {policy, WaysOf(installer_.LayoutOf(policy))};
  return id;
}

void Followers::Steer(const Prefix& prefix, std::optional<PolicyId> policy) {
  if (!policy && !routes_.contains(prefix)) return;
  Route& route = routes_[prefix];
  if (prefix.address.ipv6()) ipv6_lengths_.insert(prefix.length);
  const GroupId group = policy ? GroupOf(*policy) : kNoGroup;
  if (route.group != group) {
    SetRefused(route, false);
    if (const auto former = groups_.find(route.group); former != groups_.end()) {
      route.may_linger = former->second.policy && !former->second.layout.legs.empty();
      former->second.prefixes.erase(prefix);
      if (former->second.prefixes.empty()) {
        if (former->second.policy) group_ids_.erase(*former->second.policy);
        walks_.erase(route.group);
        groups_.erase(former);
      }
    }
    route.group = group;
    if (policy) groups_[group].prefixes.insert(prefix);
  }
  if (!policy) {
    route.inherited = false;
    withheld_.erase(prefix);
  }
  Queue(prefix, route);
}

void Followers::AwaitPolicy(const Prefix& prefix) {
  const auto found = routes_.find(prefix);
  if (found == routes_.end() || !found->second.inherited) return;
  (holding_ ? awaiting_ : given_up_).push_back(prefix);
}

void Followers::QueueCovering(const Address& sid) {
  for (const uint8_t length : ipv6_lengths_) {
    const auto found = routes_.find(Prefix{sid, length}.Masked());
    if (found != routes_.end() && found->second.group != kNoGroup)
      Queue(found->first, found->second);
  }
}

void Followers::Reroute(PolicyId policy) {
  const auto id = group_ids_.find(policy);
  if (id == group_ids_.end()) return;
  Group& group = groups_[id->second];
  Layout ways = WaysOf(installer_.LayoutOf(policy));
  if (ways.SameRoutes(group.layout)) return;
  group.layout = std::move(ways);
  if (group.layout.routed) walks_[id->second] = {};
}

void Followers::Forget(PolicyId policy) {
  if (const auto id = group_ids_.extract(policy)) groups_[id.mapped()].policy.reset();
}

void Followers::Describe(PolicyId policy, v1::ForwardingState& state) const {
  const auto id = group_ids_.find(policy);
  if (id == group_ids_.end()) return;
  const uint32_t refused =
      std::min<size_t>(groups_.at(id->second).refused, state.steered_from_bgp());
  if (refused == 0) return;
  state.set_steered_count(state.steered_count() - refused);
  state.set_steered_from_bgp(state.steered_from_bgp() - refused);
  auto& listed = *state.mutable_steered();
  const auto is_refused = [this](const std::string& text) {
    const auto found = routes_.find(Prefix::Parse(text).value_or(Prefix()));
    return found != routes_.end() && found->second.refused;
  };
  listed.erase(std::remove_if(listed.begin(), listed.end(), is_refused), listed.end());
}

void Followers::Queue(const Prefix& prefix, Route& route) {
  if (!route.queued) dirty_.push_back(prefix);
  route.queued = true;
}

void Followers::SetRefused(Route& route, bool refused) {
  if (route.refused == refused) return;
  route.refused = refused;
  Group& group = groups_[route.group];
  refused ? ++group.refused : --group.refused;
  if (group.policy) on_refusal_(*group.policy);
}

void Followers::EndLingering() {
  if (hand_back_.idle()) return;
  std::deque<Target> due;
  hand_back_.TakeDue(due);
  QueueUnwanted(due);
}

void Followers::QueueUnwanted(const std::deque<Target>& targets) {
  for (const Target& target : targets) {
    const auto found = routes_.find(std::get<Prefix>(target));
    if (found != routes_.end() && found->second.group == kNoGroup) {
      Queue(found->first, found->second);
    }
  }
}

void Followers::Work() {
  QueueMore();
  for (size_t i = 0;
       i < kFollowersPerBatch && batch_bytes_ < kFollowerBatchBytes && !dirty_.empty();
       ++i, dirty_.pop_front()) {
    AddRequest(dirty_.front());
  }
  if (!batch_.empty()) SendBatch();
}

// Repairs go ahead of new prefixes, whose traffic has its ordinary route meanwhile.
void Followers::QueueMore() {
  for (size_t i = 0; i < kFollowersPerBatch / 2 && !given_up_.empty(); ++i, given_up_.pop_back()) {
    Disinherit(given_up_.back());
  }
  for (size_t left = kFollowersPerBatch * 3 / 4; left > 0 && !walks_.empty(); --left) {
    auto& [id, last] = *walks_.begin();
    const absl::btree_set<Prefix>& prefixes = groups_[id].prefixes;
    const auto next = prefixes.upper_bound(last);
    if (next == prefixes.end()) {
      walks_.erase(walks_.begin());
    } else if (Route& route = routes_[last = *next]; !route.queued) {
      route.queued = true;
      dirty_.push_front(last);
    }
  }
}

bool Followers::Withhold(const Prefix& prefix, const Route& route) {
  const char* why = nullptr;
  if (resolver_.WouldCapture(prefix)) {
    why = "a policy's first segment is routed by it";
  } else if (route.outranked || (!route.present && HasRouteBeforeBgp(netlink_, prefix))) {
    why = "it has a connected, static or IGP route";
  }
  if (why == nullptr) {
    withheld_.erase(prefix);
  } else if (withheld_.insert(prefix).second) {
    Log(Level::kWarning, "{} is not steered, as {}", prefix.ToString(), why);
  }
  return why != nullptr;
}

void Followers::AddRequest(const Prefix& prefix) {
  const auto found = routes_.find(prefix);
  Route& route = found->second;
  route.queued = false;
  const Layout* layout = route.group != kNoGroup ? &groups_[route.group].layout : nullptr;
  // The agent may yet send again the path that an inherited route follows.
  if (route.inherited && (layout == nullptr || (route.from_pce && !layout->from_pce))) return;
  if (layout != nullptr && !layout->routed) return;
  if (layout == nullptr && route.present && route.may_linger && hand_back_.IsNeeded(prefix)) {
    route.may_linger = false;
    AddNotice(prefix);
    return hand_back_.Linger(prefix);
  }
  const bool withheld = layout != nullptr && Withhold(prefix, route);
  if (layout != nullptr) SetRefused(route, withheld);
  const Step step{prefix, layout != nullptr && !withheld, route.present, route.from_pce};
  if (step.put || route.present) {
    batch_.push_back(step.put
                         ? layout->Route(prefix, marks_.PlaceFor(layout->from_pce), route.present)
                         : DeleteRoute(prefix, marks_.PlaceFor(route.from_pce)));
    batch_bytes_ += batch_.back().bytes().size();
    steps_.push_back(step);
  }
  route.present = step.put;
  route.from_pce = step.put && layout->from_pce;
  route.inherited = route.outranked = false;
  if (layout == nullptr) routes_.erase(found);
}

void Followers::AddNotice(const Prefix& prefix) {
  for (Request& request : hand_back_.Notice(prefix)) {
    batch_.push_back(std::move(request));
    steps_.push_back({.prefix = prefix, .notice = true});
  }
}

void Followers::SendBatch() {
  const Netlink::Failures failures = netlink_.Send(batch_);
  const std::vector<Step> steps = std::exchange(steps_, {});
  batch_.clear();
  batch_bytes_ = 0;
  for (const auto& [index, error] : failures) {
    const Step& step = steps[index];
    if (step.notice) continue;
    if (!step.put && (error.number == ESRCH || error.number == ENOENT)) {
      // The kernel has dropped the route, and may have told nobody.
      if (hand_back_.IsNeeded(step.prefix)) AddNotice(step.prefix);
      continue;
    }
    Log(Level::kError, "the kernel refused to {} the route for {}: {}", step.put ? "add" : "delete",
        step.prefix.ToString(), error.text);
    if (!step.put) continue;
    Route& route = routes_[step.prefix];
    route.present = false;
    SetRefused(route, true);
    // The route that it was to replace follows a path that the policy has left.
    if (step.was_present) {
      batch_.push_back(DeleteRoute(step.prefix, marks_.PlaceFor(step.was_from_pce)));
      steps_.push_back({step.prefix});
    }
  }
  for (const Step& step : steps) {
    if (!step.put && step.prefix.address.ipv6()) resolver_.SuspectSidsIn(step.prefix);
  }
  if (!batch_.empty()) SendBatch();
}

void Followers::OnRoute(const KernelRoute& route, Mirror::Listener::Change change) {
  using Change = Mirror::Listener::Change;
  const Prefix* prefix = std::get_if<Prefix>(&route.target);
  if (prefix == nullptr) return;
  if (!marks_.Rivals(route)) return OnOtherRoute(route, *prefix, change);
  if (!started_ && change == Change::kListed) {
    routes_[*prefix] = {.present = true,
                        .from_pce = route.protocol != marks_.protocol,
                        .inherited = true,
                        .listed = true};
    if (!route.unicast || route.legs.empty()) return inherited_[0].push_back(*prefix);
    for (const Leg& leg : route.legs) inherited_[leg.interface].push_back(*prefix);
    return;
  }
  const auto found = routes_.find(*prefix);
  if (found == routes_.end()) return;
  Route& own = found->second;
  if (change == Change::kListed) {
    own.listed = true;
    return;
  }
  // Somebody has deleted the route, edited it, put another in its place, or made way for it.
  if (change == (marks_.Ours(route.protocol) ? Change::kDeleted : Change::kReplaced)) {
    own.present = own.inherited = false;
  } else if (change == Change::kAdded && own.present && !marks_.Ours(route.protocol) &&
             (!prefix->address.ipv6() || route.legs.size() > 1)) {
    // The other route hides ours, and is the one that the next replacement would overwrite. An IPv6
    // route does so only if the kernel has joined the two.
    std::vector<Request> requests = MakeWayFor(route, marks_.PlaceFor(own.from_pce));
    netlink_.Send(requests);
    own.present = own.inherited = false;
  }
  Queue(*prefix, own);
}

void Followers::OnOtherRoute(const KernelRoute& route, const Prefix& prefix,
                             Mirror::Listener::Change change) {
  if (const auto found = routes_.find(prefix); found != routes_.end() && PrecedesBgp(route)) {
    Route& own = found->second;
    own.outranked = own.present && change != Mirror::Listener::Change::kDeleted;
    Queue(prefix, own);
  } else if (withheld_.contains(prefix)) {
    Queue(prefix, found->second);
  }
  // A first segment may have got a route of its own.
  if (prefix.address.ipv6() && !withheld_.empty()) {
    for (const uint8_t length : ipv6_lengths_) {
      const Prefix wider = Prefix{prefix.address, length}.Masked();
      if (length < prefix.length && withheld_.contains(wider)) Queue(wider, routes_[wider]);
    }
  }
}

void Followers::RetryWithheld() {
  for (const Prefix& prefix : withheld_) Queue(prefix, routes_[prefix]);
}

void Followers::OnOutage(Outage outage) {
  RetryWithheld();
  // Keeping a route onto a dead link would lose its traffic.
  std::deque<Target> lingering;
  hand_back_.TakeAll(lingering);
  QueueUnwanted(lingering);
  const auto inherited = inherited_.find(outage.link);
  if (inherited == inherited_.end()) return;
  std::erase_if(inherited->second, [&](const Prefix& prefix) {
    if (outage.Hits(prefix)) given_up_.push_back(prefix);
    return outage.Hits(prefix);
  });
}

void Followers::OnTablesRead(const Mirror& mirror) {
  started_ = true;
  RetryWithheld();
  for (const auto& [index, prefixes] : inherited_) {
    const Link* link = mirror.FindLink(index);
    if (link != nullptr && !link->usable) OnOutage({index});
  }
  for (auto& [prefix, route] : routes_) {
    if (!route.listed && route.present) {
      route.present = route.inherited = false;
      Queue(prefix, route);
    }
    route.listed = false;
  }
}

void Followers::Disinherit(const Prefix& prefix) {
  const auto found = routes_.find(prefix);
  if (found == routes_.end() || !found->second.inherited) return;
  found->second.inherited = false;
  Queue(prefix, found->second);
}

void Followers::EndHold() {
  holding_ = false;
  given_up_.insert(given_up_.end(), awaiting_.begin(), awaiting_.end());
  awaiting_ = {};
  if (!awaiting_bgp_) GiveUpInherited();
}

void Followers::EndSteeringHold() {
  awaiting_bgp_ = false;
  if (!holding_) GiveUpInherited();
}

void Followers::GiveUpInherited() {
  for (const auto& [link, prefixes] : std::exchange(inherited_, {})) {
    given_up_.insert(given_up_.end(), prefixes.begin(), prefixes.end());
  }
}

}  // namespace pcc::rib
