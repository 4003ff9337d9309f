#pragma once

#include <cstddef>
#include <cstdint>
#include <list>

#include "pcc/v1/admin.pb.h"
#include "southbound/call.h"

namespace pcc::southbound {

// The clients of Admin.Watch. One that falls behind loses events and delays nobody.
class Watchers {
 public:
  static constexpr size_t kMaxUnsentBytes = 4 << 20;

  void Add(const CallPtr& call, const v1::WatchRequest& filter);
  void Publish(const v1::Event& event);

  bool empty() const { return watchers_.empty(); }
  size_t size() const { return watchers_.size(); }
  uint64_t lost() const { return lost_; }

 private:
  struct Watcher {
    CallPtr call;
    // A bit for each EventKind.
    uint64_t kinds = 0;
    std::string pce;
    std::string lsp;
    uint64_t lost = 0;
  };

  std::list<Watcher> watchers_;
  uint64_t lost_ = 0;
};

// Sets the event's time to the present.
void Stamp(v1::Event& event);

}  // namespace pcc::southbound
