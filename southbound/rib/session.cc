#include "southbound/rib/session.h"

#include <google/protobuf/arena.h>

#include "southbound/rib/wire.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// Well within the agent's limits of 4096 entries and 4 MiB, even with one more large LSP.
constexpr int kChangesPerBatch = 500;
constexpr int kResultsPerBatch = 4096;
constexpr size_t kBatchBytes = 1 << 20;

}  // namespace

void Session::Start() {
  ready_.clear();
  welcomed_ = false;
  in_snapshot_ = true;
  v1::Hello hello;
  hello.set_client_name(client_name_);
  *hello.mutable_router() = rib_.router();
  *hello.mutable_capabilities() = rib_.capabilities();
  Queue(v1::RibMessage::kHelloFieldNumber, hello.SerializeAsString());
  rib_.table().QueueSnapshot();
}

std::expected<Difference, std::string> Session::Load(Plan plan) {
  auto difference = rib_.Load(std::move(plan));
  if (difference && difference->capabilities) {
    Queue(v1::RibMessage::kCapabilitiesFieldNumber, rib_.capabilities().SerializeAsString());
  }
  if (difference && difference->router) {
    Queue(v1::RibMessage::kRouterFieldNumber, rib_.router().SerializeAsString());
  }
  return difference;
}

bool Session::Receive(std::string_view bytes) {
  google::protobuf::Arena arena(arena_block_.data(), arena_block_.size());
  auto& message = *google::protobuf::Arena::CreateMessage<v1::AgentMessage>(&arena);
  if (!message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return false;
  if (message.has_operations()) {
    Answer(*message.mutable_operations());
    // Keeps other LSPs' news moving under a steady load of operations.
    if (!in_snapshot_) QueueChanges();
  } else if (message.has_welcome()) {
    welcomed_ = true;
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
  if (ready_.empty()) QueueChanges();
  if (ready_.empty() && std::exchange(in_snapshot_, false)) {
    Queue(v1::RibMessage::kSnapshotEndFieldNumber, {});
  }
  if (ready_.empty()) return std::nullopt;
  std::string message = std::move(ready_.front());
  ready_.pop_front();
  return message;
}

void Session::Answer(v1::Operations& operations) {
  body_.clear();
  int count = 0;
  for (v1::Operation& operation : *operations.mutable_operations()) {
    const auto applied = rib_.Apply(operation);
    item_.clear();
    AppendNumber(item_, v1::Result::kIdFieldNumber, operation.id());
    if (!applied) {
      v1::Refusal refusal;
      refusal.set_code(applied.error().code);
      refusal.set_reason(applied.error().reason);
      refusal.set_rsvp_error_spec(applied.error().rsvp_error_spec);
      AppendMessage(item_, v1::Result::kRefusalFieldNumber, refusal);
    } else if (*applied != nullptr) {
      state_.clear();
      (*applied)->AppendState(state_);
      AppendBytes(item_, v1::Result::kStateFieldNumber, state_);
    }
    Log(Level::kDebug, "{}: operation {}: {}", operation.name(), operation.id(),
        applied ? "done" : applied.error().reason.c_str());
    AppendBytes(body_, v1::Results::kResultsFieldNumber, item_);
    if (++count == kResultsPerBatch || body_.size() >= kBatchBytes) {
      Queue(v1::RibMessage::kResultsFieldNumber, body_);
      body_.clear();
      count = 0;
    }
  }
  if (count != 0) Queue(v1::RibMessage::kResultsFieldNumber, body_);
}

void Session::QueueChanges() {
  Table& table = rib_.table();
  if (!table.has_news()) return;
  body_.clear();
  for (int count = 0; count < kChangesPerBatch && body_.size() < kBatchBytes; ++count) {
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
