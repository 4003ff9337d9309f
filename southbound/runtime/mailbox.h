#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>

struct event;
struct event_base;

namespace pcc::runtime {

// Carries tasks from any thread to the event loop, in order, and wakes the loop at once. Those who
// post bound what they have waiting.
class Mailbox {
 public:
  // One turn of the loop runs tasks until their costs reach this. A cost is about a byte of input.
  static constexpr size_t kTurnBudget = 16 << 10;

  explicit Mailbox(event_base* loop);
  Mailbox(const Mailbox&) = delete;
  Mailbox& operator=(const Mailbox&) = delete;
  ~Mailbox();

  // False if the process was out of descriptors.
  bool usable() const { return wakeup_ >= 0; }

  void Post(size_t cost, std::move_only_function<void()> task);
  // For a running task: ends the turn, and makes `task` the first of the next.
  void ContinueWith(std::move_only_function<void()> task);
  // For the loop's thread: runs everything that is waiting.
  void Flush();

 private:
  struct Entry {
    size_t cost;
    std::move_only_function<void()> task;
  };

  // Returns whether tasks remain.
  bool RunTurn();

  int wakeup_;
  event* event_ = nullptr;
  std::mutex mutex_;
  std::deque<Entry> entries_;
  // The eventfd is readable, or about to be made so.
  bool signalled_ = false;
  // For the loop's thread: the costs of this turn's tasks.
  size_t spent_ = 0;
};

}  // namespace pcc::runtime
