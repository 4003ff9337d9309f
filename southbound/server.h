// The gRPC server. One thread waits on the completion queue, parses requests and posts them to the
// event loop, where every handler runs. Answers are written straight from the loop, so a round trip
// through the RIB changes threads only once.
#pragma once

#include <cstddef>
#include <expected>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "southbound/call.h"
#include "southbound/credentials.h"
#include "southbound/endpoint.h"

struct event_base;

namespace pcc::southbound {

struct ServerOptions {
  Endpoint endpoint;
  std::optional<Credentials> tls;
  size_t max_message_bytes = 4 << 20;
  // Calls in progress to any one method; more are refused.
  size_t max_calls = 128;
};

// Serves pcc.v1.Rib, pcc.v1.Admin, health and reflection. Everything is for the loop's thread.
class Server {
 public:
  static std::expected<std::unique_ptr<Server>, std::string> Start(event_base* loop,
                                                                   const ServerOptions& options);
  virtual ~Server() = default;

  // `method` is a full name such as "pcc.v1.Admin.GetStatus", and Request is its input type.
  template <typename Request>
  void Handle(const std::string& method,
              std::function<void(const CallPtr&, const Request&)> handler) {
    Route(method, [handler = std::move(handler)](const CallPtr& call, const Message& request) {
      handler(call, static_cast<const Request&>(request));
    });
  }

  // Applies to later connections.
  virtual void SetCredentials(const Credentials& credentials) = 0;

  // Ends every call with UNAVAILABLE and stops listening. No handler or callback runs afterwards.
  virtual void Stop() = 0;

 private:
  virtual void Route(const std::string& method, Handler handler) = 0;
};

// Takes what gRPC and protobuf would write to standard error. `log` is called on any thread. Call
// this once, before any server starts.
void RedirectLibraryLogs(std::function<void(std::string_view)> log);

}  // namespace pcc::southbound
