#include "southbound/watchers.h"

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
  const auto watcher = watchers_.insert(watchers_.end(), {call, kinds, filter.pce(), filter.lsp()});
  call->WhenClientLeaves([this, watcher] { watchers_.erase(watcher); });
  call->Write(Notice(v1::EVENT_KIND_WATCHING, v1::LOG_LEVEL_INFO, "watching"));
}

void Watchers::Publish(const v1::Event& event) {
  for (Watcher& watcher : watchers_) {
    if ((watcher.kinds >> event.kind() & 1) == 0 || !event.lsp().contains(watcher.lsp) ||
        (!watcher.pce.empty() && watcher.pce != event.pce())) {
      continue;
    }
    if (watcher.lost == 0 && watcher.call->unsent() < kMaxUnsentBytes) {
      watcher.call->Write(event);
      continue;
    }
    ++lost_;
    if (watcher.lost++ > 0) continue;
    watcher.call->WhenDrained(kMaxUnsentBytes / 2, [&watcher] {
      v1::Event notice = Notice(v1::EVENT_KIND_EVENTS_LOST, v1::LOG_LEVEL_WARNING,
                                std::to_string(watcher.lost) + " events lost: reading too slowly");
      notice.set_lost(std::exchange(watcher.lost, 0));
      watcher.call->Write(notice);
    });
  }
}

}  // namespace pcc::southbound
