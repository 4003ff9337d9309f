// Turns a decision about an LSP into an operation for the RIB, with the terms and the checkpoint.
#pragma once

#include <string>

#include "agent/pce/pce_set.h"
#include "agent/rib/restoration.h"

namespace pcc {

class Operations {
 public:
  Operations(const PceSet& pces, OperationLog& log, Restoration& restoration)
      : pces_(pces), log_(log), restoration_(restoration) {}

  // `route` comes from OperationLog::New, and has the paths. Create defines `operation.replacement`
  // if there is one, and otherwise `lsp`; that LSP must already have its terms.
  void Create(Lsp& lsp, Operation operation, v1::Update& route);
  void Update(Lsp& lsp, Operation operation, const LspTerms& terms, v1::Update& route);
  void Remove(Lsp& lsp, Operation operation);
  void Revert(Lsp& lsp, Operation operation);

 private:
  size_t CompleteRoute(const Lsp& lsp, const Operation& operation, v1::Update& route);
  void PinChosenBindings(const Lsp& lsp, v1::Update& route);

  const PceSet& pces_;
  OperationLog& log_;
  Restoration& restoration_;
};

// The checkpoint for the LSP once `supplier` has given it these terms.
void WriteCheckpoint(const PceSet& pces, const Lsp& lsp, PeerSlot supplier,
                     const SharedTerms& terms, std::string& out);

}  // namespace pcc
