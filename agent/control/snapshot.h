// The RIB's puts and deletes, and the snapshot by which each side restores the other.
#pragma once

#include <string>

#include "agent/control/ownership.h"
#include "checkpoint.pb.h"

namespace pcc {

class Snapshot {
 public:
  struct Parts {
    Env& env;
    Pools& pools;
    LspTable& table;
    PceSet& pces;
    RibStream& rib;
    OperationLog& log;
    Restoration& restoration;
    Sweeps& sweeps;
    Rows& rows;
    Ownership& ownership;
  };

  explicit Snapshot(const Parts& parts) : with_(parts) {}

  uint64_t unreadable_checkpoints() const { return unreadable_checkpoints_; }

  void Put(Lsp& given, const std::string& checkpoint);
  void Delete(std::string_view name);
  // For a put that was rejected: the LSP stays as it was, so the snapshot's end must not erase it.
  void Keep(std::string_view name);
  void End(bool first);
  // The end of rib_grace, and of the time for holding states.
  void RunTimers();

 private:
  stored::Checkpoint ReadCheckpoint(const Lsp& lsp, const std::string& bytes);
  PeerSlot SlotOf(const std::string& name) const;
  void TakeSupply(Lsp& lsp, const stored::Checkpoint& checkpoint, const Terms& terms);
  Lsp& Resume(Lsp& given, const std::string& bytes);
  void Adopt(Lsp& lsp, const Lsp& given, const std::string& bytes);
  void ApplyIntent(Lsp& lsp, const Lsp& given);
  void Replace(Lsp& lsp, Lsp& given, const std::string& checkpoint);
  void Survey(Lsp& lsp, bool first);

  Parts with_;
  uint64_t unreadable_checkpoints_ = 0;
};

}  // namespace pcc
