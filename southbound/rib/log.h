// One line an event, on standard error. Any thread may log.
#pragma once

#include <fmt/core.h>

#include <string_view>
#include <utility>

namespace pcc::rib {

enum class Level { kDebug, kInfo, kWarning, kError };

void SetLogLevel(Level level);
bool LogEnabled(Level level);
// Escapes control characters. Unless the level is debug, a flood of lines is cut short.
void WriteLog(Level level, std::string_view text);

template <typename... Args>
void Log(Level level, fmt::format_string<Args...> format, Args&&... args) {
  if (LogEnabled(level)) WriteLog(level, fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace pcc::rib
