#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string_view>

#include "pcc/v1/admin.pb.h"
#include "southbound/runtime/log_writer.h"

namespace pcc::daemon {

// Logs one line for each event, as text or JSON. Each pair of kind and level has its own allowance
// of lines. Any thread may call it.
class Log {
 public:
  explicit Log(int descriptor);

  void Configure(const v1::LogConfig& config);
  void SetLevel(v1::LogLevel level) { level_ = level; }
  bool Wants(v1::LogLevel level) const { return level >= level_; }

  void Write(const v1::Event& event, pcep::Time now);
  // For what goes wrong on other threads than the loop's, which watchers do not hear of.
  void Warn(std::string_view text);
  uint64_t dropped() const { return writer_.dropped(); }

 private:
  void Enqueue(int topic, const v1::Event& event, pcep::Time now);

  std::atomic<v1::LogLevel> level_ = v1::LOG_LEVEL_INFO;
  // Shared with the writer's thread.
  std::shared_ptr<std::atomic<bool>> json_ = std::make_shared<std::atomic<bool>>(false);
  runtime::LogWriter writer_;
};

}  // namespace pcc::daemon
