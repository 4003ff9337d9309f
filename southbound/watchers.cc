#include "southbound/watchers.h"

#include <algorithm>
#include <ctime>
#include <string>
#include <utility>

namespace pcc::southbound {
namespace {

v1::Event Notice(v1::EventKind kind, v1::LogLevel level, std::string text) {
  v1::Event event;
  Stamp(event);
  event.set_kind(kind);
  event.set_level(level);
  event.set_text(std::move(text));
  return event;
}

}  // namespace

void Stamp(v1::Event& event) {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  event.mutable_time()->set_seconds(now.tv_sec);
  event.mutable_time()->set_nanos(static_cast<int32_t>(now.tv_nsec / 1000 * 1000));
}

void Watchers::Add(const CallPtr& call, const v1::WatchRequest& filter) {
  uint64_t kinds = filter.kinds().empty() ? ~uint64_t{0} : 0;
  for (const int kind : filter.kinds()) {
    if (!v1::EventKind_IsValid(kind)) {
      return call->Finish({Status::kInvalidArgument, "kinds: unknown kind of event"});
    }
    kinds |= uint64_t{1} << kind;
  }
  const auto watcher = watchers_.insert(
      watchers_.end(), {call, kinds, filter.pce(), filter.lsp(), first_ + backlog_.size()});
  call->WhenClientLeaves([this, watcher] {
    watchers_.erase(watcher);
    Trim();
  });
  call->Write(Notice(v1::EVENT_KIND_WATCHING, v1::LOG_LEVEL_INFO, "watching"));
}

bool Watchers::Watcher::Wants(const Entry& entry) const {
  return (kinds >> entry.kind & 1) != 0 && entry.lsp.contains(lsp) &&
         (pce.empty() || pce == entry.pce);
}

void Watchers::Publish(const v1::Event& event) {
  if (watchers_.empty()) return;
  backlog_.push_back({event.kind(), event.pce(), event.lsp(), event.SerializeAsString()});
  backlog_bytes_ += backlog_.back().bytes();
  for (Watcher& watcher : watchers_) {
    if (!watcher.blocked) Feed(watcher);
  }
  Trim();
}

void Watchers::Feed(Watcher& watcher) {
  if (watcher.lost > 0) {
    v1::Event notice = Notice(v1::EVENT_KIND_EVENTS_LOST, v1::LOG_LEVEL_WARNING,
                              std::to_string(watcher.lost) + " events lost: reading too slowly");
    notice.set_lost(std::exchange(watcher.lost, 0));
    watcher.call->Write(notice);
  }
  for (; watcher.next < first_ + backlog_.size(); ++watcher.next) {
    const Entry& entry = backlog_[watcher.next - first_];
    if (!watcher.Wants(entry)) continue;
    if (watcher.call->unsent() >= kMaxUnsentBytes) {
      watcher.blocked = true;
      return watcher.call->WhenDrained(kMaxUnsentBytes / 2, [this, &watcher] {
        watcher.blocked = false;
        Feed(watcher);
        Trim();
      });
    }
    watcher.call->WriteEncoded(entry.encoded);
  }
}

void Watchers::Trim() {
  uint64_t needed = first_ + backlog_.size();
  for (const Watcher& watcher : watchers_) needed = std::min(needed, watcher.next);
  for (; first_ < needed || backlog_bytes_ > kMaxBacklogBytes; ++first_) {
    const Entry& oldest = backlog_.front();
    for (Watcher& watcher : watchers_) {
      if (watcher.next != first_) continue;
      ++watcher.next;
      if (!watcher.Wants(oldest)) continue;
      ++watcher.lost;
      ++lost_;
    }
    backlog_bytes_ -= oldest.bytes();
    backlog_.pop_front();
  }
}

}  // namespace pcc::southbound
