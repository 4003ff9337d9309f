#include "southbound/rib/policy/session.h"

#include "southbound/rib/policy/wire.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// Well within the agent's limits of 4096 entries and 4 MiB, even with one more large LSP.
constexpr int kChangesPerSnapshotBatch = 500;
constexpr size_t kBatchBytes = 1 << 20;
// A result waits behind the changes that are on their way, so after the snapshot few may be.
constexpr int kChangesPerBatch = 100;
constexpr uint64_t kBatchesOnTheirWay = 2;
constexpr int kOperationsPerSlice = 64;

}  // namespace

void Session::Start() {
  ready_.clear();
  received_ = nullptr;
  rib_.AbandonOperations();
  rib_.TakeAnnouncements();
  welcomed_ = false;
  acknowledged_.reset();
  in_snapshot_ = true;
  v1::Hello hello;
  hello.set_client_name(client_name_);
  *hello.mutable_router() = rib_.router();
  *hello.mutable_capabilities() = rib_.capabilities();
  const Attractor* const attractor = rib_.selector().attractor();
  recalls_ = attractor != nullptr && attractor->would_recall();
  if (recalls_) hello.set_recall_suffix(std::string(kOnDemandSuffix));
  Queue(v1::RibMessage::kHelloFieldNumber, hello.SerializeAsString());
  rib_.table().QueueSnapshot();
}

bool Session::Receive(std::string_view bytes) {
  arena_.emplace(arena_block_.data(), arena_block_.size());
  auto& message = *google::protobuf::Arena::CreateMessage<v1::AgentMessage>(&*arena_);
  if (!message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return false;
  if (message.has_operations()) {
    received_ = message.mutable_operations();
    next_operation_ = 0;
    blocked_at_.reset();
  } else if (message.has_ack()) {
    acknowledged_ = message.ack().batch();
  } else if (message.has_welcome()) {
    welcomed_ = true;
    for (const std::string& name : message.welcome().recalled()) {
      if (recalls_) rib_.selector().attractor()->Recall(name);
    }
    Log(Level::kInfo, "connected to the agent, version {}", message.welcome().agent_version());
  }
  for (const v1::LspStatus& status : message.statuses().statuses()) rib_.Note(status);
  for (const v1::Rejection& rejection : message.ack().rejections()) {
    Log(Level::kWarning, "the agent rejected {}: {}: {}", rejection.name(), rejection.field(),
        rejection.reason());
  }
  return true;
}

std::optional<std::string> Session::Next() {
  if (ready_.empty()) QueueNews();
  if (ready_.empty() && !AwaitsRecall() && std::exchange(in_snapshot_, false)) {
    Queue(v1::RibMessage::kSnapshotEndFieldNumber, {});
  }
  if (ready_.empty()) return std::nullopt;
  std::string message = std::move(ready_.front());
  ready_.pop_front();
  return message;
}

bool Session::AwaitsRecall() const {
  return recalls_ && (!welcomed_ || rib_.selector().attractor()->recalling());
}

bool Session::Work() {
  if (CanApply()) ApplyOperations();
  const bool more = rib_.Work();
  return more || CanApply();
}

bool Session::CanApply() const {
  return received_ != nullptr && blocked_at_ != rib_.operations().resumed();
}

void Session::ApplyOperations() {
  const int end = std::min(next_operation_ + kOperationsPerSlice, received_->operations_size());
  for (; next_operation_ < end; ++next_operation_) {
    if (rib_.operations().Apply(*received_->mutable_operations(next_operation_))) continue;
    blocked_at_ = rib_.operations().resumed();
    return;
  }
  if (next_operation_ == received_->operations_size()) received_ = nullptr;
}

// A result says how its LSP was and a put how it is now, so results go before puts.
void Session::QueueNews() {
  const Rib::Announcements announcements = rib_.TakeAnnouncements();
  if (announcements.capabilities) {
    Queue(v1::RibMessage::kCapabilitiesFieldNumber, rib_.capabilities().SerializeAsString());
  }
  if (announcements.router) {
    Queue(v1::RibMessage::kRouterFieldNumber, rib_.router().SerializeAsString());
  }
  if (const auto& counters = announcements.probe_counters) {
    Queue(v1::RibMessage::kProbeCountersFieldNumber, counters->SerializeAsString());
  }
  while (const auto results = rib_.operations().TakeResults()) {
    Queue(v1::RibMessage::kResultsFieldNumber, *results);
  }
  QueueChanges();
}

bool Session::HoldsChanges() const {
  if (in_snapshot_) return false;
  // After a mass failure the agent's work on the changes would take time from the repairs.
  if (rib_.selector().behind()) return true;
  // No Ack can be read while operations wait for the data plane.
  return !receiving() && acknowledged_ && batches_ - *acknowledged_ >= kBatchesOnTheirWay;
}

void Session::QueueChanges() {
  Table& table = rib_.table();
  if (!table.has_news() || HoldsChanges()) return;
  const int most = in_snapshot_ ? kChangesPerSnapshotBatch : kChangesPerBatch;
  body_.clear();
  for (int count = 0; count < most && body_.size() < kBatchBytes; ++count) {
    item_.clear();
    if (const auto name = table.TakeDelete()) {
      AppendBytes(item_, v1::Change::kDeleteFieldNumber, *name);
    } else if (const Entry* entry = table.TakePut()) {
      state_.clear();
      entry->AppendState(state_);
      lsp_ = entry->intent.lsp;
      AppendBytes(lsp_, v1::Lsp::kStateFieldNumber, state_);
      if (!entry->route.checkpoint.empty()) {
        AppendBytes(lsp_, v1::Lsp::kCheckpointFieldNumber, entry->route.checkpoint);
      }
      AppendBytes(item_, v1::Change::kPutFieldNumber, lsp_);
    } else {
      break;
    }
    AppendBytes(body_, v1::Changes::kChangesFieldNumber, item_);
  }
  if (body_.empty()) return;
  AppendNumber(body_, v1::Changes::kBatchFieldNumber, ++batches_);
  Queue(v1::RibMessage::kChangesFieldNumber, body_);
}

void Session::Queue(int field, std::string_view body) {
  AppendBytes(ready_.emplace_back(), field, body);
}

}  // namespace pcc::rib
