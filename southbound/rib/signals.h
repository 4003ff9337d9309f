// The process's signals, and a reload whose sender learns the outcome.
//
// `pcc-rib --reload PID` sends SIGHUP with sigqueue(). The daemon answers with SIGWINCH when it has
// read that, and with SIGURG and the outcome when the reload has ended. Both are ignored by
// default, so they do no harm to a process that has since been given the sender's id. This needs no
// socket and no flag on the daemon, so it works with any ExecStart line.
#pragma once

#include <sys/types.h>

#include <functional>
#include <optional>

#include "southbound/runtime/loop.h"

namespace pcc::rib {

class Signals {
 public:
  // It must be made before any thread that leaves signals unblocked. `on_reload` is given the
  // process that waits for AnswerReload(), if one does.
  Signals(event_base* loop, std::function<void()> on_stop,
          std::function<void(std::optional<pid_t>)> on_reload);
  ~Signals();

  // False if the process was out of descriptors.
  bool usable() const { return descriptor_ >= 0; }

 private:
  void Read();

  const std::function<void()> on_stop_;
  const std::function<void(std::optional<pid_t>)> on_reload_;
  const int descriptor_;
  runtime::Event readable_;
};

void AnswerReload(pid_t sender, bool loaded);
// The sender's side. Returns the exit status.
int RequestReload(pid_t daemon);

}  // namespace pcc::rib
