// The agent's side of the RIB stream.
//
//   RibMessage -> RibStream::Receive -> Next -> RibEvent    checked, and read into the model
//   AgentMessage <- RibStream                               the Welcome, acks and statuses
//   AgentMessage <- OperationLog                            the operations that `control` starts
//
// RibStream keeps the stream's state and what the RIB says of the router; `control` decides what an
// event means for an LSP. Read operation_log.h next, and restoration.h for a RIB that restarts.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "agent/model/env.h"
#include "agent/model/failure.h"
#include "agent/model/id_set.h"
#include "agent/model/lsp_table.h"
#include "agent/model/negotiated.h"
#include "pcc/v1/rib.pb.h"

namespace pcc {

// Limits of the RIB stream, as Welcome gives them.
inline constexpr uint32_t kMaxBatch = 4096;
inline constexpr uint32_t kMaxMessageBytes = 4 << 20;

// No method may call back into the core before it returns.
class RibHost {
 public:
  virtual ~RibHost() = default;
  // Sends on the present RIB stream. The message is valid only during the call.
  virtual void SendToRib(const v1::AgentMessage& message) = 0;
  // While false, the core starts no operation and sends no status. Poll when it turns true.
  virtual bool RibHasRoom() const = 0;
};

// What these events point to lasts until the next call of Next.
namespace rib_events {
struct SnapshotBegan {};
struct SnapshotEnded {
  bool first;
};
struct CapabilitiesChanged {
  // Router::own differs, and not just what is advertised.
  bool own_changed;
};
// An LSP that the RIB adds or replaces. It is accepted unless RibStream::Reject is called.
struct Put {
  Lsp* lsp;
  const std::string* checkpoint;
};
struct Deleted {
  std::string_view name;
};
// A put that could not be read. Any LSP of that name stays as it was.
struct Rejected {
  std::string_view name;
};
struct Answered {
  const v1::Result* result;
};
}  // namespace rib_events
using RibEvent = std::variant<rib_events::SnapshotBegan, rib_events::SnapshotEnded,
                              rib_events::CapabilitiesChanged, rib_events::Put, rib_events::Deleted,
                              rib_events::Rejected, rib_events::Answered>;

class RibStream {
 public:
  RibStream(RibHost& host, Env& env, Router& router, Pools& pools, const LspTable& table)
      : host_(host), env_(env), router_(router), pools_(pools), table_(table) {}

  bool open() const { return state_ != State::kClosed; }
  // The snapshot is whole.
  bool ready() const { return state_ == State::kReady; }
  bool ever_ready() const { return ever_ready_; }
  // The RIB has been away for longer than rib_grace.
  bool lost() const { return lost_; }
  // The number of the present or last stream, counting from 1.
  uint32_t generation() const { return generation_; }
  const std::string& name() const { return name_; }
  uint64_t rejected_changes() const { return rejected_changes_; }
  const std::optional<v1::ProbeCounters>& probe_counters() const { return probe_counters_; }

  static Outcome<void> CheckHello(const v1::Hello& hello);
  // The message must last until Next is empty.
  Outcome<void> Receive(const v1::RibMessage& message);
  std::optional<RibEvent> Next();
  // Next has entries of the last message yet to give.
  bool AmidBatch() const;
  // Refuses the put that Next has just given.
  void Reject(const FieldError& error);
  // Returns whether a stream was open.
  bool Close();
  // True once, when rib_grace has passed.
  bool GraceEnds();

  void MarkStatus(const Lsp& lsp) {
    if (ready()) statuses_.push(lsp.id);
  }
  void SendAcks();
  // Sends one batch. `write` adds the LSP's status, if it still has one, and returns its rough
  // size.
  void SendStatuses(const std::function<size_t(PlspId, v1::Statuses&)>& write);

 private:
  enum class State : uint8_t { kClosed, kSnapshot, kReady };

  Outcome<void> OnHello(const v1::Hello& hello);
  void Recall(std::string_view suffix, v1::Welcome& welcome) const;
  Outcome<void> SetCapabilities(const v1::Capabilities& capabilities);
  RibEvent ReadChange(const v1::Change& change);

  RibHost& host_;
  Env& env_;
  Router& router_;
  Pools& pools_;
  const LspTable& table_;
  State state_ = State::kClosed;
  uint32_t generation_ = 0;
  bool ever_ready_ = false;
  bool lost_ = false;
  Time away_since_ = kNever;
  std::string name_;
  uint64_t rejected_changes_ = 0;
  std::optional<v1::ProbeCounters> probe_counters_;

  // Next takes these from the back. After them come the entries of `batch_`, from `next_entry_` on.
  std::vector<RibEvent> events_;
  const v1::RibMessage* batch_ = nullptr;
  int next_entry_ = 0;
  std::expected<Lsp, FieldError> put_;

  // Sent after the reports that their changes cause, which are the more urgent.
  std::vector<v1::AgentMessage> acks_;
  IdQueue statuses_;
};

}  // namespace pcc
