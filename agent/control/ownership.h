// Who controls each LSP (RFC 8231 section 5.7, RFC 8281 section 6). It drives the Delegation.
#pragma once

#include <array>

#include "agent/control/routing.h"

namespace pcc {

class Ownership {
 public:
  struct Parts {
    Env& env;
    PceSet& pces;
    RibStream& rib;
    Sweeps& sweeps;
    LspTimers& timers;
    Rows& rows;
    Routing& routing;
  };

  explicit Ownership(const Parts& parts) : with_(parts) { undecided_from_.fill(UINT32_MAX); }

  uint64_t state_timeouts() const { return state_timeouts_; }

  // Brings one LSP's delegation and search in line with the present state of everything. It is safe
  // to call at any time. With `preempt`, a more preferred PCE takes over from a working one.
  void Reconcile(Lsp& lsp, bool preempt = false);
  void ReconcileAll();

  void Delegate(Lsp& lsp, Pce& pce);
  // A PCE's paths become orphans as of `since`. The report that says so answers `srp_id`.
  void Undelegate(Lsp& lsp, Time since, uint32_t srp_id = 0);
  // RFC 8741. Grants control to the PCE if policy allows.
  void RequestControl(Pce& pce, Lsp& lsp);

  void StartStateTimeout(Lsp& lsp, Time since);
  // Sets every orphan's timer again.
  void RestartStateTimeouts();
  void OnStateTimeout(Lsp& lsp);

  // A renegotiation's sweep has yet to reach the LSPs from `id` on. Until it does, those that a PCE
  // created stay with this owner, since the sweep may remove them.
  void SetUndecidedFrom(PeerSlot pce, PlspId id) { undecided_from_[pce] = id; }

 private:
  void ReviewOwner(Lsp& lsp, bool preempt);
  void AfterChangeOfOwner(Lsp& lsp, PeerSlot former, uint32_t srp_id);

  Parts with_;
  std::array<PlspId, kMaxPeers> undecided_from_;
  // 0: no sweep of ReconcileAll is running. 1: one is. 2: and another is wanted after it.
  uint8_t reconciliations_ = 0;
  uint64_t state_timeouts_ = 0;
};

}  // namespace pcc
