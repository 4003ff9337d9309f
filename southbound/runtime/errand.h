#pragma once

#include <functional>
#include <memory>
#include <thread>

#include "southbound/runtime/mailbox.h"

namespace pcc::runtime {

// Does work that may block, such as reading a file, away from the loop; one piece at a time.
class Errand {
 public:
  using Sequel = std::move_only_function<void()>;

  explicit Errand(event_base* loop);
  Errand(const Errand&) = delete;
  Errand& operator=(const Errand&) = delete;
  // Waits up to a second for the work, and drops its sequel.
  ~Errand();

  // `work` runs on a thread that may outlive the Errand, so it owns all that it uses. What it
  // returns runs on the loop, and from then on another may be started.
  void Start(std::move_only_function<Sequel()> work);

 private:
  struct Shared;

  Mailbox mailbox_;
  std::shared_ptr<Shared> shared_;
  std::thread thread_;
};

}  // namespace pcc::runtime
