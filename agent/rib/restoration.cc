#include "agent/rib/restoration.h"

#include <utility>

namespace pcc {

void Restoration::Begin() {
  holding_ = stream_.ever_ready();
  hold_until_ = kNever;
  held_.clear();
}

bool Restoration::Ends() {
  // Time for the puts that follow the result of the last restore.
  constexpr Duration kSettlingTime = std::chrono::milliseconds(250);
  if (!holding_ || !stream_.ready()) return false;
  if (hold_until_ == kNever) {
    if (operations_.restoring() &&
        !env_.Due(operations_.last_result() + env_.settings().operation_timeout)) {
      return false;
    }
    hold_until_ = env_.now() + kSettlingTime;
  }
  holding_ = !env_.Due(hold_until_);
  return !holding_;
}

bool Restoration::Hold(const Lsp& lsp, LspState& state) {
  // New routes are not held: the RIB's restart does not explain them, and the next operation must
  // build on them.
  if (!holding_ || !SameRoutes(lsp.state, state) || (lsp.state.up() && !state.up()) ||
      (lsp.state.oper == state.oper && SameButForOper(lsp.state, state))) {
    return false;
  }
  held_[lsp.id] = std::move(state);
  return true;
}

LspState* Restoration::Bare(const Lsp& lsp) {
  const auto found = bare_.find(lsp.id);
  return found != bare_.end() ? &found->second : nullptr;
}

std::optional<LspState> Restoration::Take(States& states, const Lsp& lsp) {
  if (states.empty()) return std::nullopt;
  auto entry = states.extract(lsp.id);
  return entry ? std::optional(std::move(entry.mapped())) : std::nullopt;
}

}  // namespace pcc
