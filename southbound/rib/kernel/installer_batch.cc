// One batch of requests, and what follows from the kernel's answers.
#include <fmt/format.h>

#include <cerrno>

#include "southbound/rib/kernel/installer.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// The kernel holds the routing lock for each request, and this thread for the whole batch.
constexpr size_t kBatchRequests = 128;
constexpr size_t kBatchBytes = 64 << 10;
constexpr size_t kRoutesPerTurn = 32;

}  // namespace

bool Installer::Work() {
  std::vector<PolicyId> finished;
  hand_back_.TakeDue(unwanted_);
  AddDeletions();
  AddRepairs();
  AddPolicies(finished);
  while (!batch_.empty()) SendBatch();
  for (const PolicyId policy : finished) {
    Standing& standing = policies_[policy].standing;
    if (standing.kind != Standing::kPending || policies_[policy].outdated) continue;
    standing = {};
    listener_.OnAnswer(policy, 0);
  }
  if (!loading_ && turns_.empty() && unwanted_.empty()) unwanted_.swap(parked_);
  return !turns_.empty() || !repairs_.empty() || !unwanted_.empty();
}

bool Installer::HasRoom() const {
  return batch_.size() < kBatchRequests && batch_bytes_ < kBatchBytes;
}

void Installer::Add(Request request, Step step) {
  batch_bytes_ += request.bytes().size();
  batch_.push_back(std::move(request));
  steps_.push_back(step);
}

void Installer::AddDeletions() {
  for (size_t i = 0; i < kBatchRequests && batch_.size() < kBatchRequests / 2 && !unwanted_.empty();
       ++i, unwanted_.pop_front()) {
    auto* const found = routes_.Find(unwanted_.front());
    if (found == nullptr || found->second.owner != kNobody) continue;
    const auto [target, route] = *found;
    if (route.present && route.may_linger && hand_back_.IsNeeded(target)) {
      found->second.may_linger = false;
      AddNotice(target);
      hand_back_.Linger(target);
      continue;
    }
    routes_.For(target).erase(target);
    // The kernel would delete another program's route for a label just as well.
    const Label* label = std::get_if<Label>(&target);
    if (!route.present || (label != nullptr && mirror_.LegsOf(*label) != nullptr)) continue;
    Add(DeleteRoute(target, marks_.PlaceFor(route.from_pce)), {Step::kDelete, target});
    listener_.OnWithdrawn(target);
  }
}

void Installer::AddNotice(const Target& target) {
  for (Request& request : hand_back_.Notice(target)) Add(std::move(request), {Step::kIgnored});
}

void Installer::AddRepairs() {
  for (size_t i = 0; i < kRoutesPerTurn && HasRoom() && !repairs_.empty();
       ++i, repairs_.pop_front()) {
    auto* const found = routes_.Find(repairs_.front());
    if (found == nullptr || found->second.owner == kNobody) continue;
    const Installed& installed = policies_[found->second.owner];
    const Label* label = std::get_if<Label>(&repairs_.front());
    // In each of these cases the RIB is about to give the policy another layout.
    if (installed.standing.failed() || (label != nullptr && mirror_.LegsOf(*label) != nullptr) ||
        !LinksAreUp(installed.layout)) {
      continue;
    }
    AddPut(found->second.owner, repairs_.front());
  }
}

void Installer::AddPolicies(std::vector<PolicyId>& finished) {
  for (size_t turn = 0; turn < kBatchRequests && HasRoom() && !turns_.empty(); ++turn) {
    const PolicyId policy = turns_.front();
    turns_.pop_front();
    Installed& installed = policies_[policy];
    const size_t size = installed.standing.kind == Standing::kPending ? installed.layout.size() : 0;
    for (size_t i = 0; i < kRoutesPerTurn && HasRoom() && installed.next < size; ++i) {
      AddPut(policy, installed.layout[installed.next++]);
    }
    installed.queued = installed.next < size;
    if (installed.queued) {
      turns_.push_back(policy);
    } else {
      finished.push_back(policy);
    }
  }
}

// A `forced` request repeats one that found a route in its way. The obstacle may be a route of ours
// that was thought to be gone, so any route of ours is removed first.
void Installer::AddPut(PolicyId policy, const Target& target, bool forced) {
  const Layout& layout = policies_[policy].layout;
  OwnRoute& route = routes_.For(target)[target];
  if (route.owner != policy) route.contender = std::exchange(route.owner, policy);
  // The agent may yet send again the path that an inherited route follows.
  if (route.inherited && route.from_pce && !layout.from_pce) return;

  bool replace = route.present;
  if (const Label* label = std::get_if<Label>(&target)) {
    replace = (replace || forced) && mirror_.LegsOf(*label) == nullptr;
  } else if (forced || route.rival_behind) {
    replace = replace && !route.rival_behind;
    for (const bool from_pce : {false, true}) {
      Add(DeleteRoute(target, marks_.PlaceFor(from_pce)), {Step::kIgnored});
    }
  }
  Request request = layout.Route(target, marks_.PlaceFor(layout.from_pce), replace);
  // Without this flag an IPv4 route goes ahead of its rival. An IPv6 route cannot.
  if (route.rival_behind && !std::get<Prefix>(target).address.ipv6()) {
    request.message()->nlmsg_flags &= ~NLM_F_EXCL;
  }
  Add(std::move(request), {forced ? Step::kForcedPut : Step::kPut, target, policy, route});
  route.present = true;
  route.from_pce = layout.from_pce;
  route.inherited = false;
}

void Installer::SendBatch() {
  const Netlink::Failures failures = netlink_.Send(batch_);
  const std::vector<Step> steps = std::exchange(steps_, {});
  batch_.clear();
  batch_bytes_ = 0;
  for (const auto& [index, error] : failures) {
    const Step& step = steps[index];
    if (step.kind == Step::kPut || step.kind == Step::kForcedPut)
      routes_.For(step.target)[step.target] = step.before;
  }
  // A forced request must know of a label that another program has just taken.
  if (!failures.empty()) mirror_.CatchUp();
  for (const auto& [index, error] : failures) FollowFailure(steps[index], error);
}

void Installer::FollowFailure(const Step& step, const KernelError& error) {
  if (step.kind == Step::kIgnored) return;
  if (step.kind == Step::kDelete) {
    if (error.number != ESRCH && error.number != ENOENT) {
      Log(Level::kError, "cannot delete the route for {}: {}", Describe(step.target), error.text);
    } else if (hand_back_.IsNeeded(step.target)) {
      // The kernel has dropped the route, and may have told nobody.
      AddNotice(step.target);
    }
    return;
  }
  Standing& standing = policies_[step.policy].standing;
  if (standing.failed()) return;
  const bool taken = error.number == EEXIST;
  if (taken && step.kind == Step::kPut) return AddPut(step.policy, step.target, true);
  if (taken) blocked_[step.target] = step.policy;
  // RFC 9256 section 6.2: a binding SID that is not available leaves the path valid.
  if (taken && IsTaken(step.target) && policies_[step.policy].layout.Binds(step.target)) {
    policies_[step.policy].outdated = true;
    return listener_.OnOutdated(step.policy);
  }
  const bool link_failed = error.number == ENETDOWN || error.number == ENODEV;
  standing = {link_failed ? Standing::kDown : Standing::kRefused,
              fmt::format("the kernel refused the route for {}: {}{}", Describe(step.target),
                          error.text, taken ? " (another program has that route)" : "")};
  listener_.OnAnswer(step.policy, error.number);
}

}  // namespace pcc::rib
