#include "southbound/rib/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <atomic>
#include <chrono>
#include <memory>
#include <mutex>

#include "proto/loader/loader.h"

namespace pcc::rib {
namespace {

constexpr int kLinesPerSecond = 100;

std::atomic<Level> log_threshold = Level::kInfo;

class LogWriter {
 public:
  LogWriter() {
    logger_.set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v", spdlog::pattern_time_type::utc);
    logger_.set_level(spdlog::level::debug);
  }

  void Write(Level level, std::string_view text) {
    static constexpr spdlog::level::level_enum kLevels[] = {
        spdlog::level::debug, spdlog::level::info, spdlog::level::warn, spdlog::level::err};
    const std::scoped_lock lock(mutex_);
    const auto now = std::chrono::steady_clock::now();
    if (now - window_ >= std::chrono::seconds(1)) {
      window_ = now;
      lines_ = 0;
    }
    if (level == Level::kError || log_threshold == Level::kDebug || ++lines_ < kLinesPerSecond) {
      logger_.log(kLevels[static_cast<int>(level)], loader::Printable(text));
    } else if (lines_ == kLinesPerSecond) {
      logger_.log(spdlog::level::warn, "too many log lines; dropping the rest for this second");
    }
  }

 private:
  std::mutex mutex_;
  spdlog::logger logger_{"pcc-rib", std::make_shared<spdlog::sinks::stderr_sink_st>()};
  std::chrono::steady_clock::time_point window_;
  int lines_ = 0;
};

}  // namespace

void SetLogLevel(Level level) { log_threshold = level; }

bool LogEnabled(Level level) { return level >= log_threshold; }

void WriteLog(Level level, std::string_view text) {
  static LogWriter writer;
  writer.Write(level, text);
}

}  // namespace pcc::rib
