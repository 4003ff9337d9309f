#include "southbound/rib/policy/validator.h"

#include <algorithm>

#include "southbound/rib/policy/wire.h"

namespace pcc::rib {
namespace {

uint32_t WeightOf(const v1::Path& path) { return path.has_weight() ? path.weight() : 1; }

// RFC 2205 appendix A.5, with "Routing Problem: no route available toward destination" of RFC 3209
// section 4.5.
std::string NoRouteErrorSpec(const Address& node) {
  std::string object = {0, static_cast<char>(8 + node.size), 6, node.ipv6() ? '\2' : '\1'};
  object.append(node.view().begin(), node.view().end());
  return object + std::string{0, 24, 0, 5};
}

v1::LspError ErrorFor(const Fault& fault) {
  if (fault.code == v1::REFUSAL_CODE_SIGNALING) return v1::LSP_ERROR_RSVP;
  if (fault.code == v1::REFUSAL_CODE_SID_VERIFICATION) return v1::LSP_ERROR_SID_VERIFICATION;
  return v1::LSP_ERROR_UNACCEPTABLE_PARAMETERS;
}

}  // namespace

const Assessment& Validator::Assess(const Entry& entry, const Standing& failure) {
  stored_.ParseFromString(entry.route.present ? entry.route.update : entry.intent.paths);
  return Assess(entry, stored_, failure);
}

const Assessment& Validator::Assess(const Entry& entry, v1::Update& update,
                                    const Standing& failure) {
  result_.state.clear();
  result_.bindings.clear();
  result_.lists.clear();
  result_.fault.reset();
  result_.shortages.clear();
  result_.reached = false;
  summary_.Clear();
  probe_ = probing_.Watch(entry, update);
  some_proven_ = false;

  Outcome whole = CheckLsp(entry, update);
  if (!whole) Note(whole.error());
  bool some_up = false;
  for (int i = 0; i < update.paths_size(); ++i) {
    v1::Path& path = *update.mutable_paths(i);
    if (whole) some_up |= AssessPath(entry, path, i);
    AppendMessage(result_.state, v1::LspState::kPathsFieldNumber, path);
  }
  if (whole) whole = Bind(entry, update);
  if (!whole) Note(whole.error());

  result_.valid = false;
  if (entry.intent.admin_down || update.admin_down()) {
    SetDown(v1::LSP_ERROR_ADMINISTRATIVELY_DOWN, "administratively down");
  } else if (!whole) {
    SetDown(ErrorFor(whole.error()), whole.error().reason);
  } else if (update.paths().empty()) {
    SetDown(v1::LSP_ERROR_UNSPECIFIED,
            entry.route.present ? "the PCE has no route" : "waiting for a route from a PCE");
  } else if (!some_up) {
    SetDown(result_.fault ? ErrorFor(*result_.fault) : v1::LSP_ERROR_UNKNOWN,
            update.paths(0).reason());
    if (result_.fault) summary_.set_rsvp_error_spec(result_.fault->rsvp_error_spec);
  } else if (failure.kind != Standing::kUp) {
    SetDown(failure.kind == Standing::kRefused ? v1::LSP_ERROR_INTERNAL : v1::LSP_ERROR_UNKNOWN,
            failure.reason);
  } else {
    result_.valid = true;
    if (!result_.shortages.empty()) summary_.set_reason(result_.shortages.front().fault.reason);
  }
  result_.unproven = result_.valid && !some_proven_;
  if (entry.intent.setup_type == v1::SETUP_TYPE_RSVP_TE) {
    summary_.set_tunnel_id(entry.slot % 65535 + 1);
    summary_.set_lsp_id(entry.instance);
  }
  summary_.AppendToString(&result_.state);
  return result_;
}

void Validator::SetDown(v1::LspError error, const std::string& reason) {
  summary_.set_error(error);
  summary_.set_reason(reason);
}

void Validator::Note(Fault fault) {
  if (!result_.fault) result_.fault = std::move(fault);
}

Validator::Outcome Validator::CheckLsp(const Entry& entry, const v1::Update& update) const {
  const v1::SetupType type = entry.intent.setup_type;
  const bool rsvp = type == v1::SETUP_TYPE_RSVP_TE;
  const bool srv6 = type == v1::SETUP_TYPE_SRV6;
  if (!rsvp && !srv6 && type != v1::SETUP_TYPE_SR_MPLS) {
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the setup type is unknown");
  }
  if (!(rsvp ? can_.rsvp_te() : srv6 ? can_.has_srv6() : can_.has_sr_mpls())) {
    return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the router does not support {}",
                  rsvp   ? "RSVP-TE"
                  : srv6 ? "SRv6"
                         : "SR-MPLS");
  }
  if (!can_.has_weighted_paths() || can_.weighted_paths()) return {};
  uint32_t common = 0;
  for (const v1::Path& path : update.paths()) {
    const uint32_t weight = WeightOf(path);
    if (common == 0) common = weight;
    if (weight != 0 && weight != common) {
      return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "the router does not support unequal weights");
    }
  }
  return {};
}

