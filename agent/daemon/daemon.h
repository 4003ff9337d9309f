// Joins the core to the world: PCEP sockets, the gRPC server, the log, metrics and signals.
//
//   PCEs' sockets          <-> links.cc    <-> Agent
//   the RIB, Admin calls   <-> services.cc <-> Agent
//   the file -> config.h -> main.cc, reload.cc -> Agent's settings
//   Agent's events -> log.h and watchers; its status -> metrics.h
//
// Callbacks only hand their input to the core. The core is polled once after each turn of the loop,
// so whatever arrived together is answered together. Read Daemon::Run in daemon.cc next.
#pragma once

#include <expected>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "agent/core/agent.h"
#include "agent/daemon/captures.h"
#include "agent/daemon/config.h"
#include "agent/daemon/descriptors.h"
#include "agent/daemon/log.h"
#include "agent/daemon/metrics_server.h"
#include "pcep/transport/connection.h"
#include "southbound/listings.h"
#include "southbound/rib_service.h"
#include "southbound/runtime/errand.h"
#include "southbound/runtime/loop.h"
#include "southbound/server.h"
#include "southbound/watchers.h"

namespace pcc::daemon {

class Daemon final : Host, southbound::RibHandler {
 public:
  Daemon(std::string config_path, Config config, Log& log);
  ~Daemon() override;

  // Serves until SIGTERM or SIGINT. Fails only if it cannot listen.
  std::expected<void, std::string> Run();

 private:
  struct Link {
    std::string pce;
    std::shared_ptr<const pcep::TlsContext> tls;
    std::unique_ptr<pcep::Connection> connection;
    std::optional<Captures::Ends> ends;
    MessageBoundaries boundaries;
  };

  // daemon.cc
  std::expected<void, std::string> Listen();
  void Stop();
  std::expected<std::unique_ptr<southbound::Server>, std::string> StartServer(
      const ApiListener& listener, size_t max_connections);
  std::expected<std::unique_ptr<MetricsServer>, std::string> ServeMetrics(const Config& config);
  void Announce(v1::EventKind kind, v1::LogLevel level, std::string text, std::string pce = {});
  bool WantsEvent(v1::LogLevel level) const override;
  void Publish(v1::Event event) override;

  // reload.cc. `caller`, unless it is null, is given the outcome.
  void Reload(const southbound::CallPtr& caller);
  void BeginReload();
  void EndReload(std::expected<Config, std::string> next);
  std::expected<std::vector<std::string>, std::string> Apply(Config next);
  void ApplyListeners(Config& next, std::vector<std::string>& changes);

  // links.cc
  void Connect(LinkId id, const PeerSettings& peer) override;
  void Send(LinkId id, std::span<const uint8_t> bytes) override;
  size_t Unsent(LinkId id) const override;
  void PauseReading(LinkId id, bool paused) override;
  void SetWholeMessages(LinkId id, bool whole, size_t read_size) override;
  void StartTls(LinkId id) override;
  void Close(LinkId id) override;

  // services.cc
  void SendToRib(const v1::AgentMessage& message) override;
  bool RibHasRoom() const override;
  southbound::Status CheckHello(const v1::Hello& hello) override;
  southbound::Status OnRibMessage(const v1::RibMessage& message) override;
  bool AmidRibMessage() const override;
  void OnRibClosed() override;
  void OnRibRoom() override {}
  void OnRibRefused(const southbound::Status& status) override;
  void ServeQueries(southbound::Server& server);
  void ServeActions();
  void ServeFeeds(southbound::Server& server);
  v1::AgentStatus GetStatus() const;

  const std::string config_path_;
  Config config_;
  Log& log_;
  const ConnectionCaps caps_ = ShareDescriptors();
  runtime::Loop loop_;
  std::unique_ptr<southbound::Server> server_;
  std::unique_ptr<southbound::Server> read_only_server_;
  std::optional<southbound::RibService> rib_;
  // One for each listener.
  std::list<southbound::Listings> listings_;
  southbound::Watchers watchers_;
  Captures captures_;
  std::unique_ptr<MetricsServer> metrics_;
  std::map<LinkId, Link> links_;
  // Closed connections that still have bytes to send.
  size_t lingering_ = 0;
  int stop_signals_ = 0;
  runtime::Errand reader_{loop_.base()};
  // The files are being read, and whether they are to be read again after that.
  bool reloading_ = false;
  bool reload_wanted_ = false;
  // The Reload calls that await the reload under way, and those that await the next.
  std::set<southbound::CallPtr> awaiting_reload_;
  std::set<southbound::CallPtr> awaiting_next_reload_;
  bool last_reload_succeeded_ = true;
  // Last, because it may use all of the above from its constructor on.
  Agent agent_;
};

}  // namespace pcc::daemon
