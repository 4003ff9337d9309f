// The RIB's side of the Rib service, as bytes in and bytes out.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "southbound/rib/rib.h"

namespace pcc::rib {

// Messages go out in the order in which they were made, and LSPs are put as they are at that
// moment, so a put never undoes a later result.
class Session {
 public:
  Session(Rib& rib, std::string client_name) : rib_(rib), client_name_(std::move(client_name)) {}

  // A new stream: Hello, then the snapshot.
  void Start();
  // Takes a serialised v1::AgentMessage; false if it is none.
  bool Receive(std::string_view bytes);
  // The next serialised v1::RibMessage. Call it whenever the stream can take one.
  std::optional<std::string> Next();

  // Reloads the RIB, and tells the agent of new capabilities before the changes that they cause.
  std::expected<Difference, std::string> Load(Plan plan);

  // The agent has accepted this stream, and the snapshot is out.
  bool synchronized() const { return welcomed_ && !in_snapshot_; }

 private:
  void Answer(v1::Operations& operations);
  void QueueChanges();
  void Queue(int field, std::string_view body);

  Rib& rib_;
  std::string client_name_;
  std::deque<std::string> ready_;
  bool welcomed_ = false;
  bool in_snapshot_ = false;
  uint64_t batches_ = 0;
  // Reused for each message.
  std::vector<char> arena_block_ = std::vector<char>(1 << 20);
  std::string body_;
  std::string item_;
  std::string lsp_;
  std::string state_;
};

}  // namespace pcc::rib
