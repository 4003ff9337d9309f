// The decisions about LSPs. Events come in from the PCEs and the RIB; what goes out is work for
// them to drain: marks for reports and statuses, requests, and operations.
//
//   PCUpd, PCInitiate, PCRep -> updates, initiations, requests -> gate -> operations -> RIB
//   the RIB's result or put  -> results, snapshot -> rows -> marks; answers
//   sessions and settings    -> peers, renegotiations -> a sweep of the table
//   after any of these       -> ownership.Reconcile, with routing: who holds the LSP, whom to ask
//
// Only a result or a put changes an LSP's paths, and every change to a row goes through `rows`. An
// event for one LSP touches that LSP; an event for many starts a sweep, which runs in slices.
// Read ownership.h next, or updates.cc to follow one PCUpd.
#pragma once

#include "agent/control/initiations.h"
#include "agent/control/peers.h"
#include "agent/control/renegotiations.h"
#include "agent/control/results.h"
#include "agent/control/snapshot.h"
#include "agent/control/updates.h"

namespace pcc {

class Control {
 public:
  struct Parts {
    Env& env;
    Pools& pools;
    LspTable& table;
    const Router& router;
    Sweeps& sweeps;
    PceSet& pces;
    RibStream& rib;
    OperationLog& log;
  };
  enum class Served : uint8_t {
    kYes,
    kMustWait,
    // Wholly or in part, the unit is not about LSPs. It may be about a one-off request.
    kNotMine,
  };

  explicit Control(const Parts& parts);

  const Explanations& explanations() const { return explanations_; }
  const Census& census() const { return rows_.census(); }
  uint64_t unreadable_checkpoints() const { return snapshot_.unreadable_checkpoints(); }
  uint64_t state_timeouts() const { return ownership_.state_timeouts(); }
  Rows& rows() { return rows_; }
  Ownership& ownership() { return ownership_; }

  // Any event but a unit.
  void OnPceEvent(Pce& pce, const PceEvent& event);
  Served OnUnit(Pce& pce, const pcep::Unit& unit);
  void OnRibEvent(const RibEvent& event);
  void OnRibClosed() { results_.Abandon(); }
  std::vector<std::string> ApplySettings(const Settings& old);

  // One slice of the timers, sweeps and chores.
  void Work();
  void PumpRequests(Pce& pce) { requests_.Pump(pce); }
  void SendStatuses();

 private:
  bool OnCommand(Pce& pce, const pcep::Unit& unit);
  void OnTimer(Lsp& lsp, LspTimers::Kind kind);

  Parts with_;
  LspTimers timers_;
  Restoration restoration_;
  Explanations explanations_;
  Rows rows_;
  Gate gate_;
  Answers answers_;
  Operations operations_;
  Routing routing_;
  Ownership ownership_;
  Chores chores_;
  Updates updates_;
  Creation creation_;
  Initiations initiations_;
  Requests requests_;
  Results results_;
  Snapshot snapshot_;
  Renegotiations renegotiations_;
  Peers peers_;
};

}  // namespace pcc
