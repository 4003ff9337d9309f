#include "agent/core/initiations.h"

#include "agent/core/answers.h"
#include "agent/core/changes.h"
#include "agent/core/creation.h"
#include "agent/core/delegation.h"
#include "agent/core/operations.h"
#include "agent/core/policy_reader.h"

namespace pcc {
namespace {

// RFC 8281 section 5.4.
std::optional<pcep::Error> WhyNotRemovable(const Peer& peer, const Lsp* lsp, PlspId id) {
  if (lsp == nullptr) {
    return pcep::Error{.code = pcep::errors::kUnknownPlspId,
                       .reason = fmt::format("no LSP has PLSP-ID {}", id)};
  }
  if (!lsp->initiated()) {
    return pcep::Error{.code = pcep::errors::kLspNotPceInitiated,
                       .reason = "a PCE cannot remove or take over a configured LSP"};
  }
  if (lsp->owner != peer.slot) {
    return pcep::Error{.code = pcep::errors::kLspNotDelegated,
                       .reason = peer.name() + " does not control the LSP"};
  }
  return std::nullopt;
}

void RemoveAll(Core& core, Peer& peer, const Requester& requester) {
  struct Progress {
    bool any = false;
    bool failed = false;
    Time since;
  };
  auto progress = std::make_shared<Progress>(Progress{.since = core.now});
  core.StartBlockingSweep(
      peer, {.visit =
                 [&core, requester, progress](Lsp& lsp) {
                   if (!lsp.initiated() || lsp.owner != requester.peer || lsp.removing) return;
                   progress->any = true;
                   StartRemove(core, lsp, {.requester = requester});
                 },
             .gate =
                 [&core, progress](PlspId) {
                   const Admission admission = AdmitOperation(core, progress->since);
                   if (admission == Admission::kWait) return Sweep::Gate::kWait;
                   progress->since = core.now;
                   progress->failed = admission == Admission::kRefuse;
                   return progress->failed ? Sweep::Gate::kAbandon : Sweep::Gate::kGo;
                 },
             .done =
                 [&core, requester, progress] {
                   if (progress->failed) {
                     RefuseRequest(core, requester, nullptr,
                                   {{.code = pcep::errors::kInstantiationInternalError,
                                     .reason = WhyRibUnavailable(core)}});
                   } else if (!progress->any) {
                     // A report with PLSP-ID 0 would be taken for the end of a sync.
                     RefuseRequest(core, requester, nullptr,
                                   {{.code = pcep::errors::kUnknownPlspId,
                                     .reason = "the PCE has no LSP of its own to remove"}});
                   }
                 }});
}

// RFC 8281 section 6.
std::expected<void, pcep::Error> TakeOver(Core& core, Peer& peer, const pcep::Unit& unit, Lsp* lsp,
                                          const Requester& requester) {
  const bool orphan = lsp != nullptr && lsp->initiated() && lsp->owner == kNoPeer;
  if (orphan) RequestControl(core, peer, *lsp);
  // Section 5.3: with a route, it was meant as a creation.
  if (!orphan && unit.First<pcep::Ero>() != nullptr) {
    return PeerError(pcep::errors::kNonZeroPlspId, "a new LSP must have PLSP-ID 0");
  }
  if (auto error = WhyNotRemovable(peer, lsp, unit.First<pcep::Lsp>()->plsp_id)) {
    return std::unexpected(std::move(*error));
  }
  AnswerRequest(core, requester, *lsp);
  return {};
}

}  // namespace

bool HandleInitiate(Core& core, Peer& peer, const pcep::Unit& unit, const Requester& requester) {
  const pcep::Lsp& object = *unit.First<pcep::Lsp>();
  Lsp* lsp = core.table.Find(object.plsp_id);
  if (lsp != nullptr && !IsVisible(peer.viewer(), *lsp)) lsp = nullptr;
  const auto finish = [&](const std::expected<void, pcep::Error>& outcome) {
    if (!outcome) RefuseRequest(core, requester, lsp, {outcome.error()});
    return true;
  };

  if (requester.srp_remove && object.plsp_id == 0) {
    RemoveAll(core, peer, requester);
    return true;
  }
  if (requester.srp_remove) {
    if (auto error = WhyNotRemovable(peer, lsp, object.plsp_id)) {
      return finish(std::unexpected(std::move(*error)));
    }
  } else if (object.plsp_id != 0) {
    return finish(TakeOver(core, peer, unit, lsp, requester));
  }

  const Admission admission = AdmitOperation(core, peer.inbox.waiting_since);
  if (admission == Admission::kWait) return false;
  if (admission == Admission::kRefuse) {
    return finish(PeerError(pcep::errors::kInstantiationInternalError, WhyRibUnavailable(core)));
  }
  if (requester.srp_remove) {
    StartRemove(core, *lsp, {.requester = requester});
    return true;
  }
  const std::string name = ToApiName(object.symbolic_name.value_or(""));
  Lsp* holder = core.table.Find(name);
  // A PCE need not wait for a removal's answer before it uses the name again.
  if (holder != nullptr && holder->initiated() && holder->operations != 0 && !holder->overdue) {
    return false;
  }
  return finish(CreateLsp(core, peer, unit, name, holder, requester));
}

}  // namespace pcc
