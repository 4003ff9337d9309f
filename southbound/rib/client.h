// Carries a Session over gRPC. All of it happens on the loop, to which completions.h brings each
// read and write that gRPC has finished.
#pragma once

#include <expected>
#include <memory>
#include <string>

#include "southbound/rib/policy/session.h"
#include "southbound/runtime/channel_options.h"

struct event_base;

namespace pcc::rib {

class Client {
 public:
  // The TLS files are checked now, and read again for each connection.
  static std::expected<std::unique_ptr<Client>, std::string> Make(
      event_base* loop, const runtime::ChannelOptions& options, Session& session);
  virtual ~Client() = default;

  // Dials the agent, and dials again whenever the stream ends.
  virtual void Connect() = 0;
  // After each turn of the loop: sends what the session has to say, and reads if it can take more.
  virtual void Poll() = 0;
  // The agent has been given a whole snapshot, on a stream that still stands.
  virtual bool synchronized() const = 0;
};

}  // namespace pcc::rib
