// What every part of the load generator shares.
#pragma once

#include <fmt/format.h>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>
#include <vector>

namespace bench {

using Clock = std::chrono::steady_clock;
using Figures = std::map<std::string, double>;

// A wrong or missing answer makes the figures worthless, so it ends the program.
template <typename... T>
[[noreturn]] void Fail(fmt::format_string<T...> format, T&&... arguments) {
  fmt::print(stderr, "{}\n", fmt::format(format, std::forward<T>(arguments)...));
  std::_Exit(1);
}

inline double Seconds(Clock::duration time) { return std::chrono::duration<double>(time).count(); }

// Round trips, in seconds.
class Samples {
 public:
  void Add(Clock::duration time) { seconds_.push_back(Seconds(time)); }
  // "median", "p99" and "max", by nearest rank. Empty if there is no sample.
  Figures Summarize();

 private:
  std::vector<double> seconds_;
};

// Policy number i has the endpoint kFirstEndpoint + i, and the labels kSharedLabels and
// OwnLabel(i). driver/policies.py writes the same into the PCCs' configuration.
inline constexpr uint32_t kHeadend = 0x7F000001;
inline constexpr uint32_t kFirstEndpoint = 0x0A000001;
inline constexpr uint32_t kMaxPolicies = 1 << 21;
inline constexpr uint32_t kSharedLabels[] = {16001, 16002};
constexpr uint32_t OwnLabel(uint32_t number) { return 100'000 + number % 900'000; }
// Differs from the last, so that no update can be skipped as a repeat.
constexpr uint32_t NextLabel(uint32_t label) { return OwnLabel(label - OwnLabel(0) + 1); }
inline std::string PolicyName(uint32_t number) { return fmt::format("P{:07}", number); }

}  // namespace bench
