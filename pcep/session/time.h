#pragma once

#include <chrono>

namespace pcep {

// The protocol code never reads a clock: its owner passes the time in.
using Time = std::chrono::steady_clock::time_point;
using Duration = std::chrono::steady_clock::duration;

// The deadline of a timer that is not running. Adding to it overflows.
inline constexpr Time kNever = Time::max();

}  // namespace pcep
