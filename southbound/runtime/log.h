// A plain log on standard error: one line an event, with its time and level. Any thread may log.
#pragma once

#include <fmt/format.h>

#include <string>
#include <utility>

namespace pcc {

enum class Level { kDebug, kInfo, kWarning, kError };

void SetLogLevel(Level level);
bool LogEnabled(Level level);
// Escapes control characters, and never waits for the reader. Unless the level is debug, a flood of
// lines is cut short.
void WriteLog(Level level, std::string text);

template <typename... Args>
void Log(Level level, fmt::format_string<Args...> format, Args&&... args) {
  if (LogEnabled(level)) WriteLog(level, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace pcc
