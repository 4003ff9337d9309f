#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <list>
#include <string>

#include "pcc/v1/admin.pb.h"
#include "southbound/call.h"

namespace pcc::southbound {

// The clients of Admin.Watch. An event is encoded once, and waits in one backlog for all who are
// not ready for it. A watcher that falls behind the backlog loses events and delays nobody.
class Watchers {
 public:
  static constexpr size_t kMaxBacklogBytes = 4 << 20;
  // What each watcher's call is given ahead of its reader.
  static constexpr size_t kMaxUnsentBytes = 64 << 10;

  void Add(const CallPtr& call, const v1::WatchRequest& filter);
  void Publish(const v1::Event& event);

  bool empty() const { return watchers_.empty(); }
  size_t size() const { return watchers_.size(); }
  uint64_t lost() const { return lost_; }

 private:
  struct Entry {
    v1::EventKind kind;
    std::string pce;
    std::string lsp;
    std::string encoded;

    size_t bytes() const { return sizeof *this + pce.size() + lsp.size() + encoded.size(); }
  };

  struct Watcher {
    CallPtr call;
    // A bit for each EventKind.
    uint64_t kinds = 0;
    std::string pce;
    std::string lsp;
    // The number of the next event to offer it.
    uint64_t next = 0;
    uint64_t lost = 0;
    // It waits for its call to drain.
    bool blocked = false;

    bool Wants(const Entry& entry) const;
  };

  void Feed(Watcher& watcher);
  // Drops the events that all have had, and the oldest of the rest if they are too many.
  void Trim();

  std::list<Watcher> watchers_;
  std::deque<Entry> backlog_;
  // The number of the backlog's first event.
  uint64_t first_ = 0;
  size_t backlog_bytes_ = 0;
  uint64_t lost_ = 0;
};

// Sets the event's time to the present.
void Stamp(v1::Event& event);

}  // namespace pcc::southbound
