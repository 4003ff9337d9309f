// What the programs share as processes. Each runs one Loop, whose thread owns all state. Events
// bring it sockets, timers and signals, and a Mailbox brings it the work of other threads. Log
// lines leave it through a LogWriter, files are read by an Errand, and channel.h dials the agent.
#pragma once

#include <functional>
#include <list>
#include <optional>

#include "pcep/session/time.h"

struct event;
struct event_base;

namespace pcc::runtime {

// A libevent event that ends with its owner. It waits for nothing until Add() or After().
class Event {
 public:
  // `source` is a descriptor or a signal, and `flags` are libevent's.
  Event(event_base* base, int source, short flags, std::function<void()> callback);
  // A timer.
  Event(event_base* base, std::function<void()> callback);
  Event(const Event&) = delete;
  Event& operator=(const Event&) = delete;
  ~Event();

  void Add();
  // Replaces any earlier delay.
  void After(pcep::Duration delay);
  void Cancel();
  bool waiting() const;

 private:
  std::function<void()> callback_;
  event* handle_;
};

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
  // The same in the thread's CPU time, which other programs' load does not lengthen.
  pcep::Duration costliest_turn() const { return costliest_turn_; }
  // Leaves out the work of starting up.
  void ResetStopwatch() { turn_began_ = pcep::kNever; }

  // Ends the turn, waits for an event or the deadline, and runs the callbacks that are due.
  void Turn(pcep::Time deadline);

  void OnSignal(int signal, std::function<void()> callback);
  void Every(pcep::Duration period, std::function<void()> callback);

 private:
  event_base* base_;
  std::list<Event> events_;
  Event* timer_;
  pcep::Time armed_for_ = pcep::kNever;
  pcep::Time turn_began_ = pcep::kNever;
  pcep::Duration longest_turn_{};
  // The thread's CPU time when the last turn ended.
  std::optional<pcep::Duration> cpu_used_;
  pcep::Duration costliest_turn_{};
};

}  // namespace pcc::runtime
