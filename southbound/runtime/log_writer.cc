#include "southbound/runtime/log_writer.h"

#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <condition_variable>
#include <csignal>
#include <deque>
#include <map>
#include <mutex>
#include <string_view>
#include <utility>

namespace pcc::runtime {
namespace {

constexpr std::chrono::seconds kSummaryDelay{1};
constexpr std::chrono::seconds kExitWait{1};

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

}  // namespace

struct LogWriter::Shared {
  std::mutex mutex;
  std::condition_variable changed;
  // Each line with its size.
  std::deque<std::pair<Line, size_t>> queue;
  size_t queued_bytes = 0;
  // When each allowance will be whole again.
  std::map<int, pcep::Time> refilled;
  uint64_t dropped = 0;
  uint64_t dropped_and_told = 0;
  bool stopping = false;
  bool stopped = false;
};

LogWriter::LogWriter(int descriptor, Summary summary) : shared_(std::make_shared<Shared>()) {
  // The thread inherits this mask, and so leaves every signal to the loop.
  sigset_t all;
  sigset_t former;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &former);
  thread_ = std::thread([shared = shared_, descriptor, summary = std::move(summary)] {
    Run(*shared, descriptor, summary);
  });
  pthread_sigmask(SIG_SETMASK, &former, nullptr);
  pthread_setname_np(thread_.native_handle(), "log");
}

LogWriter::~LogWriter() {
  std::unique_lock lock(shared_->mutex);
  shared_->stopping = true;
  shared_->changed.notify_all();
  const bool stopped =
      shared_->changed.wait_for(lock, kExitWait, [this] { return shared_->stopped; });
  lock.unlock();
  stopped ? thread_.join() : thread_.detach();
}

void LogWriter::Write(std::optional<int> topic, pcep::Time now, size_t bytes, Line line) {
  Shared& shared = *shared_;
  const std::lock_guard lock(shared.mutex);
  pcep::Time unlimited = now;
  pcep::Time& refilled = topic ? shared.refilled.try_emplace(*topic, now).first->second : unlimited;
  const pcep::Time next = std::max(refilled, now) + kInterval;
  if (next > now + kBurst * kInterval || shared.queued_bytes >= kMaxQueuedBytes) {
    if (shared.dropped++ == shared.dropped_and_told) shared.changed.notify_all();
    return;
  }
  refilled = next;
  shared.queued_bytes += bytes;
  shared.queue.emplace_back(std::move(line), bytes);
  shared.changed.notify_all();
}

uint64_t LogWriter::dropped() const {
  const std::lock_guard lock(shared_->mutex);
  return shared_->dropped;
}

void LogWriter::Run(Shared& shared, int descriptor, const Summary& summary) {
  std::unique_lock lock(shared.mutex);
  pcep::Time summary_due = pcep::kNever;
  for (;;) {
    const pcep::Time now = std::chrono::steady_clock::now();
    const uint64_t unreported = shared.dropped - shared.dropped_and_told;
    if (unreported > 0 && summary_due == pcep::kNever) summary_due = now + kSummaryDelay;

    Line line;
    if (unreported > 0 && (now >= summary_due || (shared.stopping && shared.queue.empty()))) {
      line = [&] { return summary(unreported); };
      shared.dropped_and_told = shared.dropped;
      summary_due = pcep::kNever;
    } else if (!shared.queue.empty()) {
      line = std::move(shared.queue.front().first);
      shared.queued_bytes -= shared.queue.front().second;
      shared.queue.pop_front();
    } else if (shared.stopping) {
      break;
    } else if (unreported > 0) {
      shared.changed.wait_until(lock, summary_due);
      continue;
    } else {
      shared.changed.wait(lock);
      continue;
    }
    lock.unlock();
    WriteFully(descriptor, line() + '\n');
    lock.lock();
  }
  shared.stopped = true;
  shared.changed.notify_all();
}

}  // namespace pcc::runtime
