#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <thread>

#include "pcc/v1/admin.pb.h"
#include "pcep/session/time.h"

namespace pcc::daemon {

// Writes one line for each event from a thread of its own, so that a full pipe holds up nobody.
// Lines over the rate or the queue's size are dropped, and a later line says how many. Any thread
// may call it.
class Log {
 public:
  // Each pair of kind and level has its own allowance, so that a flood hides no other news.
  static constexpr int kBurst = 1000;
  static constexpr std::chrono::milliseconds kInterval{10};
  static constexpr size_t kMaxQueuedBytes = 1 << 20;

  explicit Log(int descriptor);
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  // Waits up to a second for the queue to empty.
  ~Log();

  void Configure(const v1::LogConfig& config);
  void SetLevel(v1::LogLevel level) { level_ = level; }
  bool Wants(v1::LogLevel level) const { return level >= level_; }

  void Write(const v1::Event& event, pcep::Time now);
  uint64_t dropped() const;

 private:
  // Outlives the Log if the writer is stuck at exit.
  struct Shared;
  static void RunWriter(Shared& shared, int descriptor);

  std::atomic<v1::LogLevel> level_ = v1::LOG_LEVEL_INFO;
  std::shared_ptr<Shared> shared_;
  std::thread writer_;
};

}  // namespace pcc::daemon
