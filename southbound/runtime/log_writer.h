#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <thread>

#include "pcep/session/time.h"

namespace pcc::runtime {

// Writes log lines from a thread of its own, so that a full pipe holds up nobody. Lines over the
// rate or the queue's size are dropped, and a later line says how many. Any thread may call it.
class LogWriter {
 public:
  static constexpr int kBurst = 1000;
  static constexpr std::chrono::milliseconds kInterval{10};
  static constexpr size_t kMaxQueuedBytes = 1 << 20;

  // Both run on the writer's thread, which may outlive the LogWriter, and return one line's text.
  using Line = std::move_only_function<std::string()>;
  using Summary = std::function<std::string(uint64_t dropped)>;

  LogWriter(int descriptor, Summary summary);
  LogWriter(const LogWriter&) = delete;
  LogWriter& operator=(const LogWriter&) = delete;
  // Waits up to a second for the queue to empty.
  ~LogWriter();

  // Each `topic` has its own allowance, so that a flood hides no other news. A line without a topic
  // is limited only by the queue, in which it takes `bytes`.
  void Write(std::optional<int> topic, pcep::Time now, size_t bytes, Line line);
  uint64_t dropped() const;

 private:
  // Outlives the LogWriter if the thread is stuck at exit.
  struct Shared;
  static void Run(Shared& shared, int descriptor, const Summary& summary);

  std::shared_ptr<Shared> shared_;
  std::thread thread_;
};

}  // namespace pcc::runtime
