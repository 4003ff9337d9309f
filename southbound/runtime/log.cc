#include "southbound/runtime/log.h"

#include <fmt/chrono.h>
#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <chrono>

#include "pcep/wire/text.h"
#include "southbound/runtime/log_writer.h"

namespace pcc {
namespace {

using std::chrono::system_clock;

// What a queued line takes beside its text.
constexpr size_t kLineOverhead = 128;

std::atomic<Level> log_threshold = Level::kInfo;

std::string PlainLine(system_clock::time_point time, Level level, std::string_view text) {
  static constexpr const char* kWords[] = {"debug", "info", "warning", "error"};
  return fmt::format("{:%FT%T}.{:03}Z {} {}", fmt::gmtime(system_clock::to_time_t(time)),
                     time.time_since_epoch() / std::chrono::milliseconds(1) % 1000,
                     kWords[static_cast<int>(level)], pcep::Printable(text));
}

}  // namespace

void SetLogLevel(Level level) { log_threshold = level; }

bool LogEnabled(Level level) { return level >= log_threshold; }

void WriteLog(Level level, std::string text) {
  static const auto kOwner =
      std::make_shared<runtime::LogWriter>(STDERR_FILENO, [](uint64_t dropped) {
        return PlainLine(system_clock::now(), Level::kWarning,
                         fmt::format("{} log lines dropped", dropped));
      });
  // gRPC's threads may log while the process exits, after the writer has gone.
  static const auto* const kWriter = new std::weak_ptr(kOwner);
  const auto writer = kWriter->lock();
  if (!writer) return;
  std::optional<int> topic;
  if (!LogEnabled(Level::kDebug)) topic = static_cast<int>(level);
  const size_t bytes = kLineOverhead + text.size();
  writer->Write(topic, std::chrono::steady_clock::now(), bytes,
                [time = system_clock::now(), level, text = std::move(text)] {
                  return PlainLine(time, level, text);
                });
}

}  // namespace pcc
