#include "southbound/rib/policy/rib.h"

#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// Policies in one slice: about what a data plane sends in one batch, and fewer while it is behind.
constexpr int kSlice = 32;
constexpr int kSliceWhileBehind = 4;
constexpr int kAnswersPerSlice = 256;
// When more policies than this need repair, all are repaired before the agent hears of any.
constexpr size_t kMassFailure = 128;

}  // namespace

std::expected<void, std::string> Rib::Configure(const Settings& settings) {
  if (prober_ == nullptr) return dataplane_.Configure(settings);
  if (auto configured = prober_->Configure(settings); !configured) return configured;
  auto configured = dataplane_.Configure(settings);
  if (configured) return configured;
  if (const auto undone = prober_->Configure(settings_); !undone) {
    Log(Level::kError, "{}", undone.error());
  }
  return configured;
}

std::expected<void, std::string> Rib::Load(Plan plan) {
  if (auto configured = Configure(plan.settings); !configured) return configured;
  for (const std::string& warning : plan.warnings) Log(Level::kWarning, "{}", warning);
  const bool new_router =
      router().SerializeAsString() != plan.settings.file.router().SerializeAsString();
  announcements_.router |= new_router;
  std::swap(settings_, plan.settings);
  Narrow();
  bindings_.Configure(settings_.file.segment_routing(), plan.reserved);
  loading_ = std::make_unique<Loading>(std::move(plan), new_router, table_, selector_);
  progress_ = Loading::Progress::kMore;
  return {};
}

std::unique_ptr<Loading> Rib::TakeFinishedLoad() {
  return progress_ == Loading::Progress::kDone && !backlog_ ? std::move(loading_) : nullptr;
}

void Rib::Narrow() {
  v1::Capabilities narrowed = settings_.file.capabilities();
  dataplane_.Narrow(narrowed);
  if (narrowed.SerializeAsString() == capabilities_.SerializeAsString()) return;
  capabilities_ = std::move(narrowed);
  announcements_.capabilities = true;
}

bool Rib::Work() {
  CollectNews();
  SetPace();
  FollowAnswers();
  selector_.CatchUp(kSlice);
  const int quota = backlog_ ? kSliceWhileBehind : kSlice;
  // Repairs after a failure go before the load.
  if (changed_.empty()) {
    ContinueLoad(quota);
  } else {
    FollowChanges(quota);
  }
  backlog_ = dataplane_.Work();
  // A data plane that answers at once is heard before the agent is told that a path is going up.
  CollectNews();
  const bool answered = !answered_.empty();
  FollowAnswers();
  const bool tried = operations_.ContinueTrials();
  return backlog_ || answered || tried || !changed_.empty() || selector_.behind() ||
         CanContinueLoad();
}

void Rib::SetPace() {
  if (changed_.empty()) repairs_in_a_row_ = 0;
  // One pass over the table at most, or a network that kept changing would silence the RIB.
  selector_.SetHurried(changed_.size() + repairs_in_a_row_ > kMassFailure &&
                       repairs_in_a_row_ < table_.policy_ids());
}

void Rib::CollectProbeNews() {
  Prober::News news = prober_->TakeNews();
  if (news.counters) announcements_.probe_counters = std::move(news.counters);
  for (const std::string& lsp : news.changed) {
    operations_.WakeTrial(lsp);
    if (const Entry* entry = table_.Find(lsp)) QueueChanged(entry->policy->id);
  }
}

void Rib::CollectNews() {
  if (prober_ != nullptr) CollectProbeNews();
  Dataplane::News news = dataplane_.TakeNews();
  if (!news.fatal.empty()) fatal_ = std::move(news.fatal);
  answered_.insert(answered_.end(), news.answered.begin(), news.answered.end());
  for (const PolicyId id : news.changed) QueueChanged(id);
  for (const Sid& sid : news.bindings) bindings_.Reconsider(sid);
  for (const PolicyId id : bindings_.TakeWoken()) QueueChanged(id);
  if (news.capabilities) {
    Narrow();
    for (PolicyId id = 0; id < table_.policy_ids(); ++id) QueueChanged(id);
  }
}

void Rib::QueueChanged(PolicyId id) {
  Policy* const policy = table_.FindPolicy(id);
  if (policy != nullptr && !std::exchange(policy->changed, true)) changed_.push_back(id);
}

void Rib::FollowAnswers() {
  for (int i = 0; i < kAnswersPerSlice && !answered_.empty(); ++i, answered_.pop_front()) {
    Policy* const policy = table_.FindPolicy(answered_.front());
    if (policy == nullptr || policy->members.empty()) continue;
    const Standing standing = dataplane_.StandingOf(policy->id);
    if (policy->awaited) {
      operations_.Resume(*policy, standing);
    } else if (policy->leader == nullptr) {
      // The path that the answer is about has left the policy.
      selector_.Select(*policy);
    } else {
      selector_.Settle(*policy, standing);
    }
  }
}

void Rib::FollowChanges(int quota) {
  for (; quota > 0 && !changed_.empty(); --quota, changed_.pop_front()) {
    Policy* const policy = table_.FindPolicy(changed_.front());
    if (policy == nullptr || !std::exchange(policy->changed, false)) continue;
    ++repairs_in_a_row_;
    if (policy->awaited) {
      operations_.Revalidate(*policy);
    } else if (policy->members.empty()) {
      selector_.Select(*policy);
    } else {
      selector_.Review(*policy);
    }
  }
}

bool Rib::CanContinueLoad() const {
  return progress_ == Loading::Progress::kMore ||
         (progress_ == Loading::Progress::kBlocked && resumed_at_step_ != operations_.resumed());
}

void Rib::ContinueLoad(int quota) {
  for (; quota > 0 && CanContinueLoad(); --quota) {
    resumed_at_step_ = operations_.resumed();
    progress_ = loading_->Step();
    if (progress_ == Loading::Progress::kDone) dataplane_.EndLoad();
  }
}

void Rib::Note(const v1::LspStatus& status) {
  Entry* entry = table_.Find(status.name());
  if (entry == nullptr) return;
  if (!status.checkpoint().empty() && !entry->route.checkpoint.empty()) {
    entry->route.checkpoint = status.checkpoint();
  }
  const Level level = status.reason().empty() ? Level::kDebug : Level::kInfo;
  if (!LogEnabled(level)) return;
  std::string text =
      status.delegated_to().empty() ? "not delegated" : "delegated to " + status.delegated_to();
  if (!status.reason().empty()) text += "; " + status.reason();
  for (const auto& metric : status.unmet()) text += "; unmet " + metric.ShortDebugString();
  for (const auto& metric : status.computed()) text += "; computed " + metric.ShortDebugString();
  Log(level, "{}: {}", status.name(), text);
}

}  // namespace pcc::rib