bool Validator::AssessPath(const Entry& entry, v1::Path& path, int index) {
  const auto down = [&](std::string reason) {
    path.set_down(true);
    path.set_reason(std::move(reason));
    return false;
  };
  const bool rsvp = entry.intent.setup_type == v1::SETUP_TYPE_RSVP_TE;
  const uint32_t most = rsvp ? 1 : std::max(can_.max_paths(), 1U);
  Outcome outcome;
  if (std::cmp_greater_equal(index, most)) {
    outcome = Refuse(v1::REFUSAL_CODE_TOO_MANY_PATHS, "path {} is beyond the limit of {}",
                     index + 1, most);
  } else {
    outcome = rsvp ? Signal(entry, path) : CheckSegments(entry, path);
  }
  if (!outcome) {
    Note(outcome.error());
    return down(outcome.error().reason);
  }
  if (path.segments().empty()) return down("the path is empty");
  if (WeightOf(path) == 0) return down("the path's weight is 0");
  const Standing first = rsvp ? Standing{} : dataplane_.Reach(entry.policy->ref(), sids_.front());
  const Prober::Reading probed = probe_ ? probing_.Annotate(entry, *probe_, sids_, path)
                                        : Prober::Reading{.liveness = v1::LIVENESS_UP};
  if (first.failed()) return down("first segment " + first.reason);
  // A list that awaits its first probe carries nothing yet, but is not down, which would alarm a
  // PCE.
  if (probed.liveness == v1::LIVENESS_PENDING) return true;
  if (probed.liveness != v1::LIVENESS_UP) return down(probed.reason);
  some_proven_ = true;
  result_.reached |= first.kind == Standing::kUp;
  if (const auto delay = dataplane_.Delay(sids_)) path.set_delay_us(*delay);
  if (dataplane_.forwards()) result_.lists.push_back({sids_, WeightOf(path)});
  return true;
}

Validator::Outcome Validator::CheckSegments(const Entry& entry, const v1::Path& path) {
  const v1::SetupType type = entry.intent.setup_type;
  const uint32_t depth = type == v1::SETUP_TYPE_SRV6        ? can_.srv6().max_h_encaps()
                         : can_.sr_mpls().unlimited_depth() ? 0
                                                            : can_.sr_mpls().msd();
  if (depth != 0 && std::cmp_greater(path.segments_size(), depth)) {
    return Refuse(v1::REFUSAL_CODE_TOO_DEEP, "{} segments exceed the MSD of {}",
                  path.segments_size(), depth);
  }
  sids_.clear();
  for (const v1::Segment& segment : path.segments()) {
    auto sid = settings_.sids.Resolve(segment, type);
    if (!sid) return std::unexpected(std::move(sid.error()));
    sids_.push_back(*sid);
  }
  return {};
}

// A simulation: no RSVP message is sent. The route is recorded as it was asked for.
Validator::Outcome Validator::Signal(const Entry& entry, v1::Path& path) {
  const v1::Router& router = settings_.file.router();
  Address previous =
      Address::Parse(router.ipv4().empty() ? router.ipv6() : router.ipv4()).value_or(Address{});
  sids_.clear();
  for (const v1::Segment& hop : path.segments()) {
    if (hop.has_sid() || hop.has_index() || hop.kind_case() == v1::Segment::KIND_NOT_SET) {
      return Refuse(v1::REFUSAL_CODE_UNACCEPTABLE, "a segment is not one of RSVP-TE");
    }
    if (!hop.has_address()) continue;
    const auto sid = settings_.sids.ValueOf(hop);
    if (!sid) return std::unexpected(sid.error());
    if (const Standing reached = dataplane_.Reach(entry.policy->ref(), *sid); reached.failed()) {
      return std::unexpected(Fault{v1::REFUSAL_CODE_SIGNALING,
                                   "simulated signalling failed: hop " + reached.reason,
                                   NoRouteErrorSpec(previous)});
    }
    sids_.push_back(*sid);
    previous = std::get<Address>(*sid);
  }
  for (const v1::Segment& hop : path.segments()) {
    if (hop.has_address()) {
      path.add_recorded()->set_address(hop.address().substr(0, hop.address().find('/')));
    } else if (hop.has_unnumbered()) {
      *path.add_recorded()->mutable_unnumbered() = hop.unnumbered();
    }
  }
  return {};
}

Validator::Outcome Validator::Bind(const Entry& entry, const v1::Update& update) {
  const auto bind_all = [&](const v1::Update& source) -> Outcome {
    for (const v1::BindingSid& request : source.binding_sids()) {
      const auto binding = bindings_.Find(request, entry.policy->ref(), entry.intent.setup_type);
      if (!binding) {
        const Fault& fault = binding.error().fault;
        if (fault.code == v1::REFUSAL_CODE_BINDING_INVALID) return std::unexpected(fault);
        result_.shortages.push_back(binding.error());
        result_.shortages.back().from_pce = entry.route.present && &source == &update;
        continue;
      }
      const auto same = std::ranges::find(result_.bindings, binding->sid, &Binding::sid);
      if (same != result_.bindings.end()) continue;
      result_.bindings.push_back(*binding);
      SetValue(*summary_.add_binding_sids() = request, binding->sid);
    }
    return {};
  };
  if (entry.route.present && entry.intent.binds) {
    configured_.ParseFromString(entry.intent.paths);
    if (Outcome outcome = bind_all(configured_); !outcome) return outcome;
  }
  return bind_all(update);
}

}  // namespace pcc::rib
