#pragma once

#include <cstddef>
#include <functional>
#include <list>
#include <utility>

#include "southbound/call.h"

namespace pcc::southbound {

// The answers in pages that one listener has under way. Each is made at its reader's pace, and all
// share one budget: beyond it, the one that has waited longest for its reader ends.
class Listings {
 public:
  static constexpr size_t kMaxHeldBytes = 32 << 20;
  // So many may go on whatever they hold, since one of a large table can exceed the budget.
  static constexpr size_t kAlwaysServed = 4;

  // `pager` fills an empty page and says whether more follow. It keeps up to `pager_bytes`.
  template <typename Page>
  void Start(const CallPtr& call, size_t pager_bytes, std::function<bool(Page&)> pager) {
    Add({call, pager_bytes, [pager = std::move(pager)](Call& reader) {
           Page page;
           const bool more = pager(page);
           if (page.ByteSizeLong() > 0) reader.Write(page);
           return more;
         }});
  }

 private:
  struct Listing {
    CallPtr call;
    size_t pager_bytes = 0;
    // Returns whether more follow.
    std::function<bool(Call&)> write_page;
    bool more = true;
  };
  using Place = std::list<Listing>::iterator;

  void Add(Listing listing);
  void Advance(Place listing);
  void KeepToBudget();

  // The one that was served last comes last.
  std::list<Listing> listings_;
};

}  // namespace pcc::southbound
