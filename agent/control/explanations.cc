#include "agent/control/explanations.h"

#include <fmt/format.h>

#include <algorithm>

#include "agent/control/eligibility.h"

namespace pcc {

std::string Explanations::In(Time time) const {
  const auto left =
      std::chrono::ceil<std::chrono::seconds>(std::max(time, env_.now()) - env_.now());
  return fmt::format("in {} s", left.count());
}

std::string Explanations::WhyWaiting(const Lsp& lsp) const {
  const std::string_view type = SetupTypeName(lsp.identity.setup_type);
  if (lsp.intent.admin_down) return "administratively down";
  if (IsBlockedByPolicy(env_.settings(), lsp)) {
    return fmt::format("local policy refuses its required delay difference bound for {}", type);
  }
  if (lsp.rib.operations != 0) return "waiting for the RIB to install a route";
  const Pce* owner = pces_.At(lsp.owner());
  for (const Pce* pce : pces_.ranked()) {
    if ((owner == pce || (owner == nullptr && !lsp.search.under_way())) &&
        pce->drops().Holds(lsp)) {
      return fmt::format("held back from {}, which drops the session when it is reported",
                         pce->name());
    }
  }
  if (owner != nullptr) {
    return fmt::format("delegated to {}, which {}", owner->name(),
                       owner->ready() ? "has not sent a route yet" : "is down");
  }
  if (lsp.search.under_way()) {
    return fmt::format("waiting for {} to compute a route", pces_.NameOf(lsp.search.peer()));
  }
  if (std::ranges::none_of(pces_.ranked(), &Pce::up)) return "no PCE is connected";
  return fmt::format("no connected PCE is able and free to compute this {} path", type);
}

std::string Explanations::WhyNoRoute(const Lsp& lsp) const {
  if (!lsp.notes->no_route_reason.empty()) return lsp.notes->no_route_reason;
  return lsp.intent.dynamic && lsp.state.paths.empty() ? WhyWaiting(lsp) : "";
}

std::string Explanations::WhyDown(const Lsp& lsp) const {
  const v1::SetupType type = lsp.identity.setup_type;
  switch (lsp.misfit) {
    case Misfit::kSetupType:
      return fmt::format("the router does not support {}", SetupTypeName(type));
    case Misfit::kTooDeep:
      return fmt::format("a path is deeper than the router's limit of {} SIDs",
                         router_.own.MaxSids(type));
    case Misfit::kTooManyPaths:
      return fmt::format("it has more paths than the router's limit of {}", router_.own.max_paths);
    case Misfit::kNone:
      break;
  }
  if (lsp.state.paths.empty() && !rib_.lost()) {
    if (std::string reason = WhyNoRoute(lsp); !reason.empty()) return reason;
  }
  if (!lsp.state.details->reason.empty()) return lsp.state.details->reason;
  if (lsp.admin_down()) return "administratively down";
  if (lsp.state.error != 0) return pcep::Describe(static_cast<pcep::LspErrorCode>(lsp.state.error));
  for (const Path& path : lsp.state.paths) {
    if (!path.details->reason.empty()) return path.details->reason;
  }
  if (lsp.state.oper == v1::OPER_STATE_GOING_UP) return "the RIB is setting it up";
  if (lsp.state.oper == v1::OPER_STATE_GOING_DOWN) return "the RIB is taking it down";
  return lsp.state.paths.empty() ? "it has no path" : "the RIB gave no reason";
}

std::string Explanations::OfDelegation(const Lsp& lsp) const {
  const Delegation& delegation = lsp.delegation;
  if (const Pce* owner = pces_.At(lsp.owner())) {
    const std::string& name = owner->name();
    if (!owner->ready())
      return "kept for " + name + " until it is back or the redelegation timeout";
    if (owner->drops().Holds(lsp)) return "kept for " + name + " until it is no longer held back";
    return delegation.accepted_in(owner->epoch())
               ? "accepted by " + name + ", until it returns it or is lost"
               : "offered to " + name + ", which has sent no update since its sync";
  }
  const std::string_view until =
      delegation.revoked() ? "the operator redelegates it" : "a PCE takes it";
  if (delegation.state() == Delegation::State::kOrphan) {
    const Time timeout = After(delegation.orphaned_at(), env_.settings().state_timeout);
    return fmt::format("orphan until {}{}", until,
                       timeout == kNever ? "" : ", or the state timeout " + In(timeout));
  }
  if (delegation.orphan()) return fmt::format("orphan, whose paths are kept until {}", until);
  return lsp.intent.delegate ? fmt::format("local until {}", until) : "";
}

std::string Explanations::OfRouteSearch(const Lsp& lsp) const {
  if (!lsp.intent.dynamic) return "";
  const std::string& pce = pces_.NameOf(lsp.search.peer());
  switch (lsp.search.step()) {
    case RouteSearch::Step::kQueued:
      return "queued for " + pce + " until its session has room";
    case RouteSearch::Step::kAsked:
      return "asked of " + pce + ", until it answers or the request times out";
    case RouteSearch::Step::kInstalling:
      return "installing the route from " + pce + ", until the RIB answers";
    case RouteSearch::Step::kResting:
      return "resting; the next request is " + In(lsp.search.rest_until());
    case RouteSearch::Step::kIdle:
      break;
  }
  if (lsp.delegation.delegated()) return "left to " + pces_.NameOf(lsp.owner());
  if (lsp.intent.admin_down) return "idle until the operator enables the LSP";
  return lsp.up() && lsp.search.motive() == RouteSearch::Motive::kNone
             ? "idle until the route fails, the constraints change or it is reoptimised"
             : "idle until a PCE can be asked";
}

}  // namespace pcc
