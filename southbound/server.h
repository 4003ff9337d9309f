// The gRPC server. Bytes come through a Gate, which caps what clients may take, to gRPC. One thread
// waits on its completion queue, parses requests and posts them to the event loop, where every
// handler runs. Answers are written straight from the loop, and leave through the gate. Those that
// come in pages are paced by Listings, and events by Watchers.
#pragma once

#include <expected>
#include <functional>
#include <memory>
#include <string>

#include "southbound/call.h"
#include "southbound/server_options.h"

struct event_base;

namespace pcc::southbound {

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
  virtual void SetTls(std::shared_ptr<const pcep::TlsContext> tls) = 0;
  // The connection of `call` is the RIB's, which no other client can displace.
  virtual void Reserve(Call& call) = 0;

  // Ends every call with UNAVAILABLE and stops listening. No handler or callback runs afterwards.
  virtual void Stop() = 0;

 private:
  virtual void Route(const std::string& method, Handler handler) = 0;
};

}  // namespace pcc::southbound
