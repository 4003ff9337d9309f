#pragma once

#include <chrono>
#include <expected>
#include <functional>
#include <list>
#include <memory>
#include <string>

#include "southbound/endpoint.h"
#include "southbound/runtime/acceptor.h"

namespace pcc::daemon {

// Serves GET /metrics on the loop, one request a connection. libevent's own HTTP server can cap
// neither its connections nor their input.
class MetricsServer {
 public:
  struct Options {
    // A connection beyond this limit displaces the oldest.
    size_t max_connections = 0;
    std::chrono::milliseconds lifetime{10'000};
    std::function<std::string()> page;
  };

  static std::expected<std::unique_ptr<MetricsServer>, std::string> Start(
      event_base* loop, const southbound::Endpoint& endpoint, Options options);
  MetricsServer(event_base* loop, int listener, Options options);
  ~MetricsServer();

 private:
  class Exchange;

  void Accept(int socket);

  event_base* loop_;
  Options options_;
  // Oldest first.
  std::list<Exchange> exchanges_;
  runtime::Acceptor acceptor_;
};

}  // namespace pcc::daemon
