#include "agent/daemon/daemon.h"

#include <systemd/sd-daemon.h>

#include <csignal>
#include <random>
#include <utility>

#include "agent/daemon/metrics.h"
#include "pcep/grammar/grammar.h"
#include "pcep/wire/text.h"

namespace pcc::daemon {
namespace {

uint64_t RandomSeed() {
  std::random_device device;
  return uint64_t{device()} << 32 | device();
}

// A peer's bytes may be anything, and a protobuf string must be UTF-8.
void MakeUtf8(std::string& text) {
  if (!pcep::IsValidUtf8(text)) text = pcep::Printable(text);
}

}  // namespace

Daemon::Daemon(std::string config_path, Config config, Log& log)
    : config_path_(std::move(config_path)),
      config_(std::move(config)),
      log_(log),
      agent_(config_.settings, *this, RandomSeed(), loop_.Now()) {}

Daemon::~Daemon() {
  if (read_only_server_) read_only_server_->Stop();
  if (server_) server_->Stop();
}

std::expected<void, std::string> Daemon::Run() {
  loop_.OnSignal(SIGTERM, [this] { ++stop_signals_; });
  loop_.OnSignal(SIGINT, [this] { ++stop_signals_; });
  loop_.OnSignal(SIGHUP, [this] {
    if (stop_signals_ == 0) Reload(nullptr);
  });
  if (auto listening = Listen(); !listening) return listening;
  if (uint64_t micros = 0; sd_watchdog_enabled(0, &micros) > 0) {
    loop_.Every(std::chrono::microseconds(micros / 3), [] { sd_notify(0, "WATCHDOG=1"); });
  }
  Announce(v1::EVENT_KIND_CONFIG, v1::LOG_LEVEL_INFO,
           "pcc-agent " PCC_VERSION " is listening on " +
               config_.southbound.options.endpoint.ToString());
  sd_notify(0, "READY=1");

  // The grammar is compiled at its first use, which would otherwise hold up a turn.
  pcep::Check({});
  loop_.ResetStopwatch();
  while (stop_signals_ == 0) loop_.Turn(agent_.Poll(loop_.Now()));
  Stop();
  return {};
}

std::expected<void, std::string> Daemon::Listen() {
  auto server = StartServer(config_.southbound, caps_.api);
  if (!server) return std::unexpected(server.error());
  server_ = std::move(*server);
  rib_.emplace(*server_, static_cast<RibHandler&>(*this), kMaxBatch);
  ServeActions();

  if (config_.read_only) {
    server = StartServer(*config_.read_only, caps_.read_only);
    if (!server) return std::unexpected(server.error());
    read_only_server_ = std::move(*server);
  }

  auto metrics = ServeMetrics(config_);
  if (!metrics) return std::unexpected(metrics.error());
  metrics_ = std::move(*metrics);
  return {};
}

void Daemon::Stop() {
  sd_notify(0, "STOPPING=1");
  Announce(v1::EVENT_KIND_CONFIG, v1::LOG_LEVEL_INFO, "stopping");
  metrics_.reset();
  agent_.Shutdown(loop_.Now());
  agent_.Poll(loop_.Now());
  while (!links_.empty()) Close(links_.begin()->first);
  server_->Stop();
  if (read_only_server_) read_only_server_->Stop();
  // Each connection gives up by itself after its linger; a second signal does not wait for that.
  while (lingering_ > 0 && stop_signals_ < 2) loop_.Turn(kNever);
}

std::expected<std::unique_ptr<southbound::Server>, std::string> Daemon::StartServer(
    const ApiListener& listener, size_t max_connections) {
  southbound::ServerOptions options = listener.options;
  options.max_connections = max_connections;
  options.warn = [&log = log_, where = options.endpoint.ToString()](const std::string& why) {
    log.Warn("closed a connection to " + where + ": " + why);
  };
  auto server = southbound::Server::Start(loop_.base(), options);
  if (server) {
    ServeQueries(**server);
    ServeFeeds(**server);
  }
  return server;
}

std::expected<std::unique_ptr<MetricsServer>, std::string> Daemon::ServeMetrics(
    const Config& config) {
  if (!config.metrics) return nullptr;
  const auto page = [this] {
    return FormatMetrics(
        {.status = GetStatus(),
         .peers = agent_.ListPeers({}, loop_.Now()).value_or(v1::ListPeersResponse()),
         .rib_unsent_bytes = rib_->unsent(),
         .last_reload_succeeded = last_reload_succeeded_,
         .longest_turn_cpu_seconds =
             std::chrono::duration<double>(loop_.costliest_turn()).count()});
  };
  return MetricsServer::Start(loop_.base(), *config.metrics,
                              {.max_connections = caps_.metrics, .page = page});
}

void Daemon::Announce(v1::EventKind kind, v1::LogLevel level, std::string text, std::string pce) {
  v1::Event event;
  event.set_kind(kind);
  event.set_level(level);
  event.set_text(std::move(text));
  event.set_pce(std::move(pce));
  Publish(std::move(event));
}

bool Daemon::WantsEvent(v1::LogLevel level) const {
  return log_.Wants(level) || !watchers_.empty();
}

void Daemon::Publish(v1::Event event) {
  southbound::Stamp(event);
  MakeUtf8(*event.mutable_lsp());
  MakeUtf8(*event.mutable_text());
  log_.Write(event, loop_.Now());
  watchers_.Publish(event);
}

}  // namespace pcc::daemon
