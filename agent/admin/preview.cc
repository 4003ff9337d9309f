#include "agent/admin/preview.h"

#include <memory>

#include "agent/control/renegotiations.h"
#include "agent/translate/capability_names.h"
#include "agent/translate/lsp_api.h"

namespace pcc {
namespace {

struct Preview {
  struct OfPeer {
    PeerSlot slot;
    Negotiated before;
    Negotiated after;
  };

  Negotiated own;
  // In the order of the response's peers.
  std::vector<OfPeer> peers;
  v1::PreviewCapabilitiesResponse response;
};

void PreviewLsp(const PceSet& pces, const Lsp& lsp, Preview& preview) {
  if (lsp.rib.provisional) return;
  const bool goes_down = lsp.up() && FindMisfit(preview.own, lsp) != Misfit::kNone;
  for (size_t i = 0; i < preview.peers.size(); ++i) {
    const auto& [slot, before, after] = preview.peers[i];
    const Pce* peer = pces.At(slot);
    if (peer == nullptr) continue;
    v1::PeerPreview& out = *preview.response.mutable_peers(static_cast<int>(i));
    if (GoesWith(*peer, lsp, before, after)) {
      AddName(lsp, *out.mutable_removed());
      continue;
    }
    const bool stays_visible = IsVisible(peer->reports().ViewerFor(after), lsp);
    if (goes_down) AddName(lsp, *out.mutable_down());
    if (IsVisible(peer->reports().ViewerFor(before), lsp) && !stays_visible) {
      AddName(lsp, *out.mutable_withdrawn());
    }
    if (lsp.owner() == slot && (!stays_visible || !after.has(Negotiated::kUpdate))) {
      AddName(lsp, *out.mutable_revoked());
    }
  }
}

}  // namespace

void AddName(const Lsp& lsp, v1::LspNames& names) {
  constexpr int kMaxNames = 1000;
  constexpr size_t kLongName = 64;
  names.set_count(names.count() + 1);
  // Long names get a lower limit, so that the answer fits in one message.
  if (names.names_size() < (lsp.name().size() > kLongName ? kMaxNames / 50 : kMaxNames)) {
    names.add_names(std::string(lsp.name()));
  }
}

void StartPreview(const v1::PreviewCapabilitiesRequest& request, const PceSet& pces, Sweeps& sweeps,
                  const bool& stopping, Done<v1::PreviewCapabilitiesResponse> done) {
  if (auto checked = CheckCapabilities(request.capabilities()); !checked) {
    return done(
        Fail(Failure::kInvalidArgument, checked.error().field + ": " + checked.error().reason));
  }
  auto preview = std::make_shared<Preview>();
  preview->own = OwnCapabilities(request.capabilities());
  for (const Pce* peer : pces.ranked()) {
    const Negotiation& negotiation = peer->negotiation();
    const pcep::OpenTlvs wanted = DeriveOpenTlvs(request.capabilities(), peer->settings());
    v1::PeerPreview& out = *preview->response.add_peers();
    out.set_pce(peer->name());
    out.set_action(peer->ActionFor(wanted));
    for (v1::CapabilityChange& change :
         DiffCapabilities(peer->up() ? negotiation.advertised() : negotiation.wanted(), wanted)) {
      *out.add_changes() = std::move(change);
    }
    // A peer that has never had a session has nothing to lose.
    const Negotiated after =
        peer->counters().sessions == 0
            ? peer->negotiated()
            : Negotiate(wanted, negotiation.received(), peer->settings().switches);
    preview->peers.push_back({peer->slot(), peer->negotiated(), after});
  }
  sweeps.Start({.visit = [&pces, preview](Lsp& lsp) { PreviewLsp(pces, lsp, *preview); },
                .done =
                    [&stopping, preview, done = std::move(done)] {
                      if (stopping) {
                        return done(Fail(Failure::kUnavailable, "the agent is stopping"));
                      }
                      done(std::move(preview->response));
                    }});
}

}  // namespace pcc
