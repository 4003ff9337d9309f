#include "agent/control/initiations.h"

#include <fmt/format.h>

#include <memory>
#include <utility>

#include "agent/model/try.h"

namespace pcc {
namespace {

// RFC 8281 section 5.4.
std::expected<void, pcep::Error> CheckItsOwn(const Pce& pce, const Lsp* lsp, PlspId id) {
  if (lsp == nullptr) {
    return PeerError(pcep::errors::kUnknownPlspId, fmt::format("no LSP has PLSP-ID {}", id));
  }
  if (!lsp->initiated()) {
    return PeerError(pcep::errors::kLspNotPceInitiated,
                     "a PCE cannot remove or take over a configured LSP");
  }
  if (lsp->owner() != pce.slot()) {
    return PeerError(pcep::errors::kLspNotDelegated, pce.name() + " does not control the LSP");
  }
  return {};
}

}  // namespace

void Initiations::RemoveAll(Pce& pce, const Requester& requester) {
  struct Progress {
    bool any = false;
    bool failed = false;
    Time since;
  };
  auto progress = std::make_shared<Progress>(Progress{.since = with_.env.now()});
  pce.Block();
  with_.sweeps.Start(
      {.visit =
           [this, requester, progress](Lsp& lsp) {
             if (!lsp.initiated() || lsp.owner() != requester.peer || lsp.rib.removing) return;
             progress->any = true;
             with_.operations.Remove(lsp, {.requester = requester});
           },
       .gate =
           [this, progress](PlspId) {
             const Admission admission = with_.log.Admit(progress->since);
             if (admission == Admission::kWait) return Sweep::Gate::kWait;
             progress->since = with_.env.now();
             progress->failed = admission == Admission::kRefuse;
             return progress->failed ? Sweep::Gate::kAbandon : Sweep::Gate::kGo;
           },
       .done =
           [this, &pce, requester, progress] {
             pce.Unblock();
             if (progress->failed) {
               with_.answers.Refuse(requester, nullptr, InternalError(with_.log.WhyUnavailable()));
             } else if (!progress->any) {
               // A report with PLSP-ID 0 would be taken for the end of a sync.
               with_.answers.Refuse(requester, nullptr,
                                    {{.code = pcep::errors::kUnknownPlspId,
                                      .reason = "the PCE has no LSP of its own to remove"}});
             }
           }});
}

// RFC 8281 section 6.
std::expected<void, pcep::Error> Initiations::TakeOver(Pce& pce, const pcep::Unit& unit, Lsp* lsp,
                                                       const Requester& requester) {
  const bool orphan = lsp != nullptr && lsp->initiated() && !lsp->delegation.delegated();
  if (orphan) with_.ownership.RequestControl(pce, *lsp);
  // RFC 8281 section 5.3: a PCInitiate with a route was meant as a creation.
  if (!orphan && unit.First<pcep::Ero>() != nullptr) {
    return PeerError(pcep::errors::kNonZeroPlspId, "a new LSP must have PLSP-ID 0");
  }
  PCC_RETURN_IF_ERROR(CheckItsOwn(pce, lsp, unit.First<pcep::Lsp>()->plsp_id));
  with_.answers.Answer(requester, *lsp);
  return {};
}

bool Initiations::Handle(Pce& pce, const pcep::Unit& unit, const Requester& requester) {
  const pcep::Lsp& object = *unit.First<pcep::Lsp>();
  Lsp* lsp = with_.table.Find(object.plsp_id);
  if (lsp != nullptr && !pce.reports().Sees(*lsp)) lsp = nullptr;
  const auto finish = [&](const std::expected<void, pcep::Error>& outcome) {
    if (!outcome) with_.answers.Refuse(requester, lsp, {outcome.error()});
    return true;
  };

  if (requester.srp_remove && object.plsp_id == 0) {
    RemoveAll(pce, requester);
    return true;
  }
  if (requester.srp_remove) {
    const auto own = CheckItsOwn(pce, lsp, object.plsp_id);
    if (!own) return !MustWaitItsTurn(lsp) && finish(own);
  } else if (object.plsp_id != 0) {
    return !MustWaitItsTurn(lsp) && finish(TakeOver(pce, unit, lsp, requester));
  }

  const Admission admission = with_.log.Admit(pce.waiting_since());
  if (admission == Admission::kWait) return false;
  if (admission == Admission::kRefuse) {
    return !MustWaitItsTurn(lsp) &&
           finish(std::unexpected(InternalError(with_.log.WhyUnavailable()).error));
  }
  if (requester.srp_remove) {
    with_.operations.Remove(*lsp, {.requester = requester});
    return true;
  }
  const std::string name = ToApiName(object.symbolic_name.value_or(""));
  Lsp* holder = with_.table.Find(name);
  // A PCE need not wait for a removal's answer before it uses the name again.
  if (MustWaitItsTurn(holder) && holder->initiated()) return false;
  return finish(with_.creation.Create(pce, unit, name, holder, requester));
}

}  // namespace pcc
