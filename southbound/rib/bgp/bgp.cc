#include "southbound/rib/bgp/bgp.h"

#include <fmt/format.h>

#include <algorithm>

namespace pcc::rib::bgp {
namespace {

constexpr std::chrono::milliseconds kDescriptionInterval{200};
constexpr int kDescriptionsPerSlice = 64;

// An LSP that is in no policy has its endpoint only in its intent.
std::optional<Address> EndpointOf(const Entry& entry) {
  Address endpoint = entry.policy->key->endpoint;
  if (v1::Lsp lsp; endpoint.size == 0 && lsp.ParseFromString(entry.intent.lsp)) {
    endpoint = Address::Parse(lsp.endpoint()).value_or(Address());
  }
  return endpoint.bytes != Address().bytes ? std::optional(endpoint) : std::nullopt;
}

}  // namespace

void Bgp::Configure(pcep::Time now) {
  // A router that uses none of this pays nothing for it.
  if (settings().listen || !rib_.settings().templates.all.empty()) {
    rib_.selector().SetAttractor(this);
  }
  if (!settings().listen) {
    hold_ends_ = now;
    routes_.sources().Flush();
  } else if (hold_ends_ == pcep::kNever) {
    hold_ends_ = now + settings().restart_hold;
  }
  if (require_agreement_ != settings().require_agreement) routes_.Reconsider();
  require_agreement_ = settings().require_agreement;
  on_demand_.SuspectAll();
}

void Bgp::SetWhole(bool whole, pcep::Time now) {
  whole_at_ = whole ? std::min(whole_at_, now + kSettleTime) : pcep::kNever;
}

bool Bgp::Work(pcep::Time now) {
  bool more = routes_.Work(now);
  for (const ColoredEndpoint& key : steering_.TakeNewDemand()) on_demand_.Suspect(key);
  more |= on_demand_.Work(now);
  more |= steering_.Work();
  if (holding_ && !more && now >= std::min(hold_ends_, whole_at_)) {
    EndHold();
    more = true;
  }
  return Redescribe(now) || more;
}

void Bgp::EndHold() {
  holding_ = false;
  steering_.set_inheriting(false);
  on_demand_.EndHold();
  dataplane_.EndSteeringHold();
}

bool Bgp::Redescribe(pcep::Time now) {
  if (to_describe_.empty() && !steering_.changed().empty() && now >= next_description_) {
    to_describe_.swap(steering_.changed());
    next_description_ = now + kDescriptionInterval;
  }
  for (int i = 0; i < kDescriptionsPerSlice && !to_describe_.empty(); ++i) {
    Policy* policy = rib_.table().FindPolicy(to_describe_.extract(to_describe_.begin()).value());
    if (policy != nullptr) rib_.selector().Redescribe(*policy);
  }
  return !to_describe_.empty();
}

pcep::Time Bgp::deadline() const {
  if (steering_.busy()) return {};
  return std::min({routes_.deadline(), on_demand_.deadline(),
                   holding_ ? std::min(hold_ends_, whole_at_) : pcep::kNever,
                   steering_.has_changed() ? next_description_ : pcep::kNever});
}

const Template* Bgp::TemplateOf(const Entry& entry) const {
  return rib_.settings().templates.Of(*entry.policy->key, entry.intent, entry.route.group);
}

void Bgp::OnSettled(const Policy& policy) {
  const Entry& leader = *policy.leader;
  // A policy that is changing its path keeps its traffic, and a new one has none until it is up.
  if (leader.role == Role::kGoingUp) return;
  if (!leader.forwards()) return steering_.Revoke(policy.id);
  const Template* const from = TemplateOf(leader);
  steering_.Offer(policy.ref(), from != nullptr && from->given.steer_endpoint() ? EndpointOf(leader)
                                                                                : std::nullopt);
}

void Bgp::OnErased(const Policy& policy) {
  steering_.Revoke(policy.id);
  on_demand_.Suspect({policy.key->color, policy.key->endpoint});
}

void Bgp::Describe(const Policy& policy, v1::ForwardingState& state) const {
  steering_.Describe(policy.id, state);
  state.set_cause(on_demand_.CauseOf(*policy.key));
  const Template* const from = TemplateOf(*policy.leader);
  if (state.cause().empty() && from != nullptr && policy.leader->intent.pce_initiated) {
    state.set_cause(fmt::format("created by a PCE, with the template {:.100}", from->given.name()));
  }
}

}  // namespace pcc::rib::bgp
