#include "southbound/runtime/loop.h"

#include <event2/event.h>

#include <algorithm>
#include <chrono>
#include <ctime>
#include <utility>

namespace pcc::runtime {
namespace {

pcep::Duration ThreadCpuTime() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace

Event::Event(event_base* base, int source, short flags, std::function<void()> callback)
    : callback_(std::move(callback)),
      handle_(event_new(
          base, source, flags,
          [](int, short, void* self) { static_cast<Event*>(self)->callback_(); }, this)) {}

Event::Event(event_base* base, std::function<void()> callback)
    : Event(base, -1, 0, std::move(callback)) {}

Event::~Event() { event_free(handle_); }

void Event::Add() { event_add(handle_, nullptr); }

void Event::After(pcep::Duration delay) {
  const int64_t micros = std::chrono::ceil<std::chrono::microseconds>(delay).count();
  const timeval time{.tv_sec = micros / 1'000'000, .tv_usec = micros % 1'000'000};
  event_add(handle_, &time);
}

void Event::Cancel() { event_del(handle_); }

bool Event::waiting() const {
  return event_pending(handle_, EV_TIMEOUT | EV_READ | EV_WRITE | EV_SIGNAL, nullptr) != 0;
}

Loop::Loop()
    : base_(event_base_new()),
      timer_(&events_.emplace_back(base_, [this] { armed_for_ = pcep::kNever; })) {}

Loop::~Loop() {
  events_.clear();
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
  const pcep::Duration cpu = ThreadCpuTime();
  costliest_turn_ = std::max(costliest_turn_, cpu - std::exchange(cpu_used_, cpu).value_or(cpu));
  if (deadline <= now) {
    event_base_loop(base_, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    return;
  }
  // Most messages push the deadline back. Waking once too early is cheaper than moving the timer.
  if (deadline < armed_for_) {
    armed_for_ = deadline;
    timer_->After(deadline - now);
  }
  event_base_loop(base_, EVLOOP_ONCE);
}

void Loop::OnSignal(int signal, std::function<void()> callback) {
  events_.emplace_back(base_, signal, EV_SIGNAL | EV_PERSIST, std::move(callback)).Add();
}

void Loop::Every(pcep::Duration period, std::function<void()> callback) {
  events_.emplace_back(base_, -1, EV_PERSIST, std::move(callback)).After(period);
}

}  // namespace pcc::runtime
