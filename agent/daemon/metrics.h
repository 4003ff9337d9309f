#pragma once

#include <cstdint>
#include <expected>
#include <functional>
#include <memory>
#include <string>

#include "pcc/v1/admin.pb.h"
#include "southbound/endpoint.h"

struct event_base;
struct evhttp;

namespace pcc::daemon {

struct MetricsInput {
  v1::AgentStatus status;
  v1::ListPeersResponse peers;
  size_t rib_unsent_bytes = 0;
  bool last_reload_succeeded = true;
};

// Prometheus's text format. Labels hold configured names and fixed words, never a peer's text.
std::string FormatMetrics(const MetricsInput& input);

// Serves GET /metrics on the loop.
class MetricsServer {
 public:
  static std::expected<std::unique_ptr<MetricsServer>, std::string> Start(
      event_base* loop, const southbound::Endpoint& endpoint, std::function<std::string()> page);
  MetricsServer(event_base* loop, std::function<std::string()> page);
  MetricsServer(const MetricsServer&) = delete;
  MetricsServer& operator=(const MetricsServer&) = delete;
  ~MetricsServer();

 private:
  evhttp* http_;
  std::function<std::string()> page_;
};

}  // namespace pcc::daemon
