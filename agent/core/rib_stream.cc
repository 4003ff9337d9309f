#include "agent/core/rib_stream.h"

#include "agent/core/agent.h"
#include "agent/core/changes.h"
#include "agent/core/delegation.h"
#include "agent/core/refresh.h"
#include "agent/core/results.h"
#include "agent/core/snapshot.h"

namespace pcc {
namespace {

std::unexpected<Failure> InvalidField(const FieldError& error) {
  return Fail(Failure::kInvalidArgument, error.field + ": " + error.reason);
}

Outcome<void> CheckBatchSize(int entries) {
  if (static_cast<uint32_t>(entries) <= kMaxBatch) return {};
  return Fail(Failure::kResourceExhausted,
              fmt::format("a batch has {} entries, and the limit is {}", entries, kMaxBatch));
}

Outcome<void> SetCapabilities(Core& core, const v1::Capabilities& capabilities) {
  if (auto checked = CheckCapabilities(capabilities); !checked)
    return InvalidField(checked.error());
  core.rib.capabilities = capabilities;
  for (Peer* peer : core.ranked) UpdateWanted(core, *peer);
  const Negotiated own = OwnCapabilities(capabilities);
  if (std::exchange(core.rib.own, own) != own) ReconcileAll(core);
  return {};
}

Outcome<void> OnHello(Core& core, const v1::Hello& hello) {
  if (auto checked = CheckRibHello(hello); !checked) return checked;
  core.rib.name = hello.client_name();
  core.rib.router = *ReadRouter(hello.router());
  BeginSnapshot(core);
  core.Emit(kInfo, v1::EVENT_KIND_RIB, nullptr, nullptr, "RIB {} connected",
            QuoteText(hello.client_name()));
  v1::AgentMessage message;
  v1::Welcome& welcome = *message.mutable_welcome();
  welcome.set_agent_version(PCC_VERSION);
  welcome.set_max_batch(kMaxBatch);
  welcome.set_max_message_bytes(kMaxMessageBytes);
  welcome.set_max_lsps(core.settings.max_lsps);
  welcome.set_operation_timeout_ms(std::min<int64_t>(
      core.settings.operation_timeout / std::chrono::milliseconds(1), UINT32_MAX));
  core.host.SendToRib(message);
  return SetCapabilities(core, hello.capabilities());
}

std::expected<void, FieldError> ApplyChange(Core& core, const v1::Change& change) {
  if (change.has_put()) return PutLsp(core, change.put());
  if (!change.has_delete_()) return BadField("change", "must be a put or a delete");
  DeleteLsp(core, change.delete_());
  return {};
}

Outcome<void> OnChanges(Core& core, const v1::Changes& changes) {
  if (auto checked = CheckBatchSize(changes.changes_size()); !checked) return checked;
  v1::AgentMessage message;
  v1::Ack& ack = *message.mutable_ack();
  ack.set_batch(changes.batch());
  for (const v1::Change& change : changes.changes()) {
    const auto applied = ApplyChange(core, change);
    if (applied) continue;
    ++core.totals.rejected_changes;
    v1::Rejection& rejection = *ack.add_rejections();
    rejection.set_name(change.put().name());
    rejection.set_field(applied.error().field);
    rejection.set_reason(applied.error().reason);
    core.Emit(kWarning, v1::EVENT_KIND_RIB, nullptr, nullptr, "rejected {}: {}: {}",
              QuoteText(rejection.name()), rejection.field(), rejection.reason());
    // It stays as it was, so the snapshot must not sweep it.
    if (Lsp* earlier = core.table.Find(rejection.name())) earlier->stream = core.rib.generation;
  }
  core.rib.acks.push_back(std::move(message));
  return {};
}

}  // namespace

Outcome<void> CheckRibHello(const v1::Hello& hello) {
  if (hello.client_name().empty()) return InvalidField({"client_name", "is required"});
  if (auto router = ReadRouter(hello.router()); !router) return InvalidField(router.error());
  if (auto checked = CheckCapabilities(hello.capabilities()); !checked) {
    return InvalidField(checked.error());
  }
  return {};
}

Outcome<void> HandleRibMessage(Core& core, const v1::RibMessage& message) {
  if (message.has_hello() != (core.rib.stream == RibState::Stream::kClosed)) {
    return Fail(Failure::kFailedPrecondition, "a stream has one Hello, as its first message");
  }
  switch (message.message_case()) {
    case v1::RibMessage::kHello:
      return OnHello(core, message.hello());
    case v1::RibMessage::kChanges:
      return OnChanges(core, message.changes());
    case v1::RibMessage::kSnapshotEnd:
      if (core.rib.ready()) return Fail(Failure::kFailedPrecondition, "a stream has one snapshot");
      EndSnapshot(core);
      return {};
    case v1::RibMessage::kCapabilities:
      return SetCapabilities(core, message.capabilities());
    case v1::RibMessage::kResults:
      if (auto checked = CheckBatchSize(message.results().results_size()); !checked) return checked;
      for (const v1::Result& result : message.results().results()) OnResult(core, result);
      return {};
    case v1::RibMessage::kRouter: {
      const auto router = ReadRouter(message.router());
      if (!router) return InvalidField(router.error());
      core.rib.router = *router;
      return {};
    }
    default:
      // From a newer RIB.
      return {};
  }
}

void HandleRibClosed(Core& core) {
  RibState& rib = core.rib;
  if (rib.stream == RibState::Stream::kClosed) return;
  if (rib.ready()) rib.away_since = core.now;
  rib.stream = RibState::Stream::kClosed;
  rib.sweeping = false;
  rib.unresponsive = false;
  rib.acks.clear();
  rib.statuses.clear();
  core.Emit(kWarning, v1::EVENT_KIND_RIB, nullptr, nullptr, "RIB {} disconnected",
            QuoteText(rib.name));
  AbandonOperations(core);
}

void RunRibGrace(Core& core) {
  RibState& rib = core.rib;
  if (rib.lost || rib.away_since == kNever) return;
  if (!core.Due(After(rib.away_since, core.settings.rib_grace))) return;
  rib.lost = true;
  core.Emit(kWarning, v1::EVENT_KIND_RIB, nullptr, nullptr,
            "the RIB has been away for rib_grace: reporting its LSPs down");
  core.StartSweep({.visit = [&core](Lsp& lsp) {
    // A stream that has opened meanwhile vouches for the LSPs that it has mentioned.
    if (core.rib.stream == RibState::Stream::kClosed || lsp.stream != core.rib.generation) {
      SetDown(core, lsp, "the RIB is not connected");
    }
  }});
}

}  // namespace pcc
