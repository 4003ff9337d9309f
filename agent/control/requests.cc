#include "agent/control/requests.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/control/eligibility.h"
#include "agent/model/terms.h"
#include "agent/model/try.h"
#include "agent/translate/bound_checks.h"
#include "agent/translate/constraints.h"
#include "agent/translate/routes.h"
#include "pcep/session/backoff.h"

namespace pcc {
namespace {

// RFC 8408 section 5.
std::expected<void, pcep::Error> CheckReplyType(Pce& pce, const Lsp& lsp, const pcep::Unit& unit) {
  const auto given = unit.First<pcep::Rp>()->path_setup_type;
  std::optional<v1::SetupType> type =
      FromPathSetupType(given.value_or(pcep::PathSetupType::kRsvpTe));
  // Older PCEs leave the TLV out, and the route then speaks for itself.
  if (!given && !pce.settings().switches.strict) {
    type = ImpliedSetupType(unit.First<pcep::Ero>()->subobjects);
  }
  if (type == lsp.identity.setup_type) return {};
  // Ask this PCE for no more SR paths, so that its next session brings them up by delegation and
  // does not end the same way.
  if (lsp.identity.is_sr()) pce.requests().SetSrUnusable(true);
  return std::unexpected(
      pcep::Error{.code = pcep::errors::kMismatchedPathSetupType,
                  .reach = pcep::Reach::kCloseSession,
                  .reason = fmt::format("the answer to an {} request is of another setup type",
                                        SetupTypeName(lsp.identity.setup_type))});
}

// RFC 5440 section 7.5: a broken chain of PCEs, or one that is unavailable, says nothing of the
// topology.
bool IsUnavailable(const pcep::NoPath* no_path) {
  constexpr uint8_t kChainBroken = 1;
  // RFC 5441 section 9.
  constexpr uint32_t kChainUnavailable = 0x8;
  return no_path != nullptr && (no_path->nature == kChainBroken ||
                                (no_path->vector.value_or(0) &
                                 (pcep::no_path_bits::kPceUnavailable | kChainUnavailable)) != 0);
}

}  // namespace

void Requests::Fail(Lsp& lsp, RouteSearch::Setback setback, std::string reason,
                    std::vector<v1::Metric> unmet) {
  if (setback == RouteSearch::Setback::kBusy) reason += "; will ask again";
  with_.env.Emit(kInfo, v1::EVENT_KIND_LSP, with_.pces.NameOf(lsp.search.peer()), &lsp, "{}",
                 reason);
  Lsp::Notes& notes = lsp.notes.Edit();
  notes.last_error = reason;
  notes.no_route_reason = std::move(reason);
  notes.unmet = std::move(unmet);
  with_.rib.MarkStatus(lsp);
  lsp.search.Fail(setback);
  with_.ownership.Reconcile(lsp);
}

void Requests::Pump(Pce& pce) {
  RequestLog& requests = pce.requests();
  for (size_t i = 0; requests.queued() != 0; ++i) {
    if (i == kSlice / 2) return with_.env.WakeNow();
    // RFC 8231 section 5.8.1: requests follow the sync. Whatever else stops a PCE from being asked
    // has all its LSPs reconciled, which takes them out of the queue.
    if (!pce.ready() || pce.reports().syncing() || !with_.rib.ready() ||
        requests.outstanding() >= with_.env.settings().max_pending_requests) {
      return;
    }
    Lsp& lsp = *with_.table.Find(requests.TakeQueued());
    if (with_.routing.StillSuits(pce, lsp)) {
      lsp.search.Send(requests.Send(pce.reports().viewer(), lsp));
    } else {
      lsp.search.Cancel();
      with_.ownership.Reconcile(lsp);
    }
  }
}

void Requests::Expire(Pce& pce) {
  // An answer may be among the messages that are waiting for the RIB.
  if (pce.waiting_since() != kNever) return;
  while (Lsp* lsp = with_.table.Find(pce.requests().TakeExpired())) {
    Fail(*lsp, RouteSearch::Setback::kFailed, pce.name() + " did not answer in time");
  }
}

void Requests::OnRestOver(Lsp& lsp) {
  if (lsp.search.rest_until() > with_.env.now()) return;
  lsp.search.Wake();
  // A PCE that takes no requests can be tried again only with the delegation.
  for (const Pce* pce : with_.pces.ranked()) {
    if (TakesRequestsFor(*pce, lsp)) continue;
    lsp.search.Forgive(pce->slot());
    lsp.delegation.ForgetReturn(pce->slot());
  }
  with_.ownership.Reconcile(lsp);
}

void Requests::RunReoptimization() {
  Env& env = with_.env;
  const Duration period = env.settings().reoptimize;
  if (period == kForever || !with_.rib.ever_ready()) return;
  const bool due = next_round_ && env.Due(*next_round_);
  if (next_round_ && !due) return;
  // The jitter keeps routers that started together from asking together.
  next_round_ = env.now() + pcep::Backoff(period, period, env.Random()).Next();
  env.WakeAt(*next_round_);
  if (!due) return;
  // A large table is spread over half the period.
  const Duration step = period / 2 / std::max<PlspId>(1, with_.table.end());
  with_.sweeps.Start(
      {.visit =
           [this](Lsp& lsp) {
             if (!lsp.intent.dynamic || lsp.delegation.delegated() || !HasPceRoute(lsp)) return;
             if (lsp.search.step() != RouteSearch::Step::kIdle) return;
             lsp.search.Restart();
             lsp.search.Want(RouteSearch::Motive::kImprove);
             with_.ownership.Reconcile(lsp);
           },
       .gate =
           [&env, start = env.now(), step](PlspId cursor) {
             return env.Due(start + step * (cursor - 1)) ? Sweep::Gate::kGo : Sweep::Gate::kWait;
           }});
}

// RFC 5440 section 7.5.
void Requests::OnNoPath(Pce& pce, Lsp& lsp, const pcep::Unit& unit) {
  const auto* no_path = unit.First<pcep::NoPath>();
  std::vector<std::string> causes;
  std::vector<v1::Metric> unmet;
  if (no_path != nullptr && no_path->vector.value_or(0) != 0) {
    causes.push_back(pcep::DescribeNoPathVector(*no_path->vector));
  }
  for (const pcep::Object& object : unit.objects) {
    if (causes.size() == 16) break;
    if (const auto* metric = object.As<pcep::Metric>(); metric && std::isfinite(metric->value)) {
      unmet.push_back(ToMetric(*metric, pce.settings().link.code_points.delay_difference_metric));
      causes.push_back("cannot meet the " + DescribeMetric(unmet.back().type(), metric->value));
    } else if (object.As<pcep::Bandwidth>() || object.As<pcep::Lspa>() || object.As<pcep::Iro>() ||
               object.As<pcep::Xro>() || object.As<pcep::BandwidthUtilization>()) {
      causes.push_back(fmt::format("cannot meet the {}", pcep::Name(object.object_class())));
    }
  }
  const bool unavailable = IsUnavailable(no_path);
  // A route that was computed for other constraints is dropped once no PCE has a new one. A route
  // that is only slow or broken is kept, as better than none.
  const bool kept = lsp.delegation.orphan() && with_.env.settings().keep_orphans;
  const bool last = std::ranges::none_of(with_.pces.ranked(), [&](const Pce* other) {
    return !lsp.search.tried(other->slot()) && CanAsk(*other, lsp) && !other->overloaded();
  });
  if (!unavailable && last && lsp.pce_supplied && !kept &&
      lsp.search.motive() == RouteSearch::Motive::kReplace) {
    with_.rows.AddChore(lsp, kRevert);
  }
  Fail(lsp, unavailable ? RouteSearch::Setback::kBusy : RouteSearch::Setback::kNoPath,
       fmt::format("{} found no path{}{}", pce.name(), causes.empty() ? "" : ": ",
                   fmt::join(causes, "; ")),
       std::move(unmet));
}

std::expected<void, pcep::Error> Requests::Install(Pce& pce, Lsp& lsp, const pcep::Unit& unit,
                                                   const Requester& reply) {
  PCC_RETURN_IF_ERROR(CheckReplyType(pce, lsp, unit));
  const auto policy = ReadPolicy(pce.speaker(), unit.objects);
  if (!policy) return std::unexpected(policy.error());
  // A PCE's bindings and groups last until its state times out. Other terms went with its route.
  SharedTerms lasting;
  if (lsp.delegation.orphan()) lasting = with_.pools.terms.Intern(LastingTerms(*lsp.terms.said));
  auto& route = with_.log.New<v1::Update>();
  auto passed = with_.gate.Check({pce, unit, *policy, lsp, &lsp, lasting}, route);
  if (!passed) return std::unexpected(std::move(passed.error()));
  lsp.search.Install();
  with_.operations.Update(lsp,
                          {.cause = Operation::kPathReply,
                           .requester = reply,
                           .supplier = pce.slot(),
                           .computed = std::move(passed->computed)},
                          passed->terms, route);
  return {};
}

bool Requests::OnReply(Pce& pce, const pcep::Unit& unit) {
  const pcep::Ero* ero = unit.First<pcep::Ero>();
  const bool has_route = ero != nullptr && !ero->subobjects.empty();
  const Admission admission = has_route ? with_.log.Admit(pce.waiting_since()) : Admission::kGo;
  if (admission == Admission::kWait) return false;
  const Requester reply{pce.slot(), pce.link().id(), unit.First<pcep::Rp>()->request_id};
  Lsp& lsp = *with_.table.Find(pce.requests().TakeAnswered(reply.srp_id));
  if (admission == Admission::kRefuse) {
    Fail(lsp, RouteSearch::Setback::kBusy, with_.log.WhyUnavailable());
  } else if (const auto fault = FaultOf(unit)) {
    OnRouteRefused(lsp, reply, {*fault});
  } else if (!has_route) {
    OnNoPath(pce, lsp, unit);
  } else if (const auto installed = Install(pce, lsp, unit, reply); !installed) {
    OnRouteRefused(lsp, reply, {installed.error()});
  }
  return true;
}

void Requests::OnRouteRefused(Lsp& lsp, const Requester& reply, const Denial& denial) {
  const std::optional<pcep::LspErrorCode> implied = denial.AsLspError();
  const pcep::LspErrorCode cause = implied.value_or(pcep::LspErrorCode::kUnacceptableParameters);
  const bool internal = cause == pcep::LspErrorCode::kInternal;
  Pce* pce = with_.pces.Live(reply);
  const bool reportable = pce != nullptr && pce->reports().CanAnswerWith(lsp);
  // RFC 8664 section 5.2.2.1 and the like name a PCErr. The other causes have only an LSP error
  // code, so a PCE that takes no reports is told of an unsupported parameter.
  if (pce != nullptr && (!implied || (!reportable && !internal))) {
    pcep::Error error = denial.error;
    if (implied) error.code = pcep::errors::kUnsupportedParameter;
    pce->link().SendError(error, {.request_id = reply.srp_id, .lsp = &lsp});
  }
  if (lsp.notes->refusal != cause && lsp.state.paths.empty()) with_.pces.MarkChanged(lsp);
  lsp.notes.Edit().refusal = cause;
  Fail(lsp, internal ? RouteSearch::Setback::kBusy : RouteSearch::Setback::kFailed,
       fmt::format("the route from {} was not accepted: {}", with_.pces.NameOf(lsp.search.peer()),
                   denial.error.reason));
  // RFC 8231 section 5.8.1.
  if (reportable) pce->reports().ReportNow(lsp, {.error = cause});
}

void Requests::OnCancelled(Pce& pce, uint32_t request_id) {
  Lsp* lsp = with_.table.Find(pce.requests().TakeAnswered(request_id));
  if (lsp != nullptr)
    Fail(*lsp, RouteSearch::Setback::kBusy, pce.name() + " cancelled the request");
}

void Requests::FailWithError(Pce& pce, Lsp& lsp, pcep::ErrorCode code, bool bars) {
  if (bars) lsp.search.Bar(pce.slot());
  const auto bound = FindDelayDifferenceBound(lsp.constraints());
  const bool blames_bound = (code.type == 3 || code.type == 4) && bound && !bound->optional;
  Fail(lsp, RouteSearch::Setback::kFailed,
       fmt::format("{} answered with PCErr {}{}", pce.name(), NameError(code),
                   blames_bound ? "; it may not support the required delay difference bound" : ""));
}

void Requests::OnError(Pce& pce, uint32_t request_id, pcep::ErrorCode code) {
  Lsp* lsp = with_.table.Find(pce.requests().TakeAnswered(request_id));
  // A PCE that does not know, support or allow a required constraint would not honour it under a
  // delegation either, so the LSP stays down rather than lose the constraint.
  if (lsp != nullptr) FailWithError(pce, *lsp, code, code.type >= 3 && code.type <= 5);
}

void Requests::OnComplaint(Pce& pce, Lsp& lsp, pcep::ErrorCode code) {
  const bool owns = lsp.owner() == pce.slot() && !lsp.initiated();
  // Paths that carry traffic are taken from their PCE only if another can answer for them.
  const bool has_heir = std::ranges::any_of(
      with_.pces.ranked(), [&](const Pce* other) { return other != &pce && CanOwn(*other, lsp); });
  if (owns && (has_heir || !lsp.up()) && with_.routing.LacksAcceptableRoute(lsp)) {
    // The report stood in for a request, so no route will come of this delegation.
    return FailWithError(pce, lsp, code, true);
  }
  lsp.notes.Edit().last_error = pce.name() + " sent PCErr " + NameError(code);
  // RFC 8231 sections 5.6 and 8.5: these errors say that the PCE has not taken the LSP.
  if (owns && has_heir &&
      (code == pcep::errors::kLspNotDelegated || code == pcep::errors::kReportNotProcessed)) {
    lsp.delegation.NoteReturn(pce.slot());
    with_.ownership.Reconcile(lsp);
  }
}

}  // namespace pcc
