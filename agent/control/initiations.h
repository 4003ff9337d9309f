// PCInitiate (RFC 8281): creation, removal, and taking over an orphan.
#pragma once

#include "agent/control/answers.h"
#include "agent/control/creation.h"
#include "agent/control/ownership.h"

namespace pcc {

class Initiations {
 public:
  struct Parts {
    Env& env;
    const LspTable& table;
    OperationLog& log;
    Sweeps& sweeps;
    Answers& answers;
    Operations& operations;
    Ownership& ownership;
    Creation& creation;
  };

  explicit Initiations(const Parts& parts) : with_(parts) {}

  // `requester` is the unit's SRP. Returns false, having done nothing, if the request has to wait.
  bool Handle(Pce& pce, const pcep::Unit& unit, const Requester& requester);

 private:
  void RemoveAll(Pce& pce, const Requester& requester);
  std::expected<void, pcep::Error> TakeOver(Pce& pce, const pcep::Unit& unit, Lsp* lsp,
                                            const Requester& requester);

  Parts with_;
};

}  // namespace pcc
