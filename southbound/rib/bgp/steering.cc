#include "southbound/rib/bgp/steering.h"

namespace pcc::rib::bgp {
namespace {

constexpr int kPrefixesPerSlice = 512;
// As for the file's prefixes.
constexpr int kMostListed = 8;

}  // namespace

void Steering::OnChoice(const Prefix& prefix, WishId before, WishId after) {
  if (before != kNoWish) Leave(prefix, before);
  if (after != kNoWish) Join(prefix, after);
  const Target* const target = after == kNoWish ? nullptr : groups_[after].target;
  if (target != nullptr || before != kNoWish || (inheriting_ && after == kNoWish)) {
    Send(prefix, target);
  } else if (inheriting_ && ClaimOn(prefix) == nullptr) {
    dataplane_.AwaitPolicy(prefix);
  }
}

void Steering::Join(const Prefix& prefix, WishId wish) {
  Group& group = groups_[wish];
  if (group.prefixes.empty()) {
    Index(wish, true);
    Aim(wish, group, Resolve(routes_.wish(wish)));
  }
  group.prefixes.insert(prefix);
  if (group.target != nullptr) changed_.insert(group.target->id);
}

void Steering::Leave(const Prefix& prefix, WishId wish) {
  Group& group = groups_[wish];
  group.prefixes.erase(prefix);
  if (group.target != nullptr) changed_.insert(group.target->id);
  if (!group.prefixes.empty()) return;
  Aim(wish, group, nullptr);
  Index(wish, false);
  walks_.erase(wish);
  groups_.erase(wish);
}

void Steering::Index(WishId wish, bool wanted) {
  const auto list = [&](const ColoredEndpoint& key) {
    wanted ? void(wanted_.emplace(key, wish)) : void(wanted_.erase({key, wish}));
  };
  const auto& [next_hop, colors] = routes_.wish(wish);
  for (const Color& color : colors) {
    list({color.value, next_hop});
    new_demand_.emplace(color.value, next_hop);
    if (color.match != Color::kNextHop) list({color.value, {}});
  }
}

bool Steering::Wants(const ColoredEndpoint& key) const {
  const auto next = wanted_.lower_bound({key, 0});
  return next != wanted_.end() && next->first == key;
}

std::vector<ColoredEndpoint> Steering::AllWanted() const {
  std::vector<ColoredEndpoint> keys;
  for (const auto& [key, wish] : wanted_) {
    if (key.second.size != 0) keys.push_back(key);
  }
  return keys;
}

// RFC 9256 sections 8.4.1 and 8.8.2.
Steering::Target* Steering::Resolve(const Wish& wish) const {
  for (const Color& color : wish.colors) {
    if (Target* target = Resolve(color, wish.next_hop)) return target;
  }
  return nullptr;
}

// RFC 9256 section 8.8.1. Where any endpoint will do, it is the lowest.
Steering::Target* Steering::Resolve(const Color& color, const Address& next_hop) const {
  const Address own_null{.size = next_hop.size};
  const Address other_null{.size = static_cast<uint8_t>(next_hop.ipv6() ? 4 : 16)};
  for (const Address& endpoint : {next_hop, own_null, other_null}) {
    const auto found = usable_.find({color.value, endpoint});
    if (found != usable_.end()) return found->second;
    if (color.match == Color::kNextHop) return nullptr;
  }
  if (color.match != Color::kAnyEndpoint) return nullptr;
  for (const Address& lowest : {own_null, other_null}) {
    const auto found = usable_.lower_bound({color.value, lowest});
    if (found != usable_.end() && found->first.first == color.value &&
        found->first.second.size == lowest.size) {
      return found->second;
    }
  }
  return nullptr;
}

void Steering::Aim(WishId wish, Group& group, Target* target) {
  if (group.target == target) return;
  if (group.target != nullptr) {
    group.target->groups.erase(wish);
    changed_.insert(group.target->id);
  }
  group.target = target;
  if (target != nullptr) {
    target->groups.insert(wish);
    changed_.insert(target->id);
  }
  if (!group.prefixes.empty()) walks_[wish] = {};
}

void Steering::Retarget(const PolicyKey& policy) {
  for (const Address& endpoint : {policy.endpoint, Address()}) {
    const ColoredEndpoint key{policy.color, endpoint};
    for (auto next = wanted_.lower_bound({key, 0}); next != wanted_.end() && next->first == key;
         ++next) {
      Aim(next->second, groups_[next->second], Resolve(routes_.wish(next->second)));
    }
  }
}

void Steering::Offer(PolicyRef policy, const std::optional<Address>& endpoint) {
  std::unique_ptr<Target>& target = targets_[policy.id];
  if (!target) {
    target = std::make_unique<Target>(Target{policy.id, policy.key});
    if (policy.key.lsp.empty()) {
      usable_[{policy.key.color, policy.key.endpoint}] = target.get();
      Retarget(policy.key);
    }
  }
  SetEndpoint(*target, endpoint);
}

void Steering::Revoke(PolicyId policy) {
  const auto revoked = targets_.extract(policy);
  if (!revoked) return;
  Target& target = *revoked.mapped();
  if (usable_.erase({target.key.color, target.key.endpoint}) != 0) Retarget(target.key);
  SetEndpoint(target, std::nullopt);
}

void Steering::SetEndpoint(Target& target, const std::optional<Address>& endpoint) {
  if (target.endpoint == endpoint) return;
  const auto claim = [&](const Address& address, bool wanted) {
    const Prefix host{address, address.bits()};
    const Target* const before = ClaimOn(host);
    auto& claims = claims_[address];
    wanted ? void(claims.insert(&target)) : void(claims.erase(&target));
    if (claims.empty()) claims_.erase(address);
    const Target* after = ClaimOn(host);
    if (before == after) return;
    if (const WishId wish = routes_.WishOf(host); after == nullptr && wish != kNoWish) {
      after = groups_[wish].target;
    }
    dataplane_.Steer(host, after != nullptr ? std::optional(after->id) : std::nullopt);
    for (const Target* each : {before, after}) {
      if (each != nullptr) changed_.insert(each->id);
    }
  };
  if (const auto former = std::exchange(target.endpoint, endpoint)) claim(*former, false);
  if (endpoint) claim(*endpoint, true);
}

const Steering::Target* Steering::ClaimOn(const Prefix& prefix) const {
  if (prefix.length != prefix.address.bits()) return nullptr;
  const auto found = claims_.find(prefix.address);
  return found == claims_.end() ? nullptr : *found->second.begin();
}

void Steering::Send(const Prefix& prefix, const Target* target) {
  if (ClaimOn(prefix) != nullptr) return;
  dataplane_.Steer(prefix, target != nullptr ? std::optional(target->id) : std::nullopt);
}

bool Steering::Work() {
  for (int left = kPrefixesPerSlice; left > 0 && !walks_.empty(); --left) {
    auto& [wish, last] = *walks_.begin();
    const Group& group = groups_[wish];
    auto next = group.prefixes.upper_bound(last);
    for (; left > 0 && next != group.prefixes.end(); ++next, --left) {
      Send(last = *next, group.target);
    }
    if (next == group.prefixes.end()) walks_.erase(walks_.begin());
  }
  return !walks_.empty();
}

void Steering::Describe(PolicyId policy, v1::ForwardingState& state) const {
  const auto found = targets_.find(policy);
  if (found == targets_.end()) return;
  const Target& target = *found->second;
  const auto list = [&](const Prefix& prefix) {
    if (state.steered_size() < kMostListed) state.add_steered(prefix.ToString());
    return state.steered_size() < kMostListed;
  };
  uint32_t from_bgp = 0;
  for (const WishId wish : target.groups) {
    const absl::btree_set<Prefix>& prefixes = groups_.at(wish).prefixes;
    from_bgp += prefixes.size();
    for (auto next = prefixes.begin(); next != prefixes.end() && list(*next);) ++next;
  }
  state.set_steered_from_bgp(from_bgp);
  state.set_steered_count(state.steered_count() + from_bgp);
  if (!target.endpoint) return;
  const Prefix host{*target.endpoint, target.endpoint->bits()};
  if (ClaimOn(host) != &target || target.groups.contains(routes_.WishOf(host))) return;
  list(host);
  state.set_steered_count(state.steered_count() + 1);
}

}  // namespace pcc::rib::bgp
