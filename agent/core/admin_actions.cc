// The Admin calls that act on a session or a delegation, or ask a PCE.
#include <algorithm>

#include "agent/core/agent.h"
#include "agent/core/core.h"
#include "agent/core/delegation.h"
#include "agent/core/outbound.h"

namespace pcc {
namespace {

InquiryContext InquiryContextOf(const Core& core, const Peer& peer) {
  const Negotiated& negotiated = peer.negotiated;
  const auto setup = [&](v1::SetupType type) {
    return InquiryContext::Setup{.negotiated = negotiated.Supports(type),
                                 .algorithm = negotiated.SupportsAlgorithm(type),
                                 .max_sids = negotiated.MaxSids(type),
                                 .refuse_delay_difference = core.RefusesDelayDifference(type)};
  };
  return {.pce = peer.name(),
          .ipv4 = core.rib.router.ipv4,
          .ipv6 = core.rib.router.ipv6,
          .local = peer.local_address,
          .rsvp_te = setup(v1::SETUP_TYPE_RSVP_TE),
          .sr_mpls = setup(v1::SETUP_TYPE_SR_MPLS),
          .srv6 = setup(v1::SETUP_TYPE_SRV6),
          .max_paths = peer.has(Negotiated::kMultipath) ? negotiated.max_paths : 0U,
          .weighted_paths = peer.has(Negotiated::kWeights),
          .stateful = peer.has(Negotiated::kStateful),
          .delay_difference_metric = peer.settings.link.code_points.delay_difference_metric,
          .draft_order = peer.settings.switches.draft_order,
          .notifications = peer.settings.switches.notifications};
}

// Empty if the peer can take a one-off request. Monitoring is how one asks after an overload.
std::string WhyNotAskable(const Peer& peer, bool monitoring) {
  if (!peer.up) return "has no session";
  if (!peer.settings.switches.path_requests) return "is set to get no requests";
  return peer.overloaded && !monitoring ? "is overloaded" : "";
}

Outcome<Peer*> PeerToAsk(const Core& core, const std::string& name, size_t requests,
                         bool monitoring) {
  if (!name.empty() && core.FindPeer(name) == nullptr) return NoSuchPce(name);
  std::string reasons = core.ranked.empty() ? "no PCE is configured" : "";
  for (Peer* peer : core.ranked) {
    if (!name.empty() && peer->name() != name) continue;
    if (const std::string why = WhyNotAskable(*peer, monitoring); !why.empty()) {
      reasons += fmt::format("{}{} {}", reasons.empty() ? "" : "; ", peer->name(), why);
      continue;
    }
    if (peer->inquiries->pending() + requests <= core.settings.max_pending_requests) return peer;
    return Fail(Failure::kResourceExhausted,
                fmt::format("at most {} requests may await {} (limits.pending_requests)",
                            core.settings.max_pending_requests, peer->name()));
  }
  return Fail(Failure::kUnavailable, reasons);
}

Outcome<Lsp*> DelegableLsp(const Core& core, const std::string& name) {
  Lsp* lsp = core.table.Find(name);
  if (lsp == nullptr || lsp->provisional) return NoSuchLsp(name);
  const Peer* owner = core.PeerAt(lsp->owner);
  const char* obstacle = nullptr;
  if (!lsp->intent.delegate) {
    obstacle = "the RIB does not allow this LSP to be delegated";
  } else if (lsp->initiated() && owner != nullptr && owner->up) {
    obstacle = "a PCE-initiated LSP cannot be taken from a live PCE (RFC 8281 section 6)";
  } else if (lsp->removing || lsp->chore == Chore::kRemove || lsp->hidden_from != kNoPeer) {
    obstacle = "the LSP is being removed";
  }
  if (obstacle != nullptr) return Fail(Failure::kFailedPrecondition, obstacle);
  return lsp;
}

}  // namespace

CallId Agent::Compute(const v1::ComputeRequest& request, Done<v1::ComputeResponse> done, Time now) {
  Core& core = *core_;
  core.now = now;
  const CallId call = ++core.last_call;
  if (const auto peer = PeerToAsk(core, request.pce(), request.requests_size(), false)) {
    (*peer)->inquiries->Compute(call, request, InquiryContextOf(core, **peer),
                                now + core.settings.request_timeout, std::move(done));
  } else {
    done(std::unexpected(peer.error()));
  }
  return call;
}

CallId Agent::Monitor(const v1::MonitorRequest& request, Done<v1::MonitorResponse> done, Time now) {
  Core& core = *core_;
  core.now = now;
  const CallId call = ++core.last_call;
  if (const auto peer = PeerToAsk(core, request.pce(), 1, true)) {
    (*peer)->inquiries->Monitor(call, request, InquiryContextOf(core, **peer),
                                now + core.settings.request_timeout, std::move(done));
  } else {
    done(std::unexpected(peer.error()));
  }
  return call;
}

void Agent::Cancel(CallId call, Time now) {
  core_->now = now;
  for (Peer* peer : core_->ranked) peer->inquiries->Cancel(call);
}

Outcome<v1::ResetSessionResponse> Agent::ResetSession(const v1::ResetSessionRequest& request,
                                                      Time now) {
  core_->now = now;
  Peer* peer = core_->FindPeer(request.pce());
  if (peer == nullptr) return NoSuchPce(request.pce());
  peer->refresh.refused = false;
  peer->requests.sr_unusable = false;
  peer->backoff.Reset();
  RestartSession(*core_, *peer, "reset by the operator");
  return v1::ResetSessionResponse();
}

Outcome<v1::RevokeResponse> Agent::Revoke(const v1::RevokeRequest& request, Time now) {
  Core& core = *core_;
  core.now = now;
  const auto lsp = DelegableLsp(core, request.lsp());
  if (!lsp) return std::unexpected(lsp.error());
  if ((*lsp)->initiated()) {
    return Fail(Failure::kFailedPrecondition, "only a configured LSP can be revoked");
  }
  (*lsp)->revoked = true;
  core.Emit(kInfo, v1::EVENT_KIND_DELEGATION, core.PeerAt((*lsp)->owner), *lsp,
            "revoked by the operator");
  Reconcile(core, **lsp);
  return v1::RevokeResponse();
}

Outcome<v1::RedelegateResponse> Agent::Redelegate(const v1::RedelegateRequest& request, Time now) {
  Core& core = *core_;
  core.now = now;
  const auto found = DelegableLsp(core, request.lsp());
  if (!found) return std::unexpected(found.error());
  if (!request.pce().empty() && core.FindPeer(request.pce()) == nullptr) {
    return NoSuchPce(request.pce());
  }
  Lsp& lsp = **found;
  const PeerMask returned_by = std::exchange(lsp.returned_by, 0);
  const auto peer = std::ranges::find_if(core.ranked, [&](const Peer* candidate) {
    return (request.pce().empty() || candidate->name() == request.pce()) && CanOwn(*candidate, lsp);
  });
  if (peer == core.ranked.end() || IsBlockedByPolicy(core, lsp)) {
    lsp.returned_by = returned_by;
    return Fail(Failure::kFailedPrecondition,
                request.pce().empty() ? "no connected PCE can take the LSP"
                                      : request.pce() + " has no session, or cannot take the LSP");
  }
  lsp.revoked = false;
  Delegate(core, lsp, **peer);
  lsp.pinned = !request.pce().empty();
  core.Emit(kInfo, v1::EVENT_KIND_DELEGATION, *peer, &lsp, "delegated by the operator");
  v1::RedelegateResponse response;
  response.set_delegated_to((*peer)->name());
  return response;
}

}  // namespace pcc
