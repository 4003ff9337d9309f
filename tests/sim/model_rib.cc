#include "tests/sim/model_rib.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "tests/sim/protocol.h"

namespace pcc::sim {
namespace {

void DropSupplied(ModelRib::Entry& entry) {
  entry.supplied = false;
  entry.update.Clear();
  entry.chosen_binding = 0;
  entry.lsp.clear_checkpoint();
}

std::vector<uint64_t> RouteKeys(const v1::LspState& state) {
  std::vector<uint64_t> keys;
  for (const v1::Path& path : state.paths()) keys.push_back(RouteKey(path));
  return keys;
}

}  // namespace

ModelRib::ModelRib(Stage& stage, uint32_t size)
    : stage_(stage),
      size_(size),
      enforces_limits_(stage.Percent(50)),
      refusal_percent_(stage.OneOf({0, 0, 10, 40})) {
  capabilities_.mutable_sr_mpls()->set_msd(4);
  capabilities_.mutable_sr_mpls()->set_algorithm(stage_.Percent(70));
  capabilities_.mutable_srv6()->set_max_h_encaps(4);
  capabilities_.set_rsvp_te(true);
  capabilities_.set_max_paths(3);
  capabilities_.set_pce_initiated(true);
  for (uint32_t i = stage_.Below(4); i > 0; --i) MutateCapability();
  for (uint32_t i = 0; i < size_; ++i) {
    if (stage_.Percent(75)) Evaluate(entries_[fmt::format("l{}", i)] = Configure(i));
  }
}

v1::Hello ModelRib::hello() const {
  v1::Hello hello;
  hello.set_client_name("model");
  hello.mutable_router()->set_ipv4(RouterAddress(false).ToString());
  hello.mutable_router()->set_ipv6(RouterAddress(true).ToString());
  *hello.mutable_capabilities() = capabilities_;
  return hello;
}

void ModelRib::Connect(std::function<void(v1::RibMessage)> send) {
  send_ = std::move(send);
  v1::RibMessage message;
  *message.mutable_hello() = hello();
  Send(std::exchange(message, {}));
  for (auto& [name, entry] : entries_) {
    entry.delegated_to.clear();
    *message.mutable_changes()->add_changes()->mutable_put() = entry.lsp;
    if (stage_.Below(size_) < 2) Send(std::exchange(message, {}));
  }
  if (message.has_changes()) Send(std::exchange(message, {}));
  message.mutable_snapshot_end();
  Send(std::move(message));
}

void ModelRib::ForgetPceState() {
  std::erase_if(entries_, [](const auto& named) { return named.second.lsp.pce_initiated(); });
  for (auto& [name, entry] : entries_) {
    DropSupplied(entry);
    Evaluate(entry);
  }
}

void ModelRib::OnMessage(const v1::AgentMessage& message) {
  for (const v1::Rejection& rejection : message.ack().rejections()) {
    stage_.Violate("valid-input-accepted", "the agent rejected {}: {}: {}", rejection.name(),
                   rejection.field(), rejection.reason());
  }
  for (const v1::LspStatus& status : message.statuses().statuses()) {
    const auto found = entries_.find(status.name());
    if (found == entries_.end()) continue;
    Entry& entry = found->second;
    entry.delegated_to = status.delegated_to();
    if (entry.supplied && !status.checkpoint().empty()) {
      entry.lsp.set_checkpoint(status.checkpoint());
    }
  }
  v1::RibMessage results;
  for (const v1::Operation& operation : message.operations().operations()) {
    Apply(operation, *results.mutable_results()->add_results());
    if (stage_.Percent(30)) Send(std::exchange(results, {}));
  }
  if (results.has_results()) Send(std::move(results));
}

v1::RefusalCode ModelRib::Objection(const v1::Operation& operation) {
  const auto found = entries_.find(operation.name());
  const v1::Lsp* lsp = found == entries_.end() ? nullptr : &found->second.lsp;
  if (operation.has_create() || operation.has_remove()) {
    if (lsp != nullptr && !lsp->pce_initiated()) {
      return operation.has_create() ? v1::REFUSAL_CODE_NAME_IN_USE : v1::REFUSAL_CODE_UNACCEPTABLE;
    }
  } else if (lsp == nullptr) {
    return v1::REFUSAL_CODE_NOT_FOUND;
  } else if (operation.has_revert() ? lsp->pce_initiated() : !lsp->dynamic() && !lsp->delegate()) {
    return v1::REFUSAL_CODE_UNACCEPTABLE;
  }
  if (operation.has_update()) {
    // The LSP may have been replaced by one of another type while the operation was on its way.
    for (const v1::Path& path : operation.update().paths()) {
      for (const v1::Segment& hop : path.segments()) {
        const v1::SetupType type = hop.has_label() ? v1::SETUP_TYPE_SR_MPLS
                                   : hop.has_sid() ? v1::SETUP_TYPE_SRV6
                                                   : v1::SETUP_TYPE_RSVP_TE;
        if (type != lsp->setup_type()) return v1::REFUSAL_CODE_UNACCEPTABLE;
      }
    }
  }
  if (stage_.calm || !stage_.Percent(refusal_percent_)) return v1::REFUSAL_CODE_UNSPECIFIED;
  stage_.Note("RIB refusals");
  return stage_.OneOf({v1::REFUSAL_CODE_INTERNAL, v1::REFUSAL_CODE_UNACCEPTABLE,
                       v1::REFUSAL_CODE_LIMIT_REACHED, v1::REFUSAL_CODE_UNKNOWN_SID});
}

void ModelRib::Apply(const v1::Operation& operation, v1::Result& result) {
  result.set_id(operation.id());
  if (const v1::RefusalCode code = Objection(operation); code != v1::REFUSAL_CODE_UNSPECIFIED) {
    result.mutable_refusal()->set_code(code);
    return;
  }
  if (operation.has_remove()) {
    stage_.Note("RIB removes");
    entries_.erase(operation.name());
    return;
  }
  Entry& entry = entries_[operation.name()];
  if (operation.has_create()) entry = {.lsp = operation.create().lsp()};
  if (operation.has_revert()) {
    stage_.Note("RIB reverts");
    DropSupplied(entry);
  } else {
    stage_.Note(operation.has_create() ? "RIB creates" : "RIB updates");
    entry.supplied = true;
    entry.update = operation.has_create() ? operation.create().route() : operation.update();
    entry.lsp.set_checkpoint(entry.update.checkpoint());
  }
  Evaluate(entry);
  *result.mutable_state() = entry.lsp.state();
}

bool ModelRib::Fits(const v1::Lsp& lsp) const {
  uint32_t depth = 0;
  if (lsp.setup_type() == v1::SETUP_TYPE_SR_MPLS) {
    if (!capabilities_.has_sr_mpls()) return false;
    depth = capabilities_.sr_mpls().msd();
  } else if (lsp.setup_type() == v1::SETUP_TYPE_SRV6) {
    if (!capabilities_.has_srv6()) return false;
    depth = capabilities_.srv6().max_h_encaps();
  } else if (!capabilities_.rsvp_te()) {
    return false;
  }
  const auto& paths = lsp.state().paths();
  return std::cmp_less_equal(paths.size(), std::max(1U, capabilities_.max_paths())) &&
         std::ranges::all_of(paths, [&](const v1::Path& path) {
           return depth == 0 || std::cmp_less_equal(path.segments_size(), depth);
         });
}

bool ModelRib::Evaluate(Entry& entry) {
  const v1::LspState before = std::move(*entry.lsp.mutable_state());
  v1::LspState& state = *entry.lsp.mutable_state() = {};
  if (entry.supplied) {
    *state.mutable_paths() = entry.update.paths();
  } else {
    state.mutable_paths()->Add(entry.configured.begin(), entry.configured.end());
  }
  if (entry.delay_spread_us != 0) {
    float delay = 1000;
    for (v1::Path& path : *state.mutable_paths()) path.set_delay_us(delay += entry.delay_spread_us);
  }
  if (entry.configured_binding != 0) state.add_binding_sids()->set_label(entry.configured_binding);
  for (const v1::BindingSid& wanted : entry.update.binding_sids()) {
    if (!wanted.has_label() && entry.chosen_binding == 0) entry.chosen_binding = stage_.Unique();
    state.add_binding_sids()->set_label(wanted.has_label() ? wanted.label() : entry.chosen_binding);
  }
  const bool up = !state.paths().empty() && !entry.broken && !entry.lsp.admin_down() &&
                  !entry.update.admin_down() && (!enforces_limits_ || Fits(entry.lsp));
  state.set_oper(!up            ? v1::OPER_STATE_DOWN
                 : entry.active ? v1::OPER_STATE_ACTIVE
                                : v1::OPER_STATE_UP);
  const std::vector<uint64_t> routes = RouteKeys(state);
  if (entry.lsp.setup_type() == v1::SETUP_TYPE_RSVP_TE) {
    // Make-before-break: a new route is a new instance.
    state.set_tunnel_id(1);
    state.set_lsp_id(before.lsp_id() + (before.lsp_id() == 0 || routes != RouteKeys(before)));
  }
  if (up) {
    for (const uint64_t route : routes) confirmed_.emplace(entry.lsp.name(), route);
  }
  return state.SerializeAsString() != before.SerializeAsString();
}

ModelRib::Entry ModelRib::Configure(uint32_t number) {
  const std::string name = fmt::format("l{}", number);
  Entry entry;
  v1::Lsp& lsp = entry.lsp;
  lsp.set_name(name);
  lsp.set_setup_type(stage_.OneOf({v1::SETUP_TYPE_SR_MPLS, v1::SETUP_TYPE_SR_MPLS,
                                   v1::SETUP_TYPE_SRV6, v1::SETUP_TYPE_RSVP_TE}));
  lsp.set_endpoint(NodeAddress(number, stage_.Percent(25)).ToString());
  if (stage_.Percent(70)) lsp.set_color(stage_.Between(1, 3));
  if (lsp.has_color() && lsp.setup_type() != v1::SETUP_TYPE_RSVP_TE && stage_.Percent(80)) {
    v1::CandidatePath& candidate = *lsp.mutable_candidate_path();
    candidate.set_name(name);
    candidate.set_discriminator(stage_.Unique());
    if (stage_.Percent(30)) candidate.set_priority(5);
    if (stage_.Percent(30)) candidate.set_explicit_null(v1::EXPLICIT_NULL_IPV4);
    candidate.set_drop_upon_invalid(stage_.Percent(30));
  }
  lsp.set_dynamic(stage_.Percent(50));
  lsp.set_delegate(stage_.Percent(75));
  if (stage_.Percent(30)) entry.configured_binding = stage_.Unique();
  ConfigureConstraints(lsp);
  ConfigureGroups(lsp);
  ConfigurePaths(entry);
  return entry;
}

void ModelRib::ConfigureConstraints(v1::Lsp& lsp) {
  lsp.clear_constraints();
  if (stage_.Percent(35)) return;
  v1::Constraints& constraints = *lsp.mutable_constraints();
  constraints.set_bandwidth_bps(8000 * stage_.Below(3));
  if (stage_.Percent(50)) constraints.set_max_te_metric(stage_.OneOf({100.0F, 200.0F}));
  if (lsp.setup_type() == v1::SETUP_TYPE_RSVP_TE) return;
  constraints.set_paths(stage_.Below(4));
  if (stage_.Percent(50)) constraints.set_max_delay_difference_us(500);
  if (stage_.Percent(30)) constraints.set_algorithm(128);
  if (stage_.Percent(20)) constraints.set_max_sid_depth(4);
}

void ModelRib::ConfigureGroups(v1::Lsp& lsp) {
  lsp.clear_associations();
  if (stage_.Percent(25)) {
    v1::Association& group = *lsp.add_associations();
    group.set_id(stage_.Between(1, 2));
    group.mutable_disjoint()->set_link(true);
  }
  if (stage_.Percent(15)) {
    v1::Association& group = *lsp.add_associations();
    group.set_id(1 + stage_.Unique() / 16 % 60000);
    group.mutable_protection();
  }
}

void ModelRib::ConfigurePaths(Entry& entry) {
  entry.configured.clear();
  if (entry.lsp.dynamic()) return;
  const v1::SetupType type = entry.lsp.setup_type();
  const uint32_t count = type == v1::SETUP_TYPE_RSVP_TE ? 1 : stage_.OneOf({1, 1, 2, 3});
  for (uint32_t i = 0; i < count; ++i) {
    v1::Path& path = entry.configured.emplace_back();
    Route{stage_.Unique(), stage_.Between(1, 4), stage_.Percent(15)}.ToPath(type, path);
    if (count > 1) path.set_weight(stage_.Between(1, 2));
  }
}

void ModelRib::Tweak(Entry& entry) {
  v1::Lsp& lsp = entry.lsp;
  switch (stage_.Below(lsp.pce_initiated() ? 3 : 11)) {
    case 0:
      entry.broken = !entry.broken;
      return;
    case 1:
      entry.active = !entry.active;
      return;
    case 2:
      entry.delay_spread_us = stage_.OneOf({0.0F, 100.0F, 900.0F});
      return;
    case 3:
      return lsp.set_delegate(!lsp.delegate());
    case 4:
      return lsp.set_admin_down(!lsp.admin_down());
    case 5:
      entry.configured_binding = stage_.Percent(70) ? stage_.Unique() : 0;
      return;
    case 9:
      if (!lsp.has_candidate_path()) return;
      return lsp.mutable_candidate_path()->set_preference(stage_.OneOf({50, 100, 200}));
    case 6:
    case 10:
      return ConfigureConstraints(lsp);
    case 7:
      return ConfigureGroups(lsp);
    default:
      return ConfigurePaths(entry);
  }
}

void ModelRib::ChangeSomeLsp() {
  const uint32_t roll = stage_.Below(100);
  if (roll < 60 && !entries_.empty()) {
    Entry& entry = stage_.AnyIn(entries_).second;
    Tweak(entry);
    Evaluate(entry);
    return Put(entry);
  }
  const uint32_t number = stage_.Below(size_);
  const std::string name = fmt::format("l{}", number);
  const auto found = entries_.find(name);
  if (found != entries_.end() && (roll < 90 || found->second.lsp.pce_initiated())) {
    entries_.erase(found);
    v1::RibMessage message;
    message.mutable_changes()->add_changes()->set_delete_(name);
    return Send(std::move(message));
  }
  // New, or replaced whole under the same name.
  Entry& entry = entries_[name];
  const Entry replaced = std::exchange(entry, Configure(number));
  entry.delegated_to = replaced.delegated_to;
  Evaluate(entry);
  Put(entry);
}

void ModelRib::MutateCapability() {
  v1::Capabilities& caps = capabilities_;
  const bool on = stage_.Percent(55);
  switch (stage_.Below(14)) {
    case 0:
    case 1:
      return caps.mutable_sr_mpls()->set_msd(stage_.Between(1, 6));
    case 2:
      if (!caps.has_sr_mpls()) return caps.mutable_sr_mpls()->set_msd(4);
      return on ? caps.mutable_sr_mpls()->set_algorithm(stage_.Percent(50)) : caps.clear_sr_mpls();
    case 3:
      return on ? caps.mutable_srv6()->set_max_h_encaps(stage_.Below(5)) : caps.clear_srv6();
    case 4:
      return caps.set_rsvp_te(on);
    case 5:
      return caps.set_max_paths(stage_.Below(5));
    case 6:
      return caps.set_pce_initiated(on);
    case 7:
      return caps.set_pce_update(on);
    case 8:
      return caps.set_weighted_paths(on);
    case 9:
      return caps.set_sr_policy_association(on);
    case 10:
      return caps.set_disjoint_association(on);
    case 11:
      return caps.set_protection_association(on);
    case 12:
      return caps.set_explicit_null(on);
    default:
      return caps.set_drop_upon_invalid(on);
  }
}

void ModelRib::ChangeCapabilities() {
  for (uint32_t i = stage_.Between(1, 2); i > 0; --i) MutateCapability();
  v1::RibMessage message;
  *message.mutable_capabilities() = capabilities_;
  Send(std::move(message));
  for (auto& [name, entry] : entries_) {
    if (enforces_limits_ && Evaluate(entry)) Put(entry);
  }
}

void ModelRib::Put(const Entry& entry) {
  v1::RibMessage message;
  *message.mutable_changes()->add_changes()->mutable_put() = entry.lsp;
  Send(std::move(message));
}

void ModelRib::Send(v1::RibMessage message) {
  if (send_) send_(std::move(message));
}

std::string ModelRib::Forwarding() const {
  std::string text;
  for (const auto& [name, entry] : entries_) {
    text += fmt::format(" {}:{}:{}", name, IsUp(entry.lsp.state()) ? "up" : "down",
                        fmt::join(RouteKeys(entry.lsp.state()), ","));
  }
  return text;
}

}  // namespace pcc::sim
