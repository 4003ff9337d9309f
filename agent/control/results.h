// What becomes of an operation: the RIB's result, a timeout, or the end of the stream.
#pragma once

#include "agent/control/requests.h"

namespace pcc {

class Results {
 public:
  struct Parts {
    Env& env;
    const LspTable& table;
    PceSet& pces;
    RibStream& rib;
    OperationLog& log;
    Restoration& restoration;
    LspTimers& timers;
    Rows& rows;
    Answers& answers;
    Operations& operations;
    Ownership& ownership;
    Requests& requests;
  };

  explicit Results(const Parts& parts) : with_(parts) {}

  void OnResult(const v1::Result& result);
  void Expire();
  // The stream has ended: fails the operations in flight. The next snapshot shows which took
  // effect.
  void Abandon();

 private:
  Lsp* SubjectOf(const Operation& operation) const;
  void Deny(Operation& operation, Lsp* lsp, const Denial& denial);
  void OnRefusal(Operation& operation, Lsp* lsp, const Denial& denial);
  void GoBackTo(Lsp& lsp, const LspState& working, PeerSlot supplier);
  void OnState(Operation& operation, Lsp& subject, const v1::LspState& message);
  void AcceptRoute(Lsp& lsp, Operation& operation);
  void NoteRouteOutcome(Lsp& lsp, const Operation& operation, bool had_paths);
  Lsp& ReplaceOrphan(Lsp& orphan, Lsp replacement);
  void UndoStray(Operation& operation, const v1::LspState& message);

  Parts with_;
};

}  // namespace pcc
