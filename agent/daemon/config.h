#pragma once

#include <expected>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "agent/model/settings.h"
#include "pcc/v1/config.pb.h"
#include "pcep/transport/tls_context.h"
#include "southbound/server.h"

namespace pcc::daemon {

struct PeerKeys {
  std::shared_ptr<const pcep::TlsContext> tls;
  std::string md5;
};

// The configuration file and the files that it names, read and checked.
struct Config {
  Settings settings;
  // By the PCE's name.
  std::map<std::string, PeerKeys> keys;
  southbound::ServerOptions southbound;
  std::optional<southbound::Endpoint> metrics;
  v1::LogConfig log;
};

// The error gives the file, the line, the key and the cause, is safe to print, and shows no secret.
std::expected<Config, std::string> LoadConfig(const std::string& path);

}  // namespace pcc::daemon
