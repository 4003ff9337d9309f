// The operations that the agent starts on its own account. See Chore.
#pragma once

#include "agent/control/operations.h"
#include "agent/control/ownership.h"

namespace pcc {

// Whether a PCE with these capabilities could have given the LSP its paths and terms.
bool ConformsTo(const Negotiated& capabilities, const Lsp& lsp);

class Chores {
 public:
  struct Parts {
    const PceSet& pces;
    OperationLog& log;
    Rows& rows;
    Operations& operations;
    Ownership& ownership;
  };

  explicit Chores(const Parts& parts) : with_(parts) {}

  // Starts one slice of the queued chores.
  void Run();
  // Drops at once the LSP's terms that these capabilities do not carry, and queues a chore to trim
  // its paths to them.
  void Conform(Lsp& lsp, const Negotiated& capabilities);
  // For kConformDue, and the retries of chores that the RIB refused.
  void OnTimer(Lsp& lsp, LspTimers::Kind kind);

 private:
  void Start(Lsp& lsp);
  bool DropUnsupported(Lsp& lsp, const Negotiated& capabilities);

  Parts with_;
};

}  // namespace pcc
