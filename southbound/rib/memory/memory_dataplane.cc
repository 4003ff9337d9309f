#include "southbound/rib/memory/memory_dataplane.h"

#include <algorithm>
#include <limits>

#include "southbound/runtime/log.h"

namespace pcc::rib {

std::expected<void, std::string> MemoryDataplane::Configure(const Settings& settings) {
  if (settings.file.capabilities().rsvp_te()) {
    Log(Level::kWarning, "the memory data plane only simulates RSVP-TE signalling");
  }
  // Loading the file has shown that each of these segments has a value.
  const auto value = [&](const v1::Segment& segment) { return *settings.sids.ValueOf(segment); };
  unreachable_.clear();
  segment_delays_.clear();
  list_delays_.clear();
  for (const auto& segment : settings.file.memory().unreachable()) {
    unreachable_.insert(value(segment));
  }
  for (const auto& delay : settings.file.memory().delays()) {
    if (delay.has_segment()) {
      segment_delays_[value(delay.segment())] = delay.delay_us();
      continue;
    }
    std::vector<Sid> list(delay.segments_size());
    std::ranges::transform(delay.segments(), list.begin(), value);
    list_delays_[list] = delay.delay_us();
  }
  return {};
}

Standing MemoryDataplane::Reach(PolicyRef /*policy*/, const Sid& sid) {
  if (unreachable_.empty() || !unreachable_.contains(sid)) return {};
  return {Standing::kDown, ToString(sid) + " is unreachable"};
}

std::optional<float> MemoryDataplane::Delay(std::span<const Sid> sids) const {
  if (!list_delays_.empty()) {
    const auto found = list_delays_.find(std::vector<Sid>(sids.begin(), sids.end()));
    if (found != list_delays_.end()) return found->second;
  }
  if (segment_delays_.empty()) return std::nullopt;
  std::optional<float> sum;
  for (const Sid& sid : sids) {
    const auto found = segment_delays_.find(sid);
    if (found == segment_delays_.end()) continue;
    sum = std::min(sum.value_or(0) + found->second, std::numeric_limits<float>::max());
  }
  return sum;
}

}  // namespace pcc::rib
