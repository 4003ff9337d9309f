#include "agent/model/sweeps.h"

#include <algorithm>
#include <utility>

namespace pcc {

void Sweeps::Start(Sweep sweep) {
  sweeps_.push_back(std::move(sweep));
  env_.WakeNow();
}

void Sweeps::Run(bool hurry) {
  // The sweeps share one budget, however many there are.
  const size_t share = std::max<size_t>(64, 2 * kSlice / std::max<size_t>(1, sweeps_.size()));
  for (auto sweep = sweeps_.begin(); sweep != sweeps_.end();) {
    const Sweep::Gate gate = sweep->gate ? sweep->gate(sweep->cursor) : Sweep::Gate::kGo;
    if (gate == Sweep::Gate::kWait && !hurry) {
      ++sweep;
      continue;
    }
    env_.WakeNow();
    if (gate == Sweep::Gate::kGo) {
      for (size_t left = share; left > 0 && sweep->cursor < table_.end(); ++sweep->cursor) {
        Lsp* lsp = table_.Find(sweep->cursor);
        if (lsp != nullptr) sweep->visit(*lsp);
        // Empty slots cost next to nothing.
        if (lsp != nullptr || sweep->cursor % 64 == 0) --left;
      }
      if (sweep->cursor < table_.end()) {
        ++sweep;
        continue;
      }
    }
    const std::function<void()> done = std::move(sweep->done);
    sweep = sweeps_.erase(sweep);
    if (done) done();
  }
}

void Sweeps::AbandonAll() {
  for (const Sweep& sweep : std::exchange(sweeps_, {})) {
    if (sweep.done) sweep.done();
  }
}

void LspTimers::Start(const Lsp& lsp, Kind kind, Time at) {
  if (at != kNever) timers_.push({at, lsp.id, lsp.serial, kind});
  env_.WakeAt(at);
}

void LspTimers::Run(const std::function<void(Lsp&, Kind)>& handle) {
  for (size_t i = 0; !timers_.empty() && env_.Due(timers_.top().at); ++i) {
    if (i == kSlice) return env_.WakeNow();
    const Timer timer = timers_.top();
    timers_.pop();
    if (Lsp* lsp = table_.Find(timer.lsp, timer.serial)) handle(*lsp, timer.kind);
  }
}

}  // namespace pcc
