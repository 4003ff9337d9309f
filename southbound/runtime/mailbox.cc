#include "southbound/runtime/mailbox.h"

#include <event2/event.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <utility>

namespace pcc::runtime {

Mailbox::Mailbox(event_base* loop) : wakeup_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!usable()) return;
  event_ = event_new(
      loop, wakeup_, EV_READ | EV_PERSIST,
      [](int, short, void* self) { static_cast<Mailbox*>(self)->RunTurn(); }, this);
  event_add(event_, nullptr);
}

Mailbox::~Mailbox() {
  if (!usable()) return;
  event_free(event_);
  close(wakeup_);
}

void Mailbox::Post(size_t cost, std::move_only_function<void()> task) {
  {
    const std::lock_guard lock(mutex_);
    entries_.push_back({cost, std::move(task)});
    if (std::exchange(signalled_, true)) return;
  }
  eventfd_write(wakeup_, 1);
}

void Mailbox::ContinueWith(std::move_only_function<void()> task) {
  spent_ = kTurnBudget;
  const std::lock_guard lock(mutex_);
  entries_.push_front({kTurnBudget, std::move(task)});
}

void Mailbox::Flush() {
  while (RunTurn()) {
  }
}

// The eventfd stays readable while tasks remain, so the loop serves its sockets and comes back.
bool Mailbox::RunTurn() {
  for (spent_ = 0;;) {
    std::unique_lock lock(mutex_);
    if (entries_.empty()) {
      eventfd_t count = 0;
      eventfd_read(wakeup_, &count);
      signalled_ = false;
      return false;
    }
    if (spent_ >= kTurnBudget) return true;
    Entry entry = std::move(entries_.front());
    entries_.pop_front();
    lock.unlock();
    spent_ += entry.cost;
    entry.task();
  }
}

}  // namespace pcc::runtime
