#include "agent/control/statuses.h"

#include "agent/control/operations.h"
#include "agent/translate/checkpoint.h"

namespace pcc {

void SendStatuses(const LspTable& table, const PceSet& pces, const Explanations& explanations,
                  RibStream& rib) {
  const auto write = [&](PlspId id, v1::Statuses& batch) -> size_t {
    Lsp* lsp = table.Find(id);
    if (lsp == nullptr || lsp->rib.provisional) return 0;
    v1::LspStatus& status = *batch.add_statuses();
    status.set_name(std::string(lsp->name()));
    if (lsp->delegation.delegated()) status.set_delegated_to(pces.NameOf(lsp->owner()));
    if (lsp->intent.dynamic || lsp->notes) status.set_reason(explanations.WhyNoRoute(*lsp));
    status.mutable_unmet()->Add(lsp->notes->unmet.begin(), lsp->notes->unmet.end());
    status.mutable_computed()->Add(lsp->notes->computed.begin(), lsp->notes->computed.end());
    // An operation in flight carries a newer checkpoint than we could make, and its result marks
    // the status again.
    if (lsp->rib.checkpoint_stale && lsp->rib.operations == 0) {
      lsp->rib.checkpoint_stale = false;
      if (lsp->pce_supplied) {
        WriteCheckpoint(pces, *lsp, lsp->supplier, lsp->terms.said, *status.mutable_checkpoint());
        if (lsp->rib.owes_resend) NoteResendDue(*status.mutable_checkpoint());
      }
    }
    return status.name().size() + status.checkpoint().size();
  };
  rib.SendStatuses(std::cref(write));
}

}  // namespace pcc
