#include "southbound/rib/probe/fair_limiter.h"

#include <absl/hash/hash.h>

#include <algorithm>

namespace pcc::rib::probe {
namespace {

constexpr pcep::Duration kSecond = std::chrono::seconds(1);
constexpr size_t kCountersInRow = 4096;
// A counter stays within about two seconds' tokens, so a source's and its prefix's together reserve
// about half of the bucket at most.
constexpr uint32_t kTokensPerReserved = 8;

}  // namespace

bool FairLimiter::Admit(const Address& source, const Prefix& prefix, uint32_t rate,
                        pcep::Time now) {
  Age(now);
  const std::array<Counters, 2> keys = {CountersOf(absl::HashOf(source)),
                                        CountersOf(absl::HashOf(prefix))};
  int64_t recent = 0;
  for (const auto& [one, other] : keys) recent += std::min(*one, *other);

  const pcep::Duration token = kSecond / rate;
  const pcep::Time full_at = std::max(full_at_, now) + token;
  if (full_at + token * (recent / kTokensPerReserved) > now + kSecond) return false;
  full_at_ = full_at;
  for (const Counters& counters : keys) {
    for (uint32_t* counter : counters) ++*counter;
  }
  return true;
}

FairLimiter::Counters FairLimiter::CountersOf(size_t hash) {
  return {&counters_[hash % kCountersInRow],
          &counters_[kCountersInRow + hash / kCountersInRow % kCountersInRow]};
}

void FairLimiter::Age(pcep::Time now) {
  counters_.resize(2 * kCountersInRow);
  const int64_t seconds = (now - aged_at_) / kSecond;
  if (seconds <= 0) return;
  aged_at_ += seconds * kSecond;
  for (uint32_t& counter : counters_) counter >>= std::min<int64_t>(seconds, 31);
}

}  // namespace pcc::rib::probe
