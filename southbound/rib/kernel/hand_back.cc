#include "southbound/rib/kernel/hand_back.h"

#include <linux/rtnetlink.h>

namespace pcc::rib {
namespace {

constexpr std::chrono::seconds kLinger{1};
// zebra reads the top byte of a kernel route's metric as its distance, and tells routes apart by
// the other three.
constexpr uint32_t kLastDistance = 0xFFU << 24;

}  // namespace

void HandBack::OnNexthop(const KernelNexthop& nexthop) {
  beside_zebra_ |= nexthop.protocol == RTPROT_ZEBRA;
}

bool HandBack::IsNeeded(const Target& target) const {
  return beside_zebra_ && std::holds_alternative<Prefix>(target) && marks_.metric < kLastDistance;
}

std::array<Request, 2> HandBack::Notice(const Target& target) const {
  const Place last{marks_.protocol, marks_.table, marks_.metric | kLastDistance};
  return {PutRoute(target, RouteKind::kSteered, last, {}, false), DeleteRoute(target, last)};
}

void HandBack::Linger(const Target& target) {
  lingering_.emplace_back(std::chrono::steady_clock::now() + kLinger, target);
  if (!wake_.waiting()) wake_.After(kLinger);
}

void HandBack::TakeDue(std::deque<Target>& due) {
  if (idle()) return;
  const pcep::Time now = std::chrono::steady_clock::now();
  for (; !idle() && lingering_.front().first <= now; lingering_.pop_front()) {
    due.push_back(lingering_.front().second);
  }
  if (!idle() && !wake_.waiting()) wake_.After(lingering_.front().first - now);
}

void HandBack::TakeAll(std::deque<Target>& due) {
  for (const auto& [deadline, target] : std::exchange(lingering_, {})) due.push_back(target);
}

}  // namespace pcc::rib
