#include "southbound/rib/bindings.h"

#include <algorithm>

namespace pcc::rib {
namespace {

constexpr LabelRange kDefaultBindingLabels{.first = 24000, .size = 76000};
constexpr int kMostFunctionBits = 24;

// The prefix, then `number` in the `bits` that follow it, as a SID's function follows its locator.
Address SidIn(const Prefix& prefix, int bits, uint32_t number) {
  Address sid = prefix.address;
  for (int i = 0; i < bits; ++i) {
    const int at = prefix.length + bits - 1 - i;
    sid.bytes[at / 8] |= (number >> i & 1) << (7 - at % 8);
  }
  return sid;
}

}  // namespace

void Bindings::Configure(const v1::RibFile::SegmentRouting& settings,
                         absl::flat_hash_map<Sid, PolicyKey> reserved) {
  srgb_ = LabelRange::From(settings.srgb());
  labels_ = settings.has_binding_labels() ? LabelRange::From(settings.binding_labels())
                                          : kDefaultBindingLabels;
  prefix_ = Prefix::Parse(settings.binding_prefix());
  reserved_ = std::move(reserved);
}

bool Bindings::ReservedForAnother(const Sid& sid, const PolicyKey& policy) const {
  const auto found = reserved_.find(sid);
  return found != reserved_.end() && found->second != policy;
}

bool Bindings::Available(const Sid& sid, const PolicyKey& policy) const {
  if (const auto holder = held_.find(sid);
      holder != held_.end() && holder->second.policy != &policy) {
    return false;
  }
  const Label* label = std::get_if<Label>(&sid);
  return !(label != nullptr && srgb_.Contains(*label)) && !ReservedForAnother(sid, policy) &&
         dataplane_.CanBind(sid);
}

// The refusals are those of RFC 9604 section 5.
std::expected<Binding, Fault> Bindings::Find(const v1::BindingSid& request, const PolicyKey& policy,
                                             v1::SetupType type) const {
  Sid sid;
  if (request.has_label()) {
    if (request.label() < kFirstOrdinaryLabel || request.label() > kLastLabel) {
      return Refuse(v1::REFUSAL_CODE_BINDING_INVALID, "{} cannot be a binding label",
                    request.label());
    }
    sid = request.label();
  } else if (request.has_sid()) {
    const auto address = Address::Parse(request.sid());
    if (!address || !address->ipv6() || address->bytes == Address{}.bytes) {
      return Refuse(v1::REFUSAL_CODE_BINDING_INVALID, "\"{:.60}\" cannot be a binding SID",
                    request.sid());
    }
    sid = *address;
  } else {
    return Choose(policy, type == v1::SETUP_TYPE_SRV6);
  }
  if (Available(sid, policy)) return Binding{sid};
  return Refuse(v1::REFUSAL_CODE_BINDING_UNAVAILABLE, "binding SID {} is not available",
                ToString(sid));
}

// The search starts at a hash of the policy, so that a restart gives it the same value again
// unless another policy contends for that.
std::expected<Binding, Fault> Bindings::Choose(const PolicyKey& policy, bool srv6) const {
  if (const auto earlier = chosen_.find({&policy, srv6});
      earlier != chosen_.end() && Available(earlier->second, policy)) {
    return Binding{earlier->second, true};
  }
  if (srv6 && !prefix_) {
    return Refuse(v1::REFUSAL_CODE_BINDING_EXHAUSTED,
                  "there is no segment_routing.binding_prefix to choose a binding SID from");
  }
  const int bits = srv6 ? std::min(kMostFunctionBits, 128 - prefix_->length) : 0;
  // Function 0 is the locator's own address.
  const uint32_t size = srv6 ? (1U << bits) - 1 : labels_.size;
  const uint64_t start = StableHash(policy.ToString());
  for (uint32_t i = 0; i < size; ++i) {
    const uint32_t offset = (start + i) % size;
    const Sid sid = srv6 ? Sid(SidIn(*prefix_, bits, offset + 1)) : labels_.first + offset;
    if (Available(sid, policy)) return Binding{sid, true};
  }
  return Refuse(v1::REFUSAL_CODE_BINDING_EXHAUSTED, "no binding SID is left to choose");
}

void Bindings::Hold(std::span<const Binding> bindings, const PolicyKey& policy) {
  for (const Binding& binding : bindings) {
    Holder& holder = held_[binding.sid];
    holder.policy = &policy;
    ++holder.count;
    if (binding.chosen) {
      chosen_[{&policy, std::holds_alternative<Address>(binding.sid)}] = binding.sid;
    }
  }
}

void Bindings::Release(std::span<const Binding> bindings) {
  for (const Binding& binding : bindings) {
    const auto holder = held_.find(binding.sid);
    if (--holder->second.count != 0) continue;
    const auto chosen =
        chosen_.find({holder->second.policy, std::holds_alternative<Address>(binding.sid)});
    if (chosen != chosen_.end() && chosen->second == binding.sid) chosen_.erase(chosen);
    held_.erase(holder);
  }
}

}  // namespace pcc::rib
