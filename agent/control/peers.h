// What the coming and going of PCEs, and a reload of the configuration, do to the LSPs.
#pragma once

#include <string>
#include <vector>

#include "agent/control/ownership.h"

namespace pcc {

class Peers {
 public:
  struct Parts {
    Env& env;
    PceSet& pces;
    RibStream& rib;
    OperationLog& log;
    Sweeps& sweeps;
    LspTimers& timers;
    Rows& rows;
    Ownership& ownership;
  };

  explicit Peers(const Parts& parts) : with_(parts) {}

  // Gives every LSP a fresh start with the PCE, just ahead of the sync.
  void OnReady(Pce& pce);
  void OnAvailabilityChanged(const Pce& pce);
  void OnReleased(const Pce& pce);
  // The settings have changed from `old`. Applies the difference, and returns it in words.
  std::vector<std::string> ApplySettings(const Settings& old);

 private:
  void Add(const PeerSettings& settings);
  void AwaitConformance(const Lsp& lsp);
  void LiftShutdown(Lsp& lsp);
  void Retire(Pce& pce);
  void Forget(Lsp& lsp, PeerSlot slot);

  Parts with_;
};

}  // namespace pcc
