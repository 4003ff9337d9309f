#include "agent/core/refresh.h"

#include <algorithm>

#include "agent/core/capability_names.h"
#include "agent/core/changes.h"
#include "agent/core/delegation.h"
#include "agent/core/operations.h"
#include "agent/core/outbound.h"
#include "agent/core/path_requests.h"
#include "agent/core/reports.h"
#include "agent/core/sync.h"

namespace pcc {
namespace {

// Takes back what the peer set by means of a capability that is gone.
void ResetOverrides(Core& core, Lsp& lsp, const Negotiated& before, const Negotiated& after) {
  const auto is_gone = [&](const v1::Association& group) {
    return before.SupportsAssociation(group) && !after.SupportsAssociation(group);
  };
  const bool from_pce =
      lsp.initiated() || (lsp.overrides && lsp.overrides->replaces_associations());
  if (!from_pce || std::ranges::none_of(lsp.associations(), is_gone)) return;
  Attributes overrides = lsp.overrides ? *lsp.overrides : Attributes();
  overrides.clear_associations();
  overrides.set_replaces_associations(true);
  for (const v1::Association& group : lsp.associations()) {
    if (!is_gone(group)) *overrides.add_associations() = group;
  }
  if (!lsp.initiated() && lsp.intent.attributes) {
    for (const v1::Association& group : lsp.intent.attributes->associations()) {
      if (is_gone(group)) *overrides.add_associations() = group;
    }
  }
  SetOverrides(core, lsp, core.pool.Intern(overrides));
  MarkCheckpointStale(core, lsp);
}

void ApplyToLsp(Core& core, Peer& peer, Lsp& lsp, const Viewer& before, const Negotiated& after) {
  if (GoesWith(peer, lsp, before.negotiated, after)) {
    lsp.hidden_from = peer.slot;
    AddChore(core, lsp, Chore::kRemove);
  } else if (lsp.supplier == peer.slot && (lsp.owner == peer.slot || lsp.owner == kNoPeer)) {
    ResetOverrides(core, lsp, before.negotiated, after);
    if (before.negotiated.Loses(Negotiated::kMultipath, after) &&
        (lsp.state.paths.size() > 1 || lsp.operations != 0)) {
      AddChore(core, lsp, Chore::kKeepOnePath);
    }
  }
  MarkRemovedIfInvisible(peer, lsp);
  if (IsVisible(peer.viewer(), lsp) &&
      (!peer.reports.known.contains(lsp.id) || ViewOf(before, lsp) != ViewOf(peer.viewer(), lsp))) {
    MarkChanged(peer, lsp);
  }
  // The PCE may now do what it could not.
  if ((after.features & ~before.negotiated.features) != 0) {
    lsp.failed_by &= ~MaskOf(peer.slot);
    AskAfresh(lsp);
  }
  // What it answered, or is about to answer, was for other limits.
  const v1::SetupType type = lsp.identity.setup_type;
  if (lsp.request_peer == peer.slot && (before.negotiated.MaxSids(type) != after.MaxSids(type) ||
                                        before.negotiated.max_paths != after.max_paths)) {
    CancelRequest(core, lsp);
  }
  // A route that a PCE computed on request is not its to replace, so we ask for one that fits.
  const bool too_deep = ExceedsDepth(after, lsp) && !ExceedsDepth(before.negotiated, lsp);
  const bool too_many = lsp.state.paths.size() > after.max_paths &&
                        lsp.state.paths.size() <= before.negotiated.max_paths;
  if (lsp.supplier == peer.slot && (too_deep || too_many)) WantNewRoute(core, lsp);
  Reconcile(core, lsp);
}

// The side effects are the same whichever side changed, and whether or not the session restarted.
void PutInForce(Core& core, Peer& peer, const Negotiated& after) {
  const Negotiated before = std::exchange(peer.negotiated, after);
  const bool offered_before =
      std::exchange(peer.offers_policy_association,
                    ListsAssociation(peer.refresh.advertised, pcep::association_types::kSrPolicy));
  peer.ever.features |= after.features;
  if (before == after && offered_before == peer.offers_policy_association) return;
  // A first session has nothing to compare with.
  if (before.features == 0) return;
  peer.withdrawn_below = 0;
  core.StartBlockingSweep(
      peer, {.visit =
                 [&core, &peer, before, offered_before, after](Lsp& lsp) {
                   peer.withdrawn_below = lsp.id + 1;
                   ApplyToLsp(core, peer, lsp,
                              {peer.slot, before, peer.settings.switches, offered_before}, after);
                 },
             .done = [&peer] { peer.withdrawn_below = UINT32_MAX; }});
}

void Renegotiate(Core& core, Peer& peer) {
  RefreshState& refresh = peer.refresh;
  refresh.differs = refresh.wanted != refresh.advertised;
  peer.told = Negotiate(refresh.advertised, refresh.received, peer.settings.switches);
  Negotiated in_force = peer.told;
  if (refresh.withdrawing_for) {
    in_force.features &=
        Negotiate(*refresh.withdrawing_for, refresh.received, peer.settings.switches).features;
    if (!in_force.has(Negotiated::kMultipath)) in_force.max_paths = 1;
  }
  PutInForce(core, peer, in_force);
}

void SendRefresh(Core& core, Peer& peer) {
  RefreshState& refresh = peer.refresh;
  ReportQueuedRemovalsNow(core, peer);
  pcep::Message message{.type = pcep::MessageType::kPcNtf};
  message.Add(pcep::Notification{.code = {peer.settings.link.code_points.open_refresh_notification,
                                          pcep::notifications::kOpenRefresh.value},
                                 .tlvs = *refresh.withdrawing_for});
  SendMessage(core, peer, message);
  FlushOutput(core, peer);
  ++peer.counters.refreshes_sent;
  core.Emit(kInfo, v1::EVENT_KIND_CAPABILITIES, &peer, nullptr, "sent Open Refresh: {}",
            DescribeDifference(refresh.advertised, *refresh.withdrawing_for));
  refresh.advertised = *std::exchange(refresh.withdrawing_for, std::nullopt);
  Renegotiate(core, peer);
  core.WakeAt(core.now);
}

}  // namespace

bool GoesWith(const Peer& peer, const Lsp& lsp, const Negotiated& before, const Negotiated& after) {
  // One that has moved to another PCE is that PCE's now.
  const bool its_own = lsp.owner == peer.slot || (lsp.owner == kNoPeer && lsp.creator == peer.slot);
  if (!lsp.initiated() || !its_own) return false;
  const v1::SetupType type = lsp.identity.setup_type;
  return before.Loses(Negotiated::kInstantiation, after) ||
         (before.Supports(type) && !after.Supports(type)) ||
         (before.Loses(Negotiated::kPolicies, after) && lsp.identity.candidate);
}

void UpdateWanted(Core& core, Peer& peer) {
  RefreshState& refresh = peer.refresh;
  refresh.wanted = DeriveOpenTlvs(core.rib.capabilities, peer.settings);
  const bool was_different = std::exchange(refresh.differs, refresh.wanted != refresh.advertised);
  if (peer.up && refresh.differs && !was_different &&
      ActionFor(peer, refresh.wanted) == v1::CAPABILITY_ACTION_NEXT_SESSION) {
    core.Emit(kInfo, v1::EVENT_KIND_CAPABILITIES, &peer, nullptr,
              "deferred to the next session: {}",
              DescribeDifference(refresh.advertised, refresh.wanted));
  }
}

v1::CapabilityAction ActionFor(const Peer& peer, const pcep::OpenTlvs& wanted) {
  const RefreshState& refresh = peer.refresh;
  if (!peer.up) {
    return wanted == refresh.wanted ? v1::CAPABILITY_ACTION_NONE
                                    : v1::CAPABILITY_ACTION_NEXT_SESSION;
  }
  if (wanted == refresh.advertised) return v1::CAPABILITY_ACTION_NONE;
  // No session can be had on such terms, so this one does not go on either.
  if (wanted.path_setup->types.empty() ||
      VetOpenTlvs(wanted, refresh.received, peer.settings.switches)) {
    return v1::CAPABILITY_ACTION_RECONNECT;
  }
  if (refresh.agreed && !refresh.refused) return v1::CAPABILITY_ACTION_REFRESH;
  return peer.settings.switches.defer_capabilities ? v1::CAPABILITY_ACTION_NEXT_SESSION
                                                   : v1::CAPABILITY_ACTION_RECONNECT;
}

void AdvanceRefresh(Core& core, Peer& peer) {
  RefreshState& refresh = peer.refresh;
  if (!peer.up || peer.blocking_sweeps != 0) return;
  if (!refresh.withdrawing_for) {
    if (!refresh.differs || !core.Due(refresh.hold_down.until())) return;
    const v1::CapabilityAction action = ActionFor(peer, refresh.wanted);
    if (action == v1::CAPABILITY_ACTION_NEXT_SESSION) return;
    refresh.hold_down.NoteChange(core.now, core.settings.hold_down, core.settings.max_hold_down);
    if (action == v1::CAPABILITY_ACTION_RECONNECT) {
      const std::string difference = DescribeDifference(refresh.advertised, refresh.wanted);
      ++peer.counters.capability_reconnects;
      core.Emit(kInfo, v1::EVENT_KIND_CAPABILITIES, &peer, nullptr, "reconnecting to advertise: {}",
                difference);
      return RestartSession(core, peer, "capabilities changed: " + difference);
    }
    refresh.withdrawing_for = refresh.wanted;
    Renegotiate(core, peer);
  }
  if (peer.blocking_sweeps == 0) SendRefresh(core, peer);
}

void AdoptOpens(Core& core, Peer& peer) {
  RefreshState& refresh = peer.refresh;
  const pcep::Open& ours = peer.session->local_open();
  const pcep::Open& theirs = peer.session->peer_open();
  // Its version, if it has one, is then not of our making.
  if (theirs.tlvs.speaker_entity_id != refresh.received.speaker_entity_id) ForgetReports(peer);
  refresh.advertised = ours.tlvs;
  refresh.received = theirs.tlvs;
  refresh.advertised.db_version.reset();
  refresh.received.db_version.reset();
  refresh.agreed = (ours.flags & theirs.flags) != 0;
  peer.ever = {};
  Renegotiate(core, peer);
}

void FailRefresh(Core& core, Peer& peer, std::string reason) {
  const CodePoints& points = peer.settings.link.code_points;
  FailSession(core, peer, {points.open_refresh_error_type, points.open_refresh_error_value},
              std::move(reason));
}

void OnRefreshReceived(Core& core, Peer& peer, const pcep::Notification& notification) {
  RefreshState& refresh = peer.refresh;
  if (!refresh.agreed) return FailRefresh(core, peer, "Open Refresh was not negotiated");
  pcep::OpenTlvs tlvs = notification.tlvs;
  tlvs.db_version.reset();
  if (tlvs.speaker_entity_id != refresh.received.speaker_entity_id) {
    return FailRefresh(core, peer, "the Open Refresh changes the PCE's speaker identity");
  }
  if (const auto error = VetOpenTlvs(refresh.advertised, tlvs, peer.settings.switches)) {
    return FailRefresh(core, peer, "after the Open Refresh, " + error->reason);
  }
  ++peer.counters.refreshes_received;
  core.Emit(kInfo, v1::EVENT_KIND_CAPABILITIES, &peer, nullptr, "received Open Refresh: {}",
            DescribeDifference(refresh.received, tlvs));
  refresh.received = std::move(tlvs);
  const Negotiated before = peer.negotiated;
  Renegotiate(core, peer);
  AdaptSync(core, peer, before);
}

void OnRefreshRefused(Core& core, Peer& peer) {
  // From now on its changes go by reconnecting, and no new Open draws this error.
  if (peer.counters.refreshes_sent == 0 || std::exchange(peer.refresh.refused, true)) return;
  ++peer.counters.capability_reconnects;
  // It never took in the capabilities under which the latest reports were made.
  peer.reports.vouched = false;
  RestartSession(core, peer, "the PCE refused an Open Refresh");
}

}  // namespace pcc
