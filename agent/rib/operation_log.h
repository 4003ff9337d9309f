// Operations to the RIB. Each is recorded until its result comes, however late, since only the
// result changes the table.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <google/protobuf/arena.h>

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/model/lsp_table.h"
#include "agent/rib/stream.h"

namespace pcc {

struct Operation {
  enum Kind : uint8_t { kCreate, kUpdate, kRemove, kRevert };
  enum Cause : uint8_t { kPceRequest, kPathReply, kChore };

  bool restores() const { return (chores & kRestore) != 0; }

  Kind kind = kUpdate;
  Cause cause = kPceRequest;
  uint8_t chores = 0;
  bool timed_out = false;
  // The requester has been told of an error.
  bool denied = false;
  // For a path reply, `requester.srp_id` holds the request's id.
  Requester requester;
  PeerSlot supplier = kNoPeer;
  SharedTerms terms;
  std::vector<v1::Metric> computed;
  // For a Create that takes over an orphan's name: the new LSP, which replaces the orphan's row.
  std::unique_ptr<Lsp> replacement;

  PlspId lsp = 0;
  uint32_t serial = 0;
  std::string name;
  Time started;
};

enum class Admission : uint8_t { kGo, kWait, kRefuse };

class OperationLog {
 public:
  struct Totals {
    static constexpr std::array kLatencyBounds = {1e-4,  2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01,
                                                  0.025, 0.05,   0.1,  0.25, 1.0,    10.0};

    uint64_t started = 0;
    uint64_t timeouts = 0;
    uint64_t refusals = 0;
    // How long the RIB took to answer the operations that PCEs asked for.
    std::array<uint64_t, kLatencyBounds.size() + 1> latency_counts{};
    double latency_sum = 0;
  };

  OperationLog(RibHost& host, Env& env, const LspTable& table, const RibStream& stream)
      : host_(host), env_(env), table_(table), stream_(stream) {}

  size_t pending() const { return operations_.size(); }
  const Totals& totals() const { return totals_; }
  Time last_result() const { return last_result_; }
  // Whether the PCE is owed the answer to an operation.
  bool Owes(PeerSlot peer) const { return owed_[peer] != 0; }
  // Whether the RIB may yet be given back PCEs' paths that it has lost.
  bool restoring() const { return surveying_ || !chores_.empty() || restores_ != 0; }
  // What the LSP's terms will be once the operations in flight succeed.
  const SharedTerms& LatestTerms(const Lsp& lsp) const;

  // Whether an operation may start for a PCE that has been waiting since `since`.
  Admission Admit(Time since);
  // In words, why Admit gave kRefuse.
  std::string WhyUnavailable() const;
  // While the table is compared with a new snapshot, PCEs wait.
  void SetSurveying(bool surveying);

  // A message that lives until the next Flush, for use in an operation.
  template <typename T>
  T& New() {
    return *google::protobuf::Arena::CreateMessage<T>(&arena_);
  }
  // The caller sets the action, of about this many bytes, and then calls FlushIfFull.
  v1::Operation& Start(Lsp& lsp, Operation operation, size_t bytes);
  void FlushIfFull();
  void Flush();

  // Each of these leaves the LSP's counts of operations as they are after it.
  std::optional<Operation> TakeAnswered(const v1::Result& result);
  // The next operation that has just timed out, or null. It stays on record.
  Operation* NextTimedOut();
  // When the stream has ended: every operation, in order, each to be passed to Finish in its turn.
  std::vector<Operation> TakeAll();
  void Finish(const Operation& operation);

  // The LSP's chores are to be done when there is room.
  void QueueChores(const Lsp& lsp);
  // The next LSP that has chores. Null if there is none, or no room for an operation.
  Lsp* NextWithChores();

  void ForgetLsp(const Lsp& lsp) { proposed_.erase(lsp.id); }
  // The PCE is no longer configured.
  void ForgetPeer(PeerSlot peer);

 private:
  bool HasRoom() const;
  void StopAwaiting(const Operation& operation, Lsp* lsp);
  void ClearBatch();

  RibHost& host_;
  Env& env_;
  const LspTable& table_;
  const RibStream& stream_;

  absl::flat_hash_map<uint64_t, Operation> operations_;
  uint64_t next_id_ = 1;
  // No operation before this one has a timer running.
  uint64_t next_to_expire_ = 1;
  Time last_result_ = Time::min();
  // The RIB has left PCEs waiting for a whole timeout, so their requests are refused at once.
  bool unresponsive_ = false;
  bool surveying_ = false;
  uint32_t restores_ = 0;
  std::array<uint32_t, kMaxPeers> owed_{};
  // The terms of an LSP's latest operation, on which the next one builds.
  absl::flat_hash_map<PlspId, SharedTerms> proposed_;
  IdQueue chores_;
  Totals totals_;

  // The operations that are being gathered into one message.
  std::vector<char> first_block_ = std::vector<char>(256 << 10);
  google::protobuf::Arena arena_{first_block_.data(), first_block_.size()};
  v1::AgentMessage* batch_ = nullptr;
  size_t batch_bytes_ = 0;
};

}  // namespace pcc
