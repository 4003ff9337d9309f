#include "agent/core/answers.h"

#include "agent/core/changes.h"
#include "agent/core/outbound.h"
#include "agent/core/reports.h"

namespace pcc {
namespace {

std::optional<pcep::LspErrorCode> LspErrorFor(pcep::ErrorCode code) {
  using pcep::LspErrorCode;
  namespace errors = pcep::errors;
  if (code == errors::kUnacceptableInstantiation) return LspErrorCode::kUnacceptableParameters;
  if (code == errors::kInstantiationInternalError) return LspErrorCode::kInternal;
  if (code == errors::kInstantiationSignalingError) return LspErrorCode::kRsvpSignaling;
  if (code == errors::kInitiatedLspLimit) return LspErrorCode::kLspLimit;
  return std::nullopt;
}

bool CanReport(const Peer& peer, const Lsp* lsp) {
  return lsp != nullptr && peer.reports.may_report() && IsVisible(peer.viewer(), *lsp);
}

}  // namespace

void RefuseRequest(Core& core, const Requester& requester, Lsp* lsp, const Denial& denial) {
  if (lsp != nullptr) lsp->notes.Edit().last_error = denial.error.reason;
  Peer* peer = LivePeer(core, requester);
  if (peer == nullptr) return;
  pcep::Error error = denial.error;
  if (const auto implied = requester.is_update ? LspErrorFor(error.code) : std::nullopt) {
    if (CanReport(*peer, lsp)) {
      const pcep::LspErrorCode code = denial.lsp_error.value_or(*implied);
      ReportNow(core, *peer, *lsp, {.srp_id = requester.srp_id, .error = code});
      peer->last_error_sent = fmt::format("LSP error {} ({}): {}", static_cast<uint32_t>(code),
                                          pcep::Describe(code), error.reason);
      return core.Emit(kWarning, v1::EVENT_KIND_ERROR, peer, lsp, "refused an update with {}",
                       peer->last_error_sent);
    }
    error.code = pcep::errors::kUnknownPlspId;
  }
  SendError(core, *peer, error,
            {.srp_id = requester.srp_id, .lsp = lsp, .rsvp_error_spec = denial.rsvp_error_spec});
}

void AnswerRequest(Core& core, const Requester& requester, Lsp& lsp, bool created) {
  Peer* peer = LivePeer(core, requester);
  if (peer == nullptr) return;
  if (!CanReport(*peer, &lsp)) {
    return RefuseRequest(core, requester, &lsp,
                         {{.code = pcep::errors::kUnacceptableInstantiation,
                           .reason = "this session cannot carry a report of the LSP"}});
  }
  const bool show_down = created && peer->settings.switches.first_report_down;
  ReportNow(core, *peer, lsp, {.srp_id = requester.srp_id, .show_down = show_down});
  if (show_down) MarkChanged(*peer, lsp);
}

void AnswerRemoval(Core& core, const Requester& requester, Lsp* lsp, PlspId id) {
  Peer* peer = LivePeer(core, requester);
  if (peer != nullptr && !CanReport(*peer, lsp)) {
    // The PCE hears of the removal in an ordinary report, which goes first.
    if (lsp != nullptr) EraseLsp(core, *lsp);
    ReportQueuedRemovalsNow(core, *peer);
    return SendError(core, *peer,
                     {.code = pcep::errors::kUnknownPlspId,
                      .reason = fmt::format("PLSP-ID {} has been removed already", id)},
                     {.srp_id = requester.srp_id});
  }
  if (lsp != nullptr) EraseLsp(core, *lsp, requester);
}

}  // namespace pcc
