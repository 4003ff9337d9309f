#include "agent/control/peers.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "agent/control/chores.h"

namespace pcc {
namespace {

auto GlobalTerms(const Settings& s) {
  return std::tie(s.redelegation, s.state_timeout, s.rib_grace, s.request_timeout,
                  s.operation_timeout, s.reconnect, s.max_reconnect, s.retry, s.max_retry,
                  s.reoptimize, s.hold_down, s.max_hold_down, s.revertive, s.avoid_overloaded,
                  s.grant_control, s.keep_orphans, s.refuse_delay_difference, s.hysteresis_percent,
                  s.max_lsps, s.max_initiated_per_pce, s.max_initiations_per_second,
                  s.max_pending_requests, s.max_pending_operations);
}

}  // namespace

// After the agent's restart, no earlier session shows that the PCE has lost capabilities. So paths
// and terms that it no longer supports get the state timeout, and are then trimmed.
void Peers::AwaitConformance(const Lsp& lsp) {
  const Settings& settings = with_.env.settings();
  if (settings.keep_orphans || ConformsTo(with_.pces.At(lsp.supplier)->negotiated(), lsp)) return;
  with_.timers.Start(lsp, LspTimers::kConformDue, After(with_.env.now(), settings.state_timeout));
}

void Peers::OnReady(Pce& pce) {
  // On its first session a preferred PCE takes over LSPs, so that the order in which PCEs start
  // does not decide who holds them. But a PCE that asked in vain to put off the sync (RFC 8232
  // section 5) is not given what a working PCE holds.
  const auto& flags = pce.negotiation().received().stateful;
  const bool hurried =
      flags && flags->triggered_initial_sync && !pce.has(Negotiated::kTriggeredInitialSync);
  const bool first = pce.times_ready() == 1;
  const bool preempts = first && !hurried;
  const PeerSlot slot = pce.slot();
  const LinkId link = pce.link().id();
  with_.sweeps.Start({
      .visit =
          [this, slot, preempts, first](Lsp& lsp) {
            if (first && lsp.supplier == slot) AwaitConformance(lsp);
            lsp.delegation.ForgetReturn(slot);
            lsp.search.Forgive(slot);
            with_.ownership.Reconcile(lsp, preempts);
          },
      .gate =
          [this, link](PlspId cursor) {
            Pce* same = with_.pces.FindLink(link);
            if (same == nullptr) return Sweep::Gate::kAbandon;
            same->reports().SettleBelow(cursor);
            return Sweep::Gate::kGo;
          },
      .done =
          [this, link] {
            if (Pce* same = with_.pces.FindLink(link)) same->reports().SettleBelow(UINT32_MAX);
          },
  });
}

void Peers::OnAvailabilityChanged(const Pce& pce) {
  const uint32_t delegated = with_.rows.census().by_pce[pce.slot()].delegated;
  if (!pce.ready() && !pce.in_grace() && delegated != 0) {
    with_.env.Emit(kWarning, v1::EVENT_KIND_DELEGATION, pce.name(), nullptr,
                   "redelegation timeout: taking back {} delegations", delegated);
  }
  with_.ownership.ReconcileAll();
}

void Peers::OnReleased(const Pce& pce) {
  with_.sweeps.Start({.visit = [this, slot = pce.slot()](Lsp& lsp) {
    with_.ownership.Reconcile(lsp);
    Pce* same = with_.pces.At(slot);
    if (same != nullptr && !same->reports().Knows(lsp)) same->reports().MarkChanged(lsp);
  }});
}

void Peers::Forget(Lsp& lsp, PeerSlot slot) {
  if (lsp.owner() == slot) with_.ownership.Undelegate(lsp, with_.env.now());
  with_.rows.Recount(lsp, [&] {
    for (PeerSlot* field : {&lsp.supplier, &lsp.creator, &lsp.hidden_from}) {
      if (*field == slot) *field = kNoPeer;
    }
  });
  lsp.delegation.ForgetReturn(slot);
  lsp.search.Forget(slot);
  with_.ownership.Reconcile(lsp);
}

void Peers::LiftShutdown(Lsp& lsp) {
  if (!lsp.terms.said->admin_down()) return;
  Terms terms = *lsp.terms.said;
  terms.clear_admin_down();
  with_.rows.ChangeTerms(lsp, terms);
  with_.rows.AddChore(lsp, kResend);
}

void Peers::Retire(Pce& pce) {
  with_.pces.Retire(pce);
  with_.log.ForgetPeer(pce.slot());
  pce.Block();
  with_.sweeps.Start({.visit = [this, slot = pce.slot()](Lsp& lsp) { Forget(lsp, slot); },
                      .done = [&pce] { pce.Unblock(); }});
}

void Peers::Add(const PeerSettings& settings) {
  // This loop runs only when every slot is taken, some by retired PCEs whose sweeps must end first.
  while (!with_.pces.HasFreeSlot()) {
    with_.sweeps.Run(true);
    with_.pces.DropRetired();
  }
  Pce& pce = with_.pces.Add(settings);
  if (with_.rib.ever_ready()) pce.BeginDialling();
}

std::vector<std::string> Peers::ApplySettings(const Settings& old) {
  const Settings& fresh = with_.env.settings();
  std::vector<std::string> changes;
  for (Pce* pce : std::vector(with_.pces.ranked())) {
    if (std::ranges::count(fresh.peers, pce->name(), &PeerSettings::name) != 0) continue;
    changes.push_back(pce->name() + ": removed");
    Retire(*pce);
  }
  bool reranked = false;
  PeerMask may_no_longer_shut = 0;
  for (const PeerSettings& settings : fresh.peers) {
    Pce* pce = with_.pces.Find(settings.name);
    if (pce == nullptr) {
      Add(settings);
      changes.push_back(settings.name + ": added");
      continue;
    }
    const uint32_t precedence = pce->settings().precedence;
    if (pce->settings().allow_shutdown && !settings.allow_shutdown) {
      may_no_longer_shut |= MaskOf(pce->slot());
    }
    const Pce::Reconfigured outcome = pce->Reconfigure(settings);
    pce->AdoptTimers(old);
    if (outcome == Pce::Reconfigured::kRestarted) {
      changes.push_back(settings.name + ": session restarted for its new settings");
    } else if (outcome == Pce::Reconfigured::kInPlace) {
      changes.push_back(settings.name + ": switches changed in place");
    }
    if (precedence != settings.precedence) {
      reranked = true;
      changes.push_back(
          fmt::format("{}: precedence {} -> {}", settings.name, precedence, settings.precedence));
    }
  }
  with_.pces.Rank();
  if (GlobalTerms(old) != GlobalTerms(fresh))
    changes.emplace_back("timers, limits or policies set");
  if ((old.state_timeout != fresh.state_timeout || old.keep_orphans != fresh.keep_orphans) &&
      with_.rib.ever_ready()) {
    with_.ownership.RestartStateTimeouts();
  }
  if (changes.empty()) return changes;

  const bool new_metric_policy = old.refuse_delay_difference != fresh.refuse_delay_difference;
  with_.sweeps.Start({.visit = [this, reranked, new_metric_policy, may_no_longer_shut](Lsp& lsp) {
    if (lsp.supplier != kNoPeer && (may_no_longer_shut & MaskOf(lsp.supplier)) != 0)
      LiftShutdown(lsp);
    if (reranked) lsp.delegation.Pin(false);
    if (new_metric_policy && (lsp.attributes() || lsp.notes)) {
      with_.pces.MarkChanged(lsp);
      with_.rib.MarkStatus(lsp);
    }
    with_.ownership.Reconcile(lsp, reranked);
  }});
  return changes;
}

}  // namespace pcc
