// The time after a RIB has come back. A restarted RIB picks other candidate paths until it has been
// given the PCEs' again. The states that it reports meanwhile are held here, so that only the
// outcome is compared with what PCEs know.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <optional>

#include "agent/rib/operation_log.h"

namespace pcc {

class Restoration {
 public:
  Restoration(Env& env, const RibStream& stream, const OperationLog& operations)
      : env_(env), stream_(stream), operations_(operations) {}

  // Whether the LSP's state in the table is the RIB's latest word.
  bool IsSettled(const Lsp& lsp) const {
    return stream_.ready() && !holding_ && !held_.contains(lsp.id);
  }
  bool holding() const { return holding_; }

  void Begin();
  // True once, when the time for holding is over.
  bool Ends();

  // Takes `state`, and returns true, if it is to be held. A state with new routes, or that takes
  // the LSP down, never is.
  bool Hold(const Lsp& lsp, LspState& state);
  std::optional<LspState> TakeHeld(const Lsp& lsp) { return Take(held_, lsp); }

  // What the RIB says of an LSP whose PCE paths it lacks, in case it refuses to take them back.
  LspState* Bare(const Lsp& lsp);
  void SetBare(const Lsp& lsp, LspState state) { bare_[lsp.id] = std::move(state); }
  std::optional<LspState> TakeBare(const Lsp& lsp) { return Take(bare_, lsp); }

 private:
  using States = absl::flat_hash_map<PlspId, LspState>;
  static std::optional<LspState> Take(States& states, const Lsp& lsp);

  Env& env_;
  const RibStream& stream_;
  const OperationLog& operations_;
  bool holding_ = false;
  Time hold_until_ = kNever;
  States held_;
  States bare_;
};

}  // namespace pcc
