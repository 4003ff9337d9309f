#include "southbound/runtime/errand.h"

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <utility>

namespace pcc::runtime {

struct Errand::Shared {
  std::mutex mutex;
  std::condition_variable changed;
  // Null once the Errand has gone.
  Mailbox* mailbox = nullptr;
  bool working = false;
};

Errand::Errand(event_base* loop) : mailbox_(loop), shared_(std::make_shared<Shared>()) {
  shared_->mailbox = &mailbox_;
}

Errand::~Errand() {
  if (!thread_.joinable()) return;
  std::unique_lock lock(shared_->mutex);
  shared_->mailbox = nullptr;
  const bool ended = shared_->changed.wait_for(lock, std::chrono::seconds(1),
                                               [this] { return !shared_->working; });
  lock.unlock();
  ended ? thread_.join() : thread_.detach();
}

void Errand::Start(std::move_only_function<Sequel()> work) {
  if (thread_.joinable()) thread_.join();
  shared_->working = true;
  thread_ = std::thread([shared = shared_, work = std::move(work)]() mutable {
    Sequel sequel = work();
    const std::lock_guard lock(shared->mutex);
    if (shared->mailbox != nullptr) shared->mailbox->Post(1, std::move(sequel));
    shared->working = false;
    shared->changed.notify_all();
  });
}

}  // namespace pcc::runtime
