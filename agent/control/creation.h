// Turns a PCInitiate into a new LSP (RFC 8281 section 5.3).
#pragma once

#include <array>
#include <expected>
#include <string>

#include "agent/control/gate.h"
#include "agent/control/operations.h"
#include "agent/control/rows.h"

namespace pcc {

class Creation {
 public:
  struct Parts {
    Env& env;
    const LspTable& table;
    const Router& router;
    const PceSet& pces;
    OperationLog& log;
    const Gate& gate;
    Rows& rows;
    Operations& operations;
  };

  explicit Creation(const Parts& parts) : with_(parts) {}

  // Starts the Create operation. `holder` is the LSP that has the name now, if any.
  std::expected<void, pcep::Error> Create(Pce& pce, const pcep::Unit& unit, const std::string& name,
                                          Lsp* holder, const Requester& requester);

 private:
  struct Rate {
    Time window_end = Time::min();
    uint32_t creations = 0;
  };

  std::expected<void, pcep::Error> CheckAllowed(const Pce& pce, const std::string& name,
                                                const Lsp* holder);

  Parts with_;
  std::array<Rate, kMaxPeers> rates_;
};

}  // namespace pcc
