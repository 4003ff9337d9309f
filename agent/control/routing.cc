#include "agent/control/routing.h"

#include <algorithm>

#include "agent/control/eligibility.h"
#include "agent/control/measured_delays.h"
#include "pcep/session/backoff.h"

namespace pcc {
namespace {

using Motive = RouteSearch::Motive;
using Setback = RouteSearch::Setback;
using Step = RouteSearch::Step;

// However short the retries, NO-PATH holds until the topology can have changed.
constexpr Duration kLeastRestAfterNoPath = std::chrono::seconds(10);

bool MaySeek(const Settings& settings, const Lsp& lsp) {
  return lsp.intent.dynamic && !lsp.intent.admin_down && !IsBlockedByPolicy(settings, lsp);
}

bool IsBroken(const Lsp& lsp) {
  return !lsp.admin_down() &&
         (lsp.state.oper == v1::OPER_STATE_DOWN || lsp.misfit != Misfit::kNone ||
          std::ranges::any_of(lsp.state.paths,
                              [](const Path& p) { return p.down && p.weight != 0; }));
}

// A route that is still being signalled, or whose delays have yet to be measured, may yet fail.
bool IsProven(const Lsp& lsp) {
  if (lsp.state.oper == v1::OPER_STATE_GOING_UP) return false;
  return !lsp.search.doubted() || !AwaitsMeasurement(lsp);
}

bool IsFreeToAsk(const Pce& pce, const Lsp& lsp) {
  return CanAsk(pce, lsp) && (!pce.overloaded() || lsp.search.insists());
}

// RFC 8231 section 5.8.2 wants a request first, but a PCE that takes none, or answers none, can
// only be given the empty path.
bool ComputesOnlyForItsOwn(const Pce& pce, const Lsp& lsp) {
  return CanOwn(pce, lsp) && (!TakesRequestsFor(pce, lsp) || pce.requests().silent());
}

}  // namespace

bool Routing::LacksAcceptableRoute(const Lsp& lsp) const {
  if (!MaySeek(env_.settings(), lsp)) return false;
  return !HasPceRoute(lsp) || lsp.search.motive() == Motive::kReplace || lsp.breaks_delay_bound() ||
         (IsBroken(lsp) && restoration_.IsSettled(lsp));
}

bool Routing::StillSuits(const Pce& pce, const Lsp& lsp) const {
  return IsFreeToAsk(pce, lsp) &&
         !(IsDelegable(env_.settings(), lsp) && ComputesOnlyForItsOwn(pce, lsp));
}

Routing::Verdict Routing::Advance(Lsp& lsp) {
  RouteSearch& search = lsp.search;
  if (!lsp.intent.dynamic && search.step() == Step::kIdle) return {};
  if (search.step() == Step::kInstalling) return {.waits = true};
  const bool lacking = LacksAcceptableRoute(lsp);
  if (!lacking && (search.motive() == Motive::kNone || !MaySeek(env_.settings(), lsp))) {
    rows_.CancelRequest(lsp);
    // Constraints that change while the LSP is shut still need their route afterwards.
    const bool outdated = lsp.intent.dynamic && search.motive() == Motive::kReplace;
    search.Settle(IsProven(lsp));
    if (outdated) search.Want(Motive::kReplace);
    return {};
  }
  if (lsp.delegation.delegated()) return {};
  if (lsp.breaks_delay_bound()) search.Doubt();

  Pce* taker = IsDelegable(env_.settings(), lsp) ? BestOwner(env_.settings(), pces_, lsp) : nullptr;
  // A PCE that takes over an LSP with a route mends it without being asked.
  if (taker != nullptr && HasPceRoute(lsp) && search.motive() != Motive::kImprove) return {};
  if (search.under_way()) {
    const Pce& pce = *pces_.At(search.peer());
    const bool alive = search.step() == Step::kQueued
                           ? StillSuits(pce, lsp)
                           : CanAsk(pce, lsp) && pce.requests().IsOutstanding(search.request_id());
    if (alive) return {.waits = true};
    rows_.CancelRequest(lsp);
  }
  if (lsp.rib.operations != 0 || lsp.rib.chores != 0) return {.waits = true};
  if (taker != nullptr && search.setback() == Setback::kNoPath) return {};
  const Verdict verdict = TakeTurn(lsp, taker);
  if (!lacking && search.step() == Step::kResting) {
    // The route works, so the search for a better one is given up.
    search.Settle(true);
    return {};
  }
  return verdict;
}

Routing::Verdict Routing::TakeTurn(Lsp& lsp, Pce* taker) {
  RouteSearch& search = lsp.search;
  const bool delegable = IsDelegable(env_.settings(), lsp);
  Pce* chosen = ChoosePce(
      pces_,
      [&](const Pce& pce) {
        return !search.tried(pce.slot()) &&
               (IsFreeToAsk(pce, lsp) || (delegable && ComputesOnlyForItsOwn(pce, lsp)));
      },
      [&](const Pce& pce) { return IsAvoided(env_.settings(), pce) || pce.requests().silent(); });
  if (chosen != nullptr && !StillSuits(*chosen, lsp)) return {.delegate_to = chosen};
  if (chosen != nullptr) {
    search.Queue(chosen->slot());
    chosen->requests().Queue(lsp);
    rib_.MarkStatus(lsp);
    env_.WakeNow();
    return {.waits = true};
  }
  const auto& ranked = pces_.ranked();
  if (std::ranges::any_of(ranked, &Pce::awaited)) return {.waits = true};
  // Every PCE has had its turn. A PCE that holds the LSP can send a route whenever it has one.
  if (taker != nullptr && search.tried_any() && search.setback() != Setback::kBusy) return {};
  if (search.step() != Step::kResting && std::ranges::any_of(ranked, &Pce::ready)) {
    const auto gave_back = [&](const Pce* pce) {
      return delegable && lsp.delegation.returned_by(pce->slot());
    };
    const auto may_soon_serve = [&](const Pce* pce) {
      return (search.tried(pce->slot()) || gave_back(pce)) && !search.barred(pce->slot());
    };
    const auto may_ever_serve = [&](const Pce* pce) {
      return search.barred(pce->slot()) || gave_back(pce) || TakesRequestsFor(*pce, lsp);
    };
    if (std::ranges::any_of(ranked, may_ever_serve)) {
      Rest(lsp,
           search.setback() == Setback::kNoPath || std::ranges::none_of(ranked, may_soon_serve));
    }
  }
  return {.waits = true};
}

// Pauses the search, with back-off. `slowly` goes straight to the longest interval, since a clear
// answer is less likely to change than a timeout.
void Routing::Rest(Lsp& lsp, bool slowly) {
  const Settings& settings = env_.settings();
  pcep::Backoff backoff(slowly ? settings.max_retry : settings.retry, settings.max_retry,
                        env_.Random());
  Duration delay = backoff.Next();
  for (int i = 0; i < lsp.search.rests(); ++i) delay = backoff.Next();
  if (lsp.search.setback() == Setback::kNoPath) delay = std::max(delay, kLeastRestAfterNoPath);
  lsp.search.Rest(env_.now() + delay);
  timers_.Start(lsp, LspTimers::kRetryRequest, env_.now() + delay);
}

}  // namespace pcc
