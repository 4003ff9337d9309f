#include "southbound/rib/policy/bindings.h"

#include <fmt/format.h>

namespace pcc::rib {
namespace {

bool IsSrv6(const Sid& sid) { return std::holds_alternative<Address>(sid); }

std::unexpected<Shortage> Lack(v1::RefusalCode code, std::string reason,
                               std::optional<Sid> wanted = {}, bool srv6 = false) {
  return std::unexpected(Shortage{{code, std::move(reason)}, wanted, srv6});
}

}  // namespace

void Bindings::Configure(const v1::RibFile::SegmentRouting& settings, Reserved& reserved) {
  srgb_ = LabelRange::From(settings.srgb());
  const auto prefix = Prefix::Parse(settings.binding_prefix());
  pools_ = {BindingPool(BindingLabelsOf(settings)), prefix ? BindingPool(*prefix) : BindingPool()};
  reserved_.swap(reserved);
  starved_ = {};
  wanted_.clear();
}

bool Bindings::Available(const Sid& sid, PolicyRef policy) const {
  if (const auto owner = reserved_.find(sid); owner != reserved_.end()) {
    if (owner->second != policy.key) return false;
  } else if (const auto* holder = held_.Find(sid);
             holder != nullptr && holder->second.policy != policy.id) {
    return false;
  }
  const Label* label = std::get_if<Label>(&sid);
  return !(label != nullptr && srgb_.Contains(*label)) && dataplane_.CanBind(sid);
}

// The refusals are those of RFC 9604 section 5.
std::expected<Binding, Shortage> Bindings::Find(const v1::BindingSid& request, PolicyRef policy,
                                                v1::SetupType type) {
  Sid sid;
  if (request.has_label()) {
    if (request.label() < kFirstOrdinaryLabel || request.label() > kLastLabel) {
      return Lack(v1::REFUSAL_CODE_BINDING_INVALID,
                  fmt::format("{} cannot be a binding label", request.label()));
    }
    sid = request.label();
  } else if (request.has_sid()) {
    const auto address = Address::Parse(request.sid());
    if (!address || !address->ipv6() || address->bytes == Address{}.bytes) {
      return Lack(v1::REFUSAL_CODE_BINDING_INVALID,
                  fmt::format("\"{:.60}\" cannot be a binding SID", request.sid()));
    }
    sid = *address;
  } else {
    return Choose(policy, type == v1::SETUP_TYPE_SRV6);
  }
  if (Available(sid, policy)) return Binding{sid};
  return Lack(v1::REFUSAL_CODE_BINDING_UNAVAILABLE,
              fmt::format("binding SID {} is not available", ToString(sid)), sid);
}

// The search starts at a hash of the policy, so that a restart gives it the same value again
// unless another policy contends for that.
std::expected<Binding, Shortage> Bindings::Choose(PolicyRef policy, bool srv6) {
  if (const auto* earlier = chosen_.Find(Choice{policy.id, srv6});
      earlier != nullptr && Available(earlier->second, policy)) {
    return Binding{earlier->second, true};
  }
  const auto sid = pools_[srv6].Search(StableHash(policy.key.ToString()),
                                       [&](const Sid& next) { return Available(next, policy); });
  if (sid) return Binding{*sid, true};
  return Lack(v1::REFUSAL_CODE_BINDING_EXHAUSTED,
              srv6 && pools_[srv6].empty()
                  ? "there is no segment_routing.binding_prefix to choose a binding SID from"
                  : "no binding SID is left to choose",
              std::nullopt, srv6);
}

void Bindings::Hold(std::span<const Binding> bindings, PolicyId policy) {
  for (const Binding& binding : bindings) {
    Holder& holder = held_.For(binding.sid)[binding.sid];
    if (holder.policy != policy) holder = {policy};
    ++holder.count;
    const Choice choice{policy, IsSrv6(binding.sid)};
    if (binding.chosen) chosen_.For(choice)[choice] = binding.sid;
  }
}

bool Bindings::Holds(const Sid& sid, PolicyId policy) const {
  const auto* holder = held_.Find(sid);
  return holder != nullptr && holder->second.policy == policy;
}

void Bindings::Release(std::span<const Binding> bindings, PolicyId policy) {
  for (const Binding& binding : bindings) {
    auto* const holder = held_.Find(binding.sid);
    const bool own = holder != nullptr && holder->second.policy == policy;
    if (own && --holder->second.count != 0) continue;
    const Choice choice{policy, IsSrv6(binding.sid)};
    const auto* chosen = chosen_.Find(choice);
    if (chosen != nullptr && chosen->second == binding.sid) chosen_.For(choice).erase(choice);
    if (!own) continue;
    held_.For(binding.sid).erase(binding.sid);
    Offer(binding.sid);
  }
}

void Bindings::Await(const Shortage& shortage, PolicyId policy) {
  if (shortage.wanted) {
    wanted_.emplace(*shortage.wanted, policy);
  } else if (shortage.fault.code == v1::REFUSAL_CODE_BINDING_EXHAUSTED) {
    starved_[shortage.srv6].insert(policy);
  }
}

void Bindings::Forget(PolicyId policy) {
  for (auto& starved : starved_) starved.erase(policy);
}

void Bindings::Reconsider(const Sid& sid) {
  if (const auto* holder = held_.Find(sid)) {
    woken_.push_back(holder->second.policy);
  } else if (dataplane_.CanBind(sid)) {
    Offer(sid);
  }
}

void Bindings::Offer(const Sid& sid) {
  for (auto next = wanted_.lower_bound({sid, 0}); next != wanted_.end() && next->first == sid;
       next = wanted_.erase(next)) {
    woken_.push_back(next->second);
  }
  auto& starved = starved_[IsSrv6(sid)];
  if (pools_[IsSrv6(sid)].GiveBack(sid) && !starved.empty()) {
    woken_.push_back(*starved.begin());
    starved.erase(starved.begin());
  }
}

}  // namespace pcc::rib
