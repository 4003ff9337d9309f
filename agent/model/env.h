// What every part of the agent may use: the settings, the time of the present turn, random numbers,
// and the log. The core has no clock; each call into it says what the time is.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <random>
#include <string>
#include <string_view>

#include "agent/model/lsp.h"
#include "agent/model/settings.h"
#include "pcc/v1/admin.pb.h"

namespace pcc {

// How many items one kind of work may take in one turn.
inline constexpr size_t kSlice = 512;

inline constexpr v1::LogLevel kDebug = v1::LOG_LEVEL_DEBUG;
inline constexpr v1::LogLevel kInfo = v1::LOG_LEVEL_INFO;
inline constexpr v1::LogLevel kWarning = v1::LOG_LEVEL_WARNING;

class EventSink {
 public:
  virtual ~EventSink() = default;
  // Spares the core from wording events that neither the log nor a watcher wants.
  virtual bool WantsEvent(v1::LogLevel level) const = 0;
  // The sink adds the time.
  virtual void Publish(v1::Event event) = 0;
};

class Env {
 public:
  Env(EventSink& sink, uint64_t seed, Time now) : sink_(sink), now_(now), random_(seed) {}

  const Settings& settings() const { return settings_; }
  // Returns the former settings.
  Settings ReplaceSettings(Settings settings) {
    return std::exchange(settings_, std::move(settings));
  }
  uint64_t Random() { return random_(); }

  Time now() const { return now_; }
  void SetTime(Time now) { now_ = now; }
  void BeginTurn(Time now) {
    now_ = now;
    wake_ = kNever;
  }
  // When the next turn is due.
  Time wake() const { return wake_; }
  void WakeAt(Time time) { wake_ = std::min(wake_, time); }
  void WakeNow() { WakeAt(now_); }
  // Whether `time` has come. If not, asks for a turn at that time.
  bool Due(Time time) {
    if (time > now_) WakeAt(time);
    return time <= now_;
  }

  bool WantsEvent(v1::LogLevel level) const { return sink_.WantsEvent(level); }
  // `pce` may be empty and `lsp` null.
  template <typename... Args>
  void Emit(v1::LogLevel level, v1::EventKind kind, std::string_view pce, const Lsp* lsp,
            fmt::format_string<Args...> text, Args&&... args) {
    if (WantsEvent(level)) {
      Publish(level, kind, pce, lsp, fmt::format(text, std::forward<Args>(args)...));
    }
  }

 private:
  void Publish(v1::LogLevel level, v1::EventKind kind, std::string_view pce, const Lsp* lsp,
               std::string text);

  EventSink& sink_;
  Settings settings_;
  Time now_;
  Time wake_ = kNever;
  std::mt19937_64 random_;
};

}  // namespace pcc
