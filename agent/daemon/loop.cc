#include "agent/daemon/loop.h"

#include <event2/event.h>

#include <algorithm>
#include <chrono>
#include <utility>

namespace pcc::daemon {
namespace {

void AddWithDelay(event* handle, pcep::Duration delay) {
  const int64_t micros = std::chrono::ceil<std::chrono::microseconds>(delay).count();
  const timeval time{.tv_sec = micros / 1'000'000, .tv_usec = micros % 1'000'000};
  event_add(handle, &time);
}

}  // namespace

Loop::Loop() : base_(event_base_new()) {
  timer_ = AddSource(-1, 0, [this] { armed_for_ = pcep::kNever; });
}

Loop::~Loop() {
  for (const Source& source : sources_) event_free(source.handle);
  event_base_free(base_);
}

pcep::Time Loop::Now() {
  const pcep::Time now = std::chrono::steady_clock::now();
  turn_began_ = std::min(turn_began_, now);
  return now;
}

void Loop::Turn(pcep::Time deadline) {
  const pcep::Time now = Now();
  longest_turn_ = std::max(longest_turn_, now - std::exchange(turn_began_, pcep::kNever));
  if (deadline <= now) {
    event_base_loop(base_, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    return;
  }
  // Most messages push the deadline back. Waking once too early is cheaper than moving the timer.
  if (deadline < armed_for_) {
    armed_for_ = deadline;
    AddWithDelay(timer_, deadline - now);
  }
  event_base_loop(base_, EVLOOP_ONCE);
}

void Loop::OnSignal(int signal, std::function<void()> callback) {
  event_add(AddSource(signal, EV_SIGNAL | EV_PERSIST, std::move(callback)), nullptr);
}

void Loop::Every(pcep::Duration period, std::function<void()> callback) {
  AddWithDelay(AddSource(-1, EV_PERSIST, std::move(callback)), period);
}

event* Loop::AddSource(int signal, short flags, std::function<void()> callback) {
  Source& source = sources_.emplace_back(std::move(callback));
  source.handle = event_new(
      base_, signal, flags, [](int, short, void* self) { static_cast<Source*>(self)->callback(); },
      &source);
  return source.handle;
}

}  // namespace pcc::daemon
