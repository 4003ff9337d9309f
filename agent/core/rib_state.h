// The agent's side of the RIB stream.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <google/protobuf/arena.h>

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "agent/core/capabilities.h"
#include "agent/core/host.h"
#include "agent/core/lsp_api.h"

namespace pcc {

// A PCUpd or PCInitiate that is owed an answer, for as long as its session lasts.
struct Requester {
  PeerSlot peer = kNoPeer;
  LinkId link = 0;
  uint32_t srp_id = 0;
  bool srp_remove = false;
  // It came in a PCUpd, so some refusals are reports rather than errors.
  bool is_update = false;
};

// An operation that the RIB has yet to answer. The table changes only when it has.
struct Operation {
  enum Kind : uint8_t { kCreate, kUpdate, kRemove, kRevert };
  enum Cause : uint8_t { kPceRequest, kPathReply, kChore };

  Kind kind = kUpdate;
  Cause cause = kPceRequest;
  Chore chore = Chore::kNone;
  // The requester has been told of an error.
  bool expired = false;
  Requester requester;
  PeerSlot supplier = kNoPeer;
  SharedAttributes overrides;
  std::vector<v1::Metric> computed;
  // A Create that takes over an orphan's name.
  std::unique_ptr<Lsp> replacement;

  PlspId lsp = 0;
  uint32_t serial = 0;
  std::string name;
  Time started;
};

// Operations that are being gathered into one message.
class OperationBatch {
 public:
  template <typename T>
  T& New() {
    return *google::protobuf::Arena::CreateMessage<T>(&arena_);
  }
  v1::Operation& Add(size_t bytes) {
    if (message_ == nullptr) message_ = &New<v1::AgentMessage>();
    bytes_ += bytes;
    return *message_->mutable_operations()->add_operations();
  }
  // Small enough that the RIB starts on one batch while we fill the next.
  bool full() const {
    return message_ != nullptr &&
           (message_->operations().operations_size() >= 256 || bytes_ >= (256 << 10));
  }
  const v1::AgentMessage* message() const { return message_; }
  // Ends the life of everything that New returned.
  void Clear() {
    message_ = nullptr;
    bytes_ = 0;
    arena_.Reset();
  }

 private:
  std::vector<char> first_block_ = std::vector<char>(32 << 10);
  google::protobuf::Arena arena_{first_block_.data(), first_block_.size()};
  v1::AgentMessage* message_ = nullptr;
  size_t bytes_ = 0;
};

struct RibState {
  enum class Stream : uint8_t { kClosed, kSnapshot, kReady };

  bool ready() const { return stream == Stream::kReady; }

  Stream stream = Stream::kClosed;
  // Counts streams.
  uint32_t generation = 0;
  bool ever_ready = false;
  // rib_grace has passed.
  bool lost = false;
  Time away_since = kNever;
  std::string name;
  RouterAddresses router;
  v1::Capabilities capabilities;
  Negotiated own;

  absl::flat_hash_map<uint64_t, Operation> operations;
  uint64_t next_operation = 1;
  // No operation before this one has a timer running.
  uint64_t next_to_expire = 1;
  Time last_result = Time::min();
  // The RIB has left PCEs waiting for a whole timeout, so their requests are refused at once.
  bool unresponsive = false;
  OperationBatch batch;
  // The overrides of an LSP's latest operation, on which the next one builds.
  absl::flat_hash_map<PlspId, SharedAttributes> proposed;
  IdQueue chores;
  IdQueue statuses;
  // An LSP has gone during this stream, so a new one may have met a status meant for its name.
  bool erased_any = false;
  // Sent after the reports that their changes cause, which are the more urgent.
  std::vector<v1::AgentMessage> acks;

  // A restarted RIB picks other candidate paths until the PCEs' are back. States that it reports
  // meanwhile are held, so that only the outcome is compared with what PCEs know.
  bool sweeping = false;
  uint32_t restores = 0;
  bool holding = false;
  Time hold_until = kNever;
  absl::flat_hash_map<PlspId, LspState> held;
  // What it said of the LSPs whose PCE paths it lacks, in case it refuses to take them back.
  absl::flat_hash_map<PlspId, LspState> unrestored;
};

}  // namespace pcc
