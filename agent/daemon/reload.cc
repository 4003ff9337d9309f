// A reload. The files are read away from the loop, and then applied by difference.
#include <systemd/sd-daemon.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "agent/daemon/daemon.h"
#include "pcep/wire/text.h"

namespace pcc::daemon {
namespace {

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

bool NeedsRestart(const ApiListener& before, const ApiListener& after) {
  return before.options.endpoint != after.options.endpoint ||
         (before.options.tls == nullptr) != (after.options.tls == nullptr);
}

}  // namespace

void Daemon::Reload(const southbound::CallPtr& caller) {
  if (caller) {
    awaiting_next_reload_.insert(caller);
    caller->WhenClientLeaves([this, caller] { awaiting_next_reload_.erase(caller); });
  }
  // A reload that is under way may have read the files before they were edited.
  reload_wanted_ = true;
  if (!reloading_) BeginReload();
}

void Daemon::BeginReload() {
  reloading_ = true;
  reload_wanted_ = false;
  awaiting_reload_ = std::exchange(awaiting_next_reload_, {});
  sd_notify(0, "RELOADING=1");
  reader_.Start([this, path = config_path_]() -> runtime::Errand::Sequel {
    return [this, next = LoadConfig(path, true)]() mutable { EndReload(std::move(next)); };
  });
}

void Daemon::EndReload(std::expected<Config, std::string> next) {
  if (stop_signals_ > 0) return;
  loop_.Now();
  const auto changes = next ? Apply(std::move(*next)) : std::unexpected(next.error());
  last_reload_succeeded_ = changes.has_value();
  v1::ReloadResponse response;
  if (changes) {
    response.mutable_changes()->Assign(changes->begin(), changes->end());
    std::string text;
    for (const std::string& change : *changes) text += (text.empty() ? "" : "; ") + change;
    Announce(v1::EVENT_KIND_CONFIG, v1::LOG_LEVEL_INFO,
             "reloaded: " + (text.empty() ? "no change" : text));
  } else {
    Announce(v1::EVENT_KIND_CONFIG, v1::LOG_LEVEL_ERROR,
             "reload refused, nothing changed: " + changes.error());
  }
  for (const southbound::CallPtr& call : std::exchange(awaiting_reload_, {})) {
    changes ? southbound::Reply(*call, response)
            : call->Finish({southbound::Status::kInvalidArgument, changes.error()});
  }
  sd_notify(0, "READY=1");
  reloading_ = false;
  if (reload_wanted_) BeginReload();
}

std::expected<std::vector<std::string>, std::string> Daemon::Apply(Config next) {
  // A file that was cut short is often valid, and would take every PCE's paths with it.
  if (!next.lists_pces && !config_.settings.peers.empty()) {
    return std::unexpected(pcep::Printable(config_path_) +
                           ": pces: is missing or blank; to remove every PCE, write \"pces: []\"");
  }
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

  ApplyListeners(next, changes);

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
    // This fails only for a PCE that is not configured, and each of these is.
    std::ignore = agent_.ResetSession(request, loop_.Now());
    changes.push_back(pce + ": new TCP-MD5 key, session restarted");
  }
  return changes;
}

void Daemon::ApplyListeners(Config& next, std::vector<std::string>& changes) {
  const auto renew = [&](southbound::Server& server, const ApiListener& before,
                         ApiListener& after) {
    if (NeedsRestart(before, after)) {
      after = before;
      changes.push_back("southbound: the new listener needs a restart; still on " +
                        before.options.endpoint.ToString());
    } else if (after.tls_files != before.tls_files) {
      server.SetTls(after.options.tls);
      changes.push_back("southbound: new certificates apply to new connections on " +
                        before.options.endpoint.ToString());
    }
  };
  renew(*server_, config_.southbound, next.southbound);
  if (config_.read_only && next.read_only) {
    renew(*read_only_server_, *config_.read_only, *next.read_only);
  } else if (config_.read_only || next.read_only) {
    next.read_only = config_.read_only;
    changes.emplace_back("southbound: turning read_only_listen on or off needs a restart");
  }
}

}  // namespace pcc::daemon
