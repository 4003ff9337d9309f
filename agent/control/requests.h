// The PCReqs by which dynamic LSPs get their routes, from the sending to whatever ends each.
#pragma once

#include <string>
#include <vector>

#include "agent/control/answers.h"
#include "agent/control/gate.h"
#include "agent/control/operations.h"
#include "agent/control/ownership.h"

namespace pcc {

class Requests {
 public:
  struct Parts {
    Env& env;
    Pools& pools;
    const LspTable& table;
    PceSet& pces;
    RibStream& rib;
    OperationLog& log;
    Sweeps& sweeps;
    const Gate& gate;
    Rows& rows;
    Routing& routing;
    Operations& operations;
    Ownership& ownership;
  };

  explicit Requests(const Parts& parts) : with_(parts) {}

  // Sends a slice of the requests that are queued for the PCE.
  void Pump(Pce& pce);
  void Expire(Pce& pce);
  void OnRestOver(Lsp& lsp);
  // Now and then, seeks better routes for the LSPs that no PCE controls.
  void RunReoptimization();
  void RestartReoptimization() { next_round_.reset(); }

  // For a request that is outstanding. False, having done nothing, if the reply has to wait.
  bool OnReply(Pce& pce, const pcep::Unit& unit);
  // Both do nothing unless the request is an LSP's.
  void OnCancelled(Pce& pce, uint32_t request_id);
  void OnError(Pce& pce, uint32_t request_id, pcep::ErrorCode code);
  // A PCErr that names an LSP and no request.
  void OnComplaint(Pce& pce, Lsp& lsp, pcep::ErrorCode code);
  // The gate or the RIB refused the route in a reply. `reply` has the request's id for an SRP-ID.
  void OnRouteRefused(Lsp& lsp, const Requester& reply, const Denial& denial);

 private:
  std::expected<void, pcep::Error> Install(Pce& pce, Lsp& lsp, const pcep::Unit& unit,
                                           const Requester& reply);
  void OnNoPath(Pce& pce, Lsp& lsp, const pcep::Unit& unit);
  void FailWithError(Pce& pce, Lsp& lsp, pcep::ErrorCode code, bool bars);
  void Fail(Lsp& lsp, RouteSearch::Setback setback, std::string reason,
            std::vector<v1::Metric> unmet = {});

  Parts with_;
  std::optional<Time> next_round_;
};

}  // namespace pcc
