#include "agent/core/statuses.h"

#include <algorithm>

#include "agent/core/checkpoint.h"
#include "agent/core/delegation.h"

namespace pcc {
namespace {

std::string WhyWaiting(const Core& core, const Lsp& lsp) {
  if (lsp.intent.admin_down) return "administratively down";
  if (IsBlockedByPolicy(core, lsp)) {
    return fmt::format("local policy refuses its required delay difference bound for {}",
                       SetupTypeName(lsp.identity.setup_type));
  }
  if (lsp.operations != 0) return "waiting for the RIB to install a route";
  if (const Peer* owner = core.PeerAt(lsp.owner)) {
    return fmt::format("delegated to {}, which {}", owner->name(),
                       owner->up ? "has not sent a route yet" : "is down");
  }
  if (lsp.request == RequestState::kQueued || lsp.request == RequestState::kSent) {
    return fmt::format("waiting for {} to compute a route", core.NameOf(lsp.request_peer));
  }
  if (std::ranges::none_of(core.ranked, &Peer::up)) return "no PCE is connected";
  return fmt::format("no connected PCE is able and free to compute this {} path",
                     SetupTypeName(lsp.identity.setup_type));
}

void WriteStatus(const Core& core, Lsp& lsp, v1::LspStatus& status) {
  status.set_name(std::string(lsp.name()));
  if (lsp.owner != kNoPeer) status.set_delegated_to(core.NameOf(lsp.owner));
  if (lsp.intent.dynamic || lsp.notes) status.set_reason(WhyNoRoute(core, lsp));
  status.mutable_unmet()->Add(lsp.notes->unmet.begin(), lsp.notes->unmet.end());
  status.mutable_computed()->Add(lsp.notes->computed.begin(), lsp.notes->computed.end());
  // An operation in flight carries a newer checkpoint than we could make; its result brings us
  // back here.
  if (!lsp.checkpoint_stale || lsp.operations != 0) return;
  lsp.checkpoint_stale = false;
  if (lsp.pce_supplied) {
    WriteCheckpoint(core, lsp, lsp.supplier, lsp.overrides.get(), *status.mutable_checkpoint());
  }
}

}  // namespace

void SendStatuses(Core& core) {
  RibState& rib = core.rib;
  if (rib.statuses.empty() || !rib.ready() || !core.host.RibHasRoom()) return;
  v1::AgentMessage& message = rib.batch.New<v1::AgentMessage>();
  size_t bytes = 0;
  for (size_t i = 0; i < kSlice && bytes < (1 << 20) && !rib.statuses.empty(); ++i) {
    Lsp* lsp = core.table.Find(rib.statuses.pop());
    if (lsp == nullptr || lsp->provisional) continue;
    v1::LspStatus& status = *message.mutable_statuses()->add_statuses();
    WriteStatus(core, *lsp, status);
    bytes += status.name().size() + status.checkpoint().size();
  }
  if (message.has_statuses()) core.host.SendToRib(message);
  rib.batch.Clear();
  if (!rib.statuses.empty()) core.WakeAt(core.now);
}

std::string WhyNoRoute(const Core& core, const Lsp& lsp) {
  if (!lsp.notes->no_route_reason.empty()) return lsp.notes->no_route_reason;
  return lsp.intent.dynamic && lsp.state.paths.empty() ? WhyWaiting(core, lsp) : "";
}

std::string WhyDown(const Core& core, const Lsp& lsp) {
  const v1::SetupType type = lsp.identity.setup_type;
  switch (lsp.misfit) {
    case Misfit::kSetupType:
      return fmt::format("the router does not support {}", SetupTypeName(type));
    case Misfit::kTooDeep:
      return fmt::format("a path is deeper than the router's limit of {} SIDs",
                         core.rib.own.MaxSids(type));
    case Misfit::kTooManyPaths:
      return fmt::format("it has more paths than the router's limit of {}", core.rib.own.max_paths);
    case Misfit::kNone:
      break;
  }
  if (lsp.state.paths.empty() && !core.rib.lost) {
    if (std::string reason = WhyNoRoute(core, lsp); !reason.empty()) return reason;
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

void WriteCheckpoint(const Core& core, const Lsp& lsp, PeerSlot supplier,
                     const Attributes* overrides, std::string& out) {
  stored::Checkpoint checkpoint;
  checkpoint.set_plsp_id(lsp.id);
  checkpoint.set_owner(core.NameOf(lsp.owner));
  if (supplier != lsp.owner) checkpoint.set_supplier(core.NameOf(supplier));
  if (lsp.initiated() && lsp.creator != lsp.owner) checkpoint.set_creator(core.NameOf(lsp.creator));
  checkpoint.set_orphan(lsp.orphan());
  if (overrides != nullptr) *checkpoint.mutable_overrides() = *overrides;
  if (!lsp.notes->wire_name.empty()) checkpoint.set_wire_name(lsp.notes->wire_name);
  checkpoint.set_creator_encoding(static_cast<v1::PolicyEncoding>(lsp.creator_encoding));
  if (lsp.intent.dynamic && lsp.owner == kNoPeer) {
    checkpoint.set_terms(
        lsp.wants_new_route ? 0 : StableHash(lsp.intended_constraints().SerializeAsString()));
  }
  EncodeCheckpoint(checkpoint, out);
}

}  // namespace pcc
