// What a change in a PCE's capabilities does to the LSPs.
//
// What either side withdraws is reset at once (draft-stone-pce-update-open, "Capability Change").
// What a PCE lacks when it comes back from an outage is not withdrawn: for the LSPs that need it
// the PCE is still lost, so other PCEs are offered them and the state timeout runs.
#pragma once

#include "agent/control/chores.h"

namespace pcc {

// Whether the LSP exists only by virtue of something that the PCE's session has lost.
bool GoesWith(const Pce& pce, const Lsp& lsp, const Negotiated& before, const Negotiated& after);

class Renegotiations {
 public:
  struct Parts {
    Env& env;
    const PceSet& pces;
    Sweeps& sweeps;
    LspTimers& timers;
    Rows& rows;
    Ownership& ownership;
    Chores& chores;
  };

  explicit Renegotiations(const Parts& parts) : with_(parts) {}

  // The PCE's messages wait until the change has reached every LSP.
  void Begin(Pce& pce, const Renegotiation& change);

 private:
  void ConformToOwner(const Pce& withdrawer, Lsp& lsp);
  void Apply(Pce& pce, const Renegotiation& change, Lsp& lsp);
  void TreatAsLost(Pce& pce, const Renegotiation& change, Lsp& lsp);
  void ReviewSearch(const Pce& pce, const Renegotiation& change, Lsp& lsp);

  Parts with_;
};

}  // namespace pcc
