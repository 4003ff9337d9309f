// Work on LSPs that does not happen at once. A sweep visits every LSP, a slice in each turn; a
// timer visits one LSP at a set time.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <queue>

#include "agent/model/env.h"
#include "agent/model/lsp_table.h"

namespace pcc {

struct Sweep {
  enum class Gate : uint8_t { kGo, kWait, kAbandon };

  // May erase the LSP that it is given.
  std::function<void(Lsp&)> visit;
  // The rest are optional. `gate` is asked before each slice with the first id of the slice.
  std::function<Gate(PlspId)> gate;
  // Called at the end, abandoned or not.
  std::function<void()> done;
  PlspId cursor = 1;
};

class Sweeps {
 public:
  Sweeps(Env& env, const LspTable& table) : env_(env), table_(table) {}

  void Start(Sweep sweep);
  // Runs one slice of each sweep. With `hurry`, a sweep that would wait is abandoned.
  void Run(bool hurry = false);
  void AbandonAll();

 private:
  Env& env_;
  const LspTable& table_;
  std::list<Sweep> sweeps_;
};

// A timer is never cancelled. Whoever handles it checks that it is still wanted.
class LspTimers {
 public:
  enum Kind : uint8_t {
    kStateTimeout,
    kRetryRequest,
    kRetryRemove,
    kRetryRevert,
    kRetryResend,
    kRetryConform,
    kConformDue
  };

  LspTimers(Env& env, const LspTable& table) : env_(env), table_(table) {}

  void Start(const Lsp& lsp, Kind kind, Time at);
  // Hands over one slice of the timers that are due and whose LSP is still there.
  void Run(const std::function<void(Lsp&, Kind)>& handle);

 private:
  struct Timer {
    friend bool operator<(const Timer& a, const Timer& b) { return a.at > b.at; }

    Time at;
    PlspId lsp;
    uint32_t serial;
    Kind kind;
  };

  Env& env_;
  const LspTable& table_;
  std::priority_queue<Timer, std::deque<Timer>> timers_;
};

}  // namespace pcc
