// Reads arbitrary bytes as the BMP feeds of a speaker that keeps coming back. What the table says
// of each prefix must follow from what it said before, and once every hold is over it must be
// empty.

#include <cstdint>
#include <cstdlib>
#include <map>

#include "southbound/rib/bgp/feed.h"
#include "southbound/runtime/log.h"

namespace {

using namespace pcc::rib;

class Choices : public bgp::Routes::Listener {
 public:
  void OnChoice(const Prefix& prefix, bgp::WishId before, bgp::WishId after) override {
    if (prefix != prefix.Masked() || std::exchange(wishes[prefix], after) != before) std::abort();
    if (after == bgp::kNoWish) wishes.erase(prefix);
  }

  std::map<Prefix, bgp::WishId> wishes;
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  pcc::SetLogLevel(pcc::Level::kError);
  pcep::Reader in({data, size});
  const size_t read_size = in.Read<uint8_t>() + 1;
  const std::chrono::milliseconds pause{20 * in.Read<uint8_t>()};
  const BgpSettings settings{.restart_hold = std::chrono::seconds(5), .max_routes = 64};
  Choices choices;
  bgp::Routes routes(settings, choices);
  pcep::Time now;
  const auto pass = [&](pcep::Duration time) {
    for (now += time; routes.Work(now);) {
    }
  };

  bgp::FeedId id = 0;
  while (!in.empty()) {
    bgp::Feed feed(++id, {.size = 4}, routes);
    bool sound = true;
    while (sound && !feed.terminated() && !in.empty()) {
      sound = feed.Receive(in.Take(std::min(read_size, in.remaining())), now).has_value();
      while (sound && feed.busy()) sound = feed.Receive({}, now).has_value();
      pass(pause);
    }
    const bool refresh = feed.RefreshAt() <= now;
    feed.End(refresh ? bgp::Ending::kRefresh
             : sound ? bgp::Ending::kStopped
                     : bgp::Ending::kFault,
             now);
  }
  for (const auto& [prefix, wish] : choices.wishes) {
    if (routes.WishOf(prefix) != wish || routes.wish(wish).colors.empty()) std::abort();
  }
  pass(std::chrono::hours(1));
  if (routes.size() != 0 || !choices.wishes.empty()) std::abort();
  return 0;
}
