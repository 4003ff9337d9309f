// PCUpd (RFC 8231 section 6.2), with triggered sync (RFC 8232) and control requests (RFC 8741).
#pragma once

#include "agent/control/answers.h"
#include "agent/control/gate.h"
#include "agent/control/operations.h"
#include "agent/control/ownership.h"

namespace pcc {

class Updates {
 public:
  struct Parts {
    Env& env;
    const LspTable& table;
    const PceSet& pces;
    RibStream& rib;
    OperationLog& log;
    Sweeps& sweeps;
    const Gate& gate;
    Answers& answers;
    Operations& operations;
    Ownership& ownership;
  };

  explicit Updates(const Parts& parts) : with_(parts) {}

  // `requester` is the unit's SRP. Returns false, having done nothing, if the request has to wait.
  bool Handle(Pce& pce, const pcep::Unit& unit, const Requester& requester);

 private:
  bool Update(Pce& pce, const pcep::Unit& unit, Lsp& lsp, const Requester& requester);
  bool Refuse(const Requester& requester, Lsp* lsp, pcep::Error error);
  void TriggerSync(Pce& pce, PlspId id, const Requester& requester);
  void RequestControlOfAll(Pce& pce, const Requester& requester);

  Parts with_;
};

}  // namespace pcc
