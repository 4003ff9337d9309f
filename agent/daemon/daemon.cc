#include "agent/daemon/daemon.h"

#include <systemd/sd-daemon.h>

#include <algorithm>
#include <csignal>
#include <random>
#include <tuple>
#include <utility>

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

// The PCEs whose sessions the core would keep although their TCP-MD5 key has changed.
std::vector<std::string> PeersWithNewMd5Key(const Config& before, const Config& after) {
  std::vector<std::string> names;
  for (const PeerSettings& peer : after.settings.peers) {
    const auto old = std::ranges::find(before.settings.peers, peer.name, &PeerSettings::name);
    if (old != before.settings.peers.end() && old->link == peer.link && !peer.link.disabled &&
        before.keys.at(peer.name).md5 != after.keys.at(peer.name).md5) {
      names.push_back(peer.name);
    }
  }
  return names;
}

}  // namespace

Daemon::Daemon(std::string config_path, Config config, Log& log)
    : config_path_(std::move(config_path)),
      config_(std::move(config)),
      log_(log),
      agent_(config_.settings, *this, RandomSeed(), loop_.Now()) {}

Daemon::~Daemon() {
  if (server_) server_->Stop();
}

std::expected<void, std::string> Daemon::Run() {
  loop_.OnSignal(SIGTERM, [this] { ++stop_signals_; });
  loop_.OnSignal(SIGINT, [this] { ++stop_signals_; });
  loop_.OnSignal(SIGHUP, [this] {
    if (stop_signals_ == 0) std::ignore = Reload();
  });
  if (auto listening = Listen(); !listening) return listening;
  if (uint64_t micros = 0; sd_watchdog_enabled(0, &micros) > 0) {
    loop_.Every(std::chrono::microseconds(micros / 3), [] { sd_notify(0, "WATCHDOG=1"); });
  }
  Announce(v1::EVENT_KIND_CONFIG, v1::LOG_LEVEL_INFO,
           "pcc-agent " PCC_VERSION " is listening on " + config_.southbound.endpoint.ToString());
  sd_notify(0, "READY=1");

  loop_.ResetStopwatch();
  while (stop_signals_ == 0) loop_.Turn(agent_.Poll(loop_.Now()));
  Stop();
  return {};
}

std::expected<void, std::string> Daemon::Listen() {
  auto server = southbound::Server::Start(loop_.base(), config_.southbound);
  if (!server) return std::unexpected(server.error());
  server_ = std::move(*server);
  rib_.emplace(*server_, static_cast<RibHandler&>(*this), kMaxBatch);
  ServeQueries();
  ServeActions();
  ServeFeeds();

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
  // Each connection gives up by itself after its linger; a second signal does not wait for that.
  while (lingering_ > 0 && stop_signals_ < 2) loop_.Turn(kNever);
}

std::expected<std::vector<std::string>, std::string> Daemon::Reload() {
  loop_.Now();
  sd_notify(0, "RELOADING=1");
  auto next = LoadConfig(config_path_);
  auto changes = next ? Apply(std::move(*next)) : std::unexpected(next.error());
  last_reload_succeeded_ = changes.has_value();
  if (changes) {
    std::string text;
    for (const std::string& change : *changes) text += (text.empty() ? "" : "; ") + change;
    Announce(v1::EVENT_KIND_CONFIG, v1::LOG_LEVEL_INFO,
             "reloaded: " + (text.empty() ? "no change" : text));
  } else {
    Announce(v1::EVENT_KIND_CONFIG, v1::LOG_LEVEL_ERROR,
             "reload refused, nothing changed: " + changes.error());
  }
  sd_notify(0, "READY=1");
  return changes;
}

std::expected<std::vector<std::string>, std::string> Daemon::Apply(Config next) {
  std::vector<std::string> changes;
  // The only step that can fail comes first.
  if (next.metrics != config_.metrics) {
    // The same port on another address may overlap the old listener.
    const bool overlaps =
        next.metrics && config_.metrics && next.metrics->port == config_.metrics->port;
    if (overlaps) metrics_.reset();
    auto metrics = ServeMetrics(next);
    if (!metrics) {
      if (overlaps) metrics_ = ServeMetrics(config_).value_or(nullptr);
      return std::unexpected(metrics.error());
    }
    metrics_ = std::move(*metrics);
    changes.push_back("metrics: " + (next.metrics ? "on " + next.metrics->ToString() : "off"));
  }

  if (next.southbound.endpoint != config_.southbound.endpoint ||
      next.southbound.tls.has_value() != config_.southbound.tls.has_value()) {
    next.southbound = config_.southbound;
    changes.push_back("southbound: the new listener needs a restart; still on " +
                      next.southbound.endpoint.ToString());
  } else if (next.southbound.tls != config_.southbound.tls) {
    server_->SetCredentials(*next.southbound.tls);
    changes.emplace_back("southbound: new certificates apply to new connections");
  }

  log_.Configure(next.log);
  if (next.log.SerializeAsString() != config_.log.SerializeAsString()) {
    changes.emplace_back("log: new settings");
  }

  for (const auto& [pce, keys] : config_.keys) {
    if (next.keys.contains(pce)) continue;
    captures_.End(pce, {southbound::Status::kNotFound, "the PCE is no longer configured"});
  }
  const std::vector<std::string> rekeyed = PeersWithNewMd5Key(config_, next);
  config_ = std::move(next);
  std::ranges::move(agent_.Reconfigure(config_.settings, loop_.Now()), std::back_inserter(changes));
  for (const std::string& pce : rekeyed) {
    v1::ResetSessionRequest request;
    request.set_pce(pce);
    // This fails only if there is no connection, and the next one takes the new key anyway.
    std::ignore = agent_.ResetSession(request, loop_.Now());
    changes.push_back(pce + ": new TCP-MD5 key, session restarted");
  }
  return changes;
}

std::expected<std::unique_ptr<MetricsServer>, std::string> Daemon::ServeMetrics(
    const Config& config) {
  if (!config.metrics) return nullptr;
  return MetricsServer::Start(loop_.base(), *config.metrics, [this] {
    return FormatMetrics(
        {.status = GetStatus(),
         .peers = agent_.ListPeers({}, loop_.Now()).value_or(v1::ListPeersResponse()),
         .rib_unsent_bytes = rib_->unsent(),
         .last_reload_succeeded = last_reload_succeeded_});
  });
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
