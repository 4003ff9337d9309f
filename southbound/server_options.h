#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "pcep/transport/tls_context.h"
#include "southbound/endpoint.h"

namespace pcc::southbound {

struct ServerOptions {
  Endpoint endpoint;
  // Null for no TLS.
  std::shared_ptr<const pcep::TlsContext> tls;
  // Serve only the calls that change nothing and show no message contents. A Unix socket is then
  // open to every user who can reach its folder.
  bool read_only = false;
  uint32_t max_message_bytes = 4 << 20;
  // Calls in progress to any one method; more are refused.
  size_t max_calls = 128;
  // One more displaces another, so that a newcomer is always heard.
  size_t max_connections = 256;
  // For the open calls and their requests, on all connections together. The RIB has as much again.
  size_t max_held_bytes = 32 << 20;
  // For a connection without a call. One that has not yet spoken HTTP/2 has a sixth of this.
  std::chrono::milliseconds max_idle{60'000};
  // Is told why a client was cut off, on any thread.
  std::function<void(const std::string&)> warn = [](const std::string&) {};
};

}  // namespace pcc::southbound
