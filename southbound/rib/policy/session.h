// The RIB's side of the Rib service, as bytes in and bytes out.
#pragma once

#include <google/protobuf/arena.h>

#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "southbound/rib/policy/rib.h"

namespace pcc::rib {

// Messages go out in the order in which they were made, and LSPs are put as they are at that
// moment, so a put never undoes a later result.
class Session {
 public:
  Session(Rib& rib, std::string client_name) : rib_(rib), client_name_(std::move(client_name)) {}

  // A new stream: Hello, then the snapshot.
  void Start();
  // Takes a serialised v1::AgentMessage; false if it is none. Its operations are left to Work().
  bool Receive(std::string_view bytes);
  // The next message must wait until this is false.
  bool receiving() const { return received_ != nullptr; }
  // Does one slice of those operations and of the RIB's work. True if more can be done at once.
  bool Work();
  // The next serialised v1::RibMessage. Call it whenever the stream can take one.
  std::optional<std::string> Next();

  // The agent has accepted this stream, and the snapshot is out.
  bool synchronized() const { return welcomed_ && !in_snapshot_; }

 private:
  void ApplyOperations();
  bool CanApply() const;
  bool AwaitsRecall() const;
  void QueueNews();
  bool HoldsChanges() const;
  void QueueChanges();
  void Queue(int field, std::string_view body);

  Rib& rib_;
  std::string client_name_;
  std::deque<std::string> ready_;
  bool welcomed_ = false;
  bool in_snapshot_ = false;
  // Hello has asked for the LSPs that an earlier process made on demand.
  bool recalls_ = false;
  uint64_t batches_ = 0;
  // The last batch that the agent has acknowledged on this stream.
  std::optional<uint64_t> acknowledged_;
  // The operations that were last received, while some are left, and the first of those.
  v1::Operations* received_ = nullptr;
  int next_operation_ = 0;
  // Operations::resumed() when that operation was found blocked.
  std::optional<uint64_t> blocked_at_;
  // Reused for each message.
  std::vector<char> arena_block_ = std::vector<char>(1 << 20);
  std::optional<google::protobuf::Arena> arena_;
  std::string body_;
  std::string item_;
  std::string lsp_;
  std::string state_;
};

}  // namespace pcc::rib
