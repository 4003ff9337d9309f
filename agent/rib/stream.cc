#include "agent/rib/stream.h"

#include <fmt/format.h>
#include <google/protobuf/arena.h>

#include <algorithm>
#include <utility>

#include "agent/model/try.h"
#include "agent/translate/capabilities.h"
#include "agent/translate/lsp_api.h"

namespace pcc {
namespace {

std::unexpected<Failure> InvalidField(const FieldError& error) {
  return Fail(Failure::kInvalidArgument, error.field + ": " + error.reason);
}

int EntriesIn(const v1::RibMessage& message) {
  return message.changes().changes_size() + message.results().results_size();
}

}  // namespace

Outcome<void> RibStream::CheckHello(const v1::Hello& hello) {
  if (hello.client_name().empty()) return InvalidField({"client_name", "is required"});
  if (auto router = ReadRouter(hello.router()); !router) return InvalidField(router.error());
  if (auto checked = CheckCapabilities(hello.capabilities()); !checked) {
    return InvalidField(checked.error());
  }
  return {};
}

Outcome<void> RibStream::SetCapabilities(const v1::Capabilities& capabilities) {
  if (auto checked = CheckCapabilities(capabilities); !checked)
    return InvalidField(checked.error());
  router_.capabilities = capabilities;
  const Negotiated own = OwnCapabilities(capabilities);
  events_.emplace_back(rib_events::CapabilitiesChanged{std::exchange(router_.own, own) != own});
  return {};
}

void RibStream::Recall(std::string_view suffix, v1::Welcome& welcome) const {
  // Leaves room for the other fields, and for each name's tag and length.
  constexpr size_t kSpare = 1024;
  constexpr size_t kNameOverhead = 4;
  size_t bytes = kSpare;
  for (PlspId id = 1; id < table_.end(); ++id) {
    const Lsp* lsp = table_.Find(id);
    if (lsp == nullptr || lsp->initiated() || !lsp->name().ends_with(suffix)) continue;
    bytes += lsp->name().size() + kNameOverhead;
    if (bytes > kMaxMessageBytes) return;
    welcome.add_recalled(std::string(lsp->name()));
  }
}

Outcome<void> RibStream::OnHello(const v1::Hello& hello) {
  PCC_RETURN_IF_ERROR(CheckHello(hello));
  name_ = hello.client_name();
  router_.addresses = *ReadRouter(hello.router());
  state_ = State::kSnapshot;
  ++generation_;
  env_.Emit(kInfo, v1::EVENT_KIND_RIB, {}, nullptr, "RIB {} connected", QuoteText(name_));
  v1::AgentMessage message;
  v1::Welcome& welcome = *message.mutable_welcome();
  welcome.set_agent_version(PCC_VERSION);
  welcome.set_max_batch(kMaxBatch);
  welcome.set_max_message_bytes(kMaxMessageBytes);
  welcome.set_max_lsps(env_.settings().max_lsps);
  welcome.set_operation_timeout_ms(std::min<int64_t>(
      env_.settings().operation_timeout / std::chrono::milliseconds(1), UINT32_MAX));
  if (!hello.recall_suffix().empty()) Recall(hello.recall_suffix(), welcome);
  host_.SendToRib(message);
  PCC_RETURN_IF_ERROR(SetCapabilities(hello.capabilities()));
  events_.emplace_back(rib_events::SnapshotBegan{});
  return {};
}

Outcome<void> RibStream::Receive(const v1::RibMessage& message) {
  if (message.has_hello() == open()) {
    return Fail(Failure::kFailedPrecondition, "a stream has one Hello, as its first message");
  }
  switch (message.message_case()) {
    case v1::RibMessage::kHello:
      return OnHello(message.hello());
    case v1::RibMessage::kChanges:
    case v1::RibMessage::kResults:
      if (static_cast<uint32_t>(EntriesIn(message)) > kMaxBatch) {
        return Fail(Failure::kResourceExhausted,
                    fmt::format("a batch has {} entries, and the limit is {}", EntriesIn(message),
                                kMaxBatch));
      }
      if (message.has_changes())
        acks_.emplace_back().mutable_ack()->set_batch(message.changes().batch());
      batch_ = &message;
      next_entry_ = 0;
      return {};
    case v1::RibMessage::kSnapshotEnd:
      if (ready()) return Fail(Failure::kFailedPrecondition, "a stream has one snapshot");
      state_ = State::kReady;
      away_since_ = kNever;
      lost_ = false;
      env_.Emit(kInfo, v1::EVENT_KIND_RIB, {}, nullptr, "snapshot complete");
      events_.emplace_back(rib_events::SnapshotEnded{!std::exchange(ever_ready_, true)});
      return {};
    case v1::RibMessage::kCapabilities:
      return SetCapabilities(message.capabilities());
    case v1::RibMessage::kRouter: {
      const auto addresses = ReadRouter(message.router());
      if (!addresses) return InvalidField(addresses.error());
      router_.addresses = *addresses;
      return {};
    }
    case v1::RibMessage::kProbeCounters:
      probe_counters_ = message.probe_counters();
      return {};
    default:
      // A kind of message that only a newer RIB knows is ignored.
      return {};
  }
}

RibEvent RibStream::ReadChange(const v1::Change& change) {
  if (change.has_delete_()) return rib_events::Deleted{change.delete_()};
  put_ = change.has_put() ? ReadLsp(change.put(), router_.addresses, pools_)
                          : BadField("change", "must be a put or a delete");
  if (put_) return rib_events::Put{&*put_, &change.put().checkpoint()};
  Reject(put_.error());
  return rib_events::Rejected{change.put().name()};
}

std::optional<RibEvent> RibStream::Next() {
  if (!events_.empty()) {
    const RibEvent event = events_.back();
    events_.pop_back();
    return event;
  }
  if (batch_ == nullptr || next_entry_ == EntriesIn(*batch_)) {
    batch_ = nullptr;
    return std::nullopt;
  }
  const int entry = next_entry_++;
  if (batch_->has_results()) return rib_events::Answered{&batch_->results().results(entry)};
  return ReadChange(batch_->changes().changes(entry));
}

bool RibStream::AmidBatch() const { return batch_ != nullptr && next_entry_ < EntriesIn(*batch_); }

void RibStream::Reject(const FieldError& error) {
  ++rejected_changes_;
  v1::Rejection& rejection = *acks_.back().mutable_ack()->add_rejections();
  rejection.set_name(batch_->changes().changes(next_entry_ - 1).put().name());
  rejection.set_field(error.field);
  rejection.set_reason(error.reason);
  // More would use up the log's allowance for news of the RIB. The Ack names them all.
  constexpr int kMostLogged = 20;
  const int count = acks_.back().ack().rejections_size();
  if (count == kMostLogged + 1) {
    env_.Emit(kWarning, v1::EVENT_KIND_RIB, {}, nullptr, "rejected more changes of that batch");
  }
  if (count > kMostLogged) return;
  env_.Emit(kWarning, v1::EVENT_KIND_RIB, {}, nullptr, "rejected {}: {}: {}",
            QuoteText(rejection.name()), error.field, error.reason);
}

bool RibStream::Close() {
  if (!open()) return false;
  if (ready()) away_since_ = env_.now();
  state_ = State::kClosed;
  batch_ = nullptr;
  acks_.clear();
  statuses_.clear();
  env_.Emit(kWarning, v1::EVENT_KIND_RIB, {}, nullptr, "RIB {} disconnected", QuoteText(name_));
  return true;
}

bool RibStream::GraceEnds() {
  if (lost_ || away_since_ == kNever) return false;
  if (!env_.Due(After(away_since_, env_.settings().rib_grace))) return false;
  lost_ = true;
  env_.Emit(kWarning, v1::EVENT_KIND_RIB, {}, nullptr,
            "the RIB has been away for rib_grace: reporting its LSPs down");
  return true;
}

void RibStream::SendAcks() {
  // The last may be that of a batch which is still being read.
  const auto end = acks_.end() - (AmidBatch() && batch_->has_changes() ? 1 : 0);
  for (auto ack = acks_.begin(); ack != end; ++ack) host_.SendToRib(*ack);
  acks_.erase(acks_.begin(), end);
}

void RibStream::SendStatuses(const std::function<size_t(PlspId, v1::Statuses&)>& write) {
  if (statuses_.empty() || !ready() || !host_.RibHasRoom()) return;
  google::protobuf::Arena arena;
  auto& message = *google::protobuf::Arena::CreateMessage<v1::AgentMessage>(&arena);
  v1::Statuses& batch = *message.mutable_statuses();
  size_t bytes = 0;
  for (size_t i = 0; i < kSlice && bytes < (1 << 20) && !statuses_.empty(); ++i) {
    bytes += write(statuses_.pop(), batch);
  }
  if (!batch.statuses().empty()) host_.SendToRib(message);
  if (!statuses_.empty()) env_.WakeNow();
}

}  // namespace pcc
