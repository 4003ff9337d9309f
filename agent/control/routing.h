// Decides the next step of an LSP's RouteSearch: whether it needs a route, and whom to ask.
#pragma once

#include "agent/control/rows.h"
#include "agent/model/sweeps.h"

namespace pcc {

class Routing {
 public:
  // What the search leaves for the delegation to do.
  struct Verdict {
    // A request or a timer comes first.
    bool waits = false;
    // Otherwise, the PCE that is to compute the route by holding the LSP. Null: any that suits.
    Pce* delegate_to = nullptr;
  };

  Routing(Env& env, PceSet& pces, RibStream& rib, const Restoration& restoration, LspTimers& timers,
          Rows& rows)
      : env_(env),
        pces_(pces),
        rib_(rib),
        restoration_(restoration),
        timers_(timers),
        rows_(rows) {}

  // Safe to call at any time. Afterwards, an LSP that lacks an acceptable route is delegated or
  // about to be, has a request under way or a timer, or waits for a PCE or the RIB to be there at
  // all.
  Verdict Advance(Lsp& lsp);
  // Whether a queued request should still go to this PCE.
  bool StillSuits(const Pce& pce, const Lsp& lsp) const;
  // Whether the LSP is dynamic, and has no route, a broken one, or one that breaks a bound.
  bool LacksAcceptableRoute(const Lsp& lsp) const;

 private:
  Verdict TakeTurn(Lsp& lsp, Pce* taker);
  void Rest(Lsp& lsp, bool slowly);

  Env& env_;
  PceSet& pces_;
  RibStream& rib_;
  const Restoration& restoration_;
  LspTimers& timers_;
  Rows& rows_;
};

inline bool HasPceRoute(const Lsp& lsp) { return lsp.pce_supplied && !lsp.state.paths.empty(); }

}  // namespace pcc
