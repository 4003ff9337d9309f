#pragma once

#include <functional>
#include <list>
#include <memory>

#include "pcep/session/time.h"

struct event;
struct event_base;

namespace pcc::daemon {

// The libevent loop, taken one turn at a time, and the clock.
class Loop {
 public:
  Loop();
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop();

  event_base* base() const { return base_; }

  // The first reading after a wait starts the turn's stopwatch.
  pcep::Time Now();
  pcep::Duration longest_turn() const { return longest_turn_; }
  // Leaves out the work of starting up.
  void ResetStopwatch() { turn_began_ = pcep::kNever; }

  // Ends the turn, waits for an event or the deadline, and runs the callbacks that are due.
  void Turn(pcep::Time deadline);

  void OnSignal(int signal, std::function<void()> callback);
  void Every(pcep::Duration period, std::function<void()> callback);

 private:
  struct Source {
    std::function<void()> callback;
    event* handle = nullptr;
  };

  event* AddSource(int signal, short flags, std::function<void()> callback);

  event_base* base_;
  std::list<Source> sources_;
  event* timer_;
  pcep::Time armed_for_ = pcep::kNever;
  pcep::Time turn_began_ = pcep::kNever;
  pcep::Duration longest_turn_{};
};

}  // namespace pcc::daemon
