#include "agent/daemon/log.h"

#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <string_view>
#include <utility>

#include "agent/daemon/message_text.h"
#include "southbound/watchers.h"

namespace pcc::daemon {
namespace {

constexpr std::chrono::seconds kSummaryDelay{1};
constexpr std::chrono::seconds kExitWait{1};

size_t QueuedSize(const v1::Event& event) { return sizeof event + event.ByteSizeLong(); }

void WriteFully(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(descriptor, text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(written);
    } else if (errno == EAGAIN) {
      pollfd writable{.fd = descriptor, .events = POLLOUT};
      poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      return;
    }
  }
}

v1::Event DroppedLines(uint64_t count) {
  v1::Event event;
  southbound::Stamp(event);
  event.set_kind(v1::EVENT_KIND_EVENTS_LOST);
  event.set_level(v1::LOG_LEVEL_WARNING);
  event.set_lost(count);
  event.set_text(std::to_string(count) + " log lines dropped");
  return event;
}

}  // namespace

struct Log::Shared {
  std::mutex mutex;
  std::condition_variable changed;
  std::deque<v1::Event> queue;
  size_t queued_bytes = 0;
  // When each allowance will be whole again.
  std::map<std::pair<int, int>, pcep::Time> refilled;
  uint64_t dropped = 0;
  uint64_t dropped_and_told = 0;
  bool json = false;
  bool stopping = false;
  bool stopped = false;
};

Log::Log(int descriptor)
    : shared_(std::make_shared<Shared>()),
      writer_([shared = shared_, descriptor] { RunWriter(*shared, descriptor); }) {
  pthread_setname_np(writer_.native_handle(), "log");
}

Log::~Log() {
  std::unique_lock lock(shared_->mutex);
  shared_->stopping = true;
  shared_->changed.notify_all();
  const bool stopped =
      shared_->changed.wait_for(lock, kExitWait, [this] { return shared_->stopped; });
  lock.unlock();
  stopped ? writer_.join() : writer_.detach();
}

void Log::Configure(const v1::LogConfig& config) {
  level_ = config.level() == v1::LOG_LEVEL_UNSPECIFIED ? v1::LOG_LEVEL_INFO : config.level();
  const std::lock_guard lock(shared_->mutex);
  shared_->json = config.format() == v1::LOG_FORMAT_JSON;
}

void Log::Write(const v1::Event& event, pcep::Time now) {
  if (!Wants(event.level())) return;
  Shared& shared = *shared_;
  const std::lock_guard lock(shared.mutex);
  pcep::Time& refilled =
      shared.refilled.try_emplace({event.kind(), event.level()}, now).first->second;
  const pcep::Time next = std::max(refilled, now) + kInterval;
  if (next > now + kBurst * kInterval || shared.queued_bytes >= kMaxQueuedBytes) {
    if (shared.dropped++ == shared.dropped_and_told) shared.changed.notify_all();
    return;
  }
  refilled = next;
  shared.queued_bytes += QueuedSize(event);
  shared.queue.push_back(event);
  shared.changed.notify_all();
}

uint64_t Log::dropped() const {
  const std::lock_guard lock(shared_->mutex);
  return shared_->dropped;
}

void Log::RunWriter(Shared& shared, int descriptor) {
  std::unique_lock lock(shared.mutex);
  pcep::Time summary_due = pcep::kNever;
  for (;;) {
    const pcep::Time now = std::chrono::steady_clock::now();
    const uint64_t unreported = shared.dropped - shared.dropped_and_told;
    if (unreported > 0 && summary_due == pcep::kNever) summary_due = now + kSummaryDelay;

    v1::Event event;
    if (unreported > 0 && (now >= summary_due || (shared.stopping && shared.queue.empty()))) {
      event = DroppedLines(unreported);
      shared.dropped_and_told = shared.dropped;
      summary_due = pcep::kNever;
    } else if (!shared.queue.empty()) {
      event = std::move(shared.queue.front());
      shared.queue.pop_front();
      shared.queued_bytes -= QueuedSize(event);
    } else if (shared.stopping) {
      break;
    } else if (unreported > 0) {
      shared.changed.wait_until(lock, summary_due);
      continue;
    } else {
      shared.changed.wait(lock);
      continue;
    }
    const bool json = shared.json;
    lock.unlock();
    WriteFully(descriptor, (json ? ToJson(event) : EventLine(event)) + '\n');
    lock.lock();
  }
  shared.stopped = true;
  shared.changed.notify_all();
}

}  // namespace pcc::daemon
