#include "southbound/rib/bgp/refresh.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "southbound/rib/bgp/sources.h"

namespace pcc::rib::bgp {
namespace {

constexpr std::pair<int, int> kFirstSoundFrr{10, 3};
// zebra answers well within the first of these.
constexpr std::chrono::seconds kAfterUnannounced{1};
constexpr std::chrono::seconds kAfterAnnounced{5};
// The IGP may bring the next hop much later than BGP brings the route.
constexpr std::chrono::seconds kFirstInterval{10};
constexpr int kIntervalGrowth = 3;
// A feed lasts this many times as long as it took to get its table, and until that has settled.
constexpr int kRestFactor = 20;
constexpr pcep::Duration kShortestRest = kSettleTime + std::chrono::seconds(1);
constexpr pcep::Duration kLongestRest = std::chrono::minutes(10);
constexpr std::chrono::milliseconds kQuiet{500};

}  // namespace

bool NeedsRefresh(std::string_view speaker) {
  constexpr std::string_view kFrr = "FRRouting ";
  if (!speaker.starts_with(kFrr)) return false;
  const char* const end = speaker.data() + speaker.size();
  std::pair<int, int> release;
  const char* const dot = std::from_chars(speaker.data() + kFrr.size(), end, release.first).ptr;
  if (dot != end) std::from_chars(dot + 1, end, release.second);
  return release < kFirstSoundFrr;
}

void Refresh::OnStart(pcep::Time now) {
  if (!repeated_) asked_at_ = now;
  sent_at_ = now;
  wanted_at_ = now + interval_;
  interval_ = std::min(interval_ * kIntervalGrowth, kLongestInterval);
}

void Refresh::OnWithdrawal(bool announced, pcep::Time now) {
  wanted_at_ = std::min(wanted_at_, now + (announced ? kAfterAnnounced : kAfterUnannounced));
  interval_ = kFirstInterval;
}

void Refresh::OnEnd(pcep::Time now) {
  repeated_ = true;
  asked_at_ = now;
  wanted_at_ = pcep::kNever;
}

pcep::Time Refresh::due() const {
  if (wanted_at_ == pcep::kNever) return pcep::kNever;
  const pcep::Duration rest = (sent_at_ - asked_at_) * kRestFactor;
  return std::max(wanted_at_, sent_at_ + std::clamp(rest, kShortestRest, kLongestRest));
}

pcep::Time Refresh::DueWhenQuiet(pcep::Time heard_at) const {
  const pcep::Time time = due();
  if (time == pcep::kNever) return time;
  return std::clamp<pcep::Time>(heard_at + kQuiet, time, time + kLongestInterval);
}

}  // namespace pcc::rib::bgp
