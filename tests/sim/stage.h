// The clock, the dice and the verdict that everything in one simulation shares.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "pcep/session/time.h"

namespace pcc::sim {

using pcep::Duration;
using pcep::Time;
using std::chrono::milliseconds;
using std::chrono::seconds;

struct Violation {
  std::string invariant;
  std::string detail;
};

// How often things happened, to show that the seeds reach them.
using Coverage = std::map<std::string_view, uint64_t>;

class Stage {
 public:
  Stage(uint64_t seed, bool trace) : state_(seed), trace_(trace) {}

  // SplitMix64: the standard distributions differ between libraries, and a seed must not.
  uint64_t Random() {
    uint64_t z = state_ += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
  }
  uint32_t Below(uint64_t limit) { return Random() % limit; }
  uint32_t Between(uint32_t low, uint32_t high) { return low + Below(high - low + 1); }
  bool Percent(uint32_t chance) { return Below(100) < chance; }
  template <typename T>
  T OneOf(std::initializer_list<T> values) {
    return values.begin()[Below(values.size())];
  }
  template <typename Container>
  auto& AnyIn(Container& items) {
    return *std::next(items.begin(), Below(items.size()));
  }
  Duration UpTo(Duration limit) { return Duration(Random() % (limit.count() + 1)); }
  // Mostly short, and while there are faults sometimes longer than the agent's timeouts.
  Duration Latency() {
    const uint32_t roll = calm ? 0 : Below(100);
    return UpTo(roll < 75 ? milliseconds(3) : roll < 98 ? milliseconds(300) : milliseconds(4000));
  }
  // Makes every route, binding and group distinct.
  uint32_t Unique() { return unique_ += 16; }

  Time now() const { return now_; }
  void At(Time time, std::function<void()> action) {
    agenda_.emplace(std::max(time, now_), std::move(action));
  }
  void After(Duration delay, std::function<void()> action) { At(now_ + delay, std::move(action)); }
  // For a stream, whose deliveries must not overtake each other. `last` is its latest.
  void InOrder(Time& last, std::function<void()> action) {
    last = std::max(last, now_ + Latency());
    At(last, std::move(action));
  }
  // Stops early at a violation.
  void RunFor(Duration span) {
    const Time end = now_ + span;
    while (!violation_ && !agenda_.empty() && agenda_.begin()->first <= end) {
      const auto next = agenda_.extract(agenda_.begin());
      now_ = next.key();
      next.mapped()();
    }
    if (!violation_) now_ = end;
  }

  template <typename... Args>
  void Violate(const char* invariant, fmt::format_string<Args...> text, Args&&... args) {
    if (violation_) return;
    violation_ = {invariant, fmt::format(text, std::forward<Args>(args)...)};
    Trace("VIOLATED {}: {}", invariant, violation_->detail);
  }
  const std::optional<Violation>& violation() const { return violation_; }

  bool tracing() const { return trace_; }
  template <typename... Args>
  void Trace(fmt::format_string<Args...> text, Args&&... args) const {
    if (!trace_) return;
    fmt::print("{:9.4f} {}\n", std::chrono::duration<double>(now_.time_since_epoch()).count(),
               fmt::format(text, std::forward<Args>(args)...));
  }
  // `what` must be a literal.
  void Note(std::string_view what) { ++coverage[what]; }

  // No more faults: every model now answers promptly, and only a PCE's habit refuses anything.
  bool calm = false;
  // And all that the faults set going is over.
  bool settled = false;
  // Even in the calm, so a search for a route may never end.
  bool some_pce_stays_unhelpful = false;
  // When the agent last sent anything but the messages that open and keep a session; and the same
  // without the searches that cannot end.
  Time last_message;
  Time last_activity;
  Coverage coverage;

 private:
  uint64_t state_;
  bool trace_;
  uint32_t unique_ = 1000;
  Time now_{seconds(1)};
  // Equal times keep the order in which they were added.
  std::multimap<Time, std::function<void()>> agenda_;
  std::optional<Violation> violation_;
};

}  // namespace pcc::sim
