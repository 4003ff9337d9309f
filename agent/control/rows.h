// Every change to a row of the table, with what follows from it: counts, groups, and the reports,
// statuses and chores that are then owed.
#pragma once

#include <array>
#include <string>

#include "agent/control/explanations.h"
#include "agent/model/groups.h"
#include "agent/rib/restoration.h"

namespace pcc {

struct Census {
  struct OfPce {
    uint32_t delegated = 0;
    uint32_t initiated = 0;
  };

  uint32_t lsps = 0;
  uint32_t up = 0;
  uint32_t initiated = 0;
  uint32_t initiated_up = 0;
  uint32_t delegated = 0;
  std::array<OfPce, kMaxPeers> by_pce;
  uint32_t probed_paths = 0;
  uint32_t probed_paths_down = 0;
  uint64_t delay_violations = 0;
  uint64_t delay_difference_violations = 0;
};

class Rows {
 public:
  struct Parts {
    Env& env;
    Pools& pools;
    LspTable& table;
    const Router& router;
    PceSet& pces;
    RibStream& rib;
    OperationLog& operations;
    Restoration& restoration;
    const Explanations& explanations;
  };

  explicit Rows(const Parts& parts) : with_(parts) {}

  const Census& census() const { return census_; }
  const GroupIndex& groups() const { return groups_; }
  // An LSP has been erased during this stream. A status meant for it may have reached a new LSP of
  // its name, so each new LSP needs a status of its own.
  bool erased_any() const { return erased_in_stream_ == with_.rib.generation(); }

  Lsp& Insert(Lsp lsp, PlspId wanted = 0);
  // Reports the removal to every PCE that knows the LSP, and to `requester` as its answer.
  void Erase(Lsp& lsp, const Requester& requester = {});
  // Keeps the census right across a `change` to anything that it counts, such as the owner.
  template <typename Change>
  void Recount(Lsp& lsp, const Change& change) {
    Tally(lsp, UINT32_MAX);
    change();
    Tally(lsp, 1);
  }

  void SetIntent(Lsp& lsp, LspNames names, LspIntent intent);
  // Terms that the operator has overruled meanwhile lapse here, and the RIB is told.
  void SetTerms(Lsp& lsp, const SharedTerms& terms);
  // As SetTerms, for terms that the RIB has not been given, so its checkpoint goes stale.
  void ChangeTerms(Lsp& lsp, const Terms& terms);
  void SetState(Lsp& lsp, LspState state);
  // As SetState, unless the state is to be held; see Restoration.
  void SetOrHoldState(Lsp& lsp, LspState state);
  // Takes the LSP down on the agent's own account, keeping its paths.
  void SetDown(Lsp& lsp, std::string reason);
  void UpdateMisfit(Lsp& lsp);
  // The LSP no longer has anything of a PCE's.
  void ForgetPceState(Lsp& lsp);

  // Calls off the LSP's request or rest, and tells the PCE if it had been asked.
  void CancelRequest(Lsp& lsp);
  void AddChore(Lsp& lsp, uint8_t chores);
  void MarkCheckpointStale(Lsp& lsp);

 private:
  void Tally(const Lsp& lsp, uint32_t step);
  template <typename Change>
  void ChangeAttributes(Lsp& lsp, const Change& change);
  void NoteLapse(Lsp& lsp, const SharedTerms& given);
  bool WatchDelays(Lsp& lsp);
  void EmitState(const Lsp& lsp);

  Parts with_;
  Census census_;
  GroupIndex groups_;
  uint32_t erased_in_stream_ = 0;
};

}  // namespace pcc
