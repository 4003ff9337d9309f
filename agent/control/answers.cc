#include "agent/control/answers.h"

#include <fmt/format.h>

namespace pcc {

std::optional<pcep::LspErrorCode> Denial::AsLspError() const {
  using pcep::LspErrorCode;
  namespace errors = pcep::errors;
  constexpr std::pair<pcep::ErrorCode, LspErrorCode> kImplied[] = {
      {errors::kUnacceptableInstantiation, LspErrorCode::kUnacceptableParameters},
      {errors::kInstantiationInternalError, LspErrorCode::kInternal},
      {errors::kInstantiationSignalingError, LspErrorCode::kRsvpSignaling},
      {errors::kInitiatedLspLimit, LspErrorCode::kLspLimit},
  };
  for (const auto& [code, implied] : kImplied) {
    if (code == error.code) return lsp_error.value_or(implied);
  }
  return std::nullopt;
}

void Answers::Refuse(const Requester& requester, Lsp* lsp, const Denial& denial) {
  if (lsp != nullptr) lsp->notes.Edit().last_error = denial.error.reason;
  Pce* pce = pces_.Live(requester);
  if (pce == nullptr) return;
  pcep::Error error = denial.error;
  if (const auto code = requester.is_update ? denial.AsLspError() : std::nullopt) {
    if (lsp != nullptr && pce->reports().CanAnswerWith(*lsp)) {
      pce->reports().ReportNow(*lsp, {.srp_id = requester.srp_id, .error = code});
      pce->link().NoteErrorSent(fmt::format("LSP error {} ({}): {}", static_cast<uint32_t>(*code),
                                            pcep::Describe(*code), error.reason));
      return env_.Emit(kWarning, v1::EVENT_KIND_ERROR, pce->name(), lsp,
                       "refused an update with {}", pce->link().last_error_sent());
    }
    if (lsp == nullptr || !pce->reports().Sees(*lsp)) error.code = pcep::errors::kUnknownPlspId;
  }
  pce->link().SendError(
      error, {.srp_id = requester.srp_id, .lsp = lsp, .rsvp_error_spec = denial.rsvp_error_spec});
}

void Answers::Answer(const Requester& requester, Lsp& lsp, bool created) {
  Pce* pce = pces_.Live(requester);
  if (pce == nullptr) return;
  if (!pce->reports().CanAnswerWith(lsp)) {
    return Refuse(requester, &lsp,
                  {{.code = pcep::errors::kUnacceptableInstantiation,
                    .reason = "this session cannot carry a report of the LSP"}});
  }
  const bool show_down = created && pce->settings().switches.first_report_down;
  pce->reports().ReportNow(lsp, {.srp_id = requester.srp_id, .show_down = show_down});
  if (show_down) pce->reports().MarkChanged(lsp);
}

void Answers::AnswerRemoval(const Requester& requester, Lsp* lsp, PlspId id) {
  Pce* pce = pces_.Live(requester);
  if (pce == nullptr || (lsp != nullptr && pce->reports().CanAnswerWith(*lsp))) {
    if (lsp != nullptr) rows_.Erase(*lsp, requester);
    return;
  }
  // The PCE hears of the removal in an ordinary report, which goes first.
  if (lsp != nullptr) rows_.Erase(*lsp);
  pce->reports().ReportQueuedRemovalsNow();
  pce->link().SendError({.code = pcep::errors::kUnknownPlspId,
                         .reason = fmt::format("PLSP-ID {} has been removed already", id)},
                        {.srp_id = requester.srp_id});
}

}  // namespace pcc
