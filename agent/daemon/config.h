#pragma once

#include <expected>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "agent/model/settings.h"
#include "pcc/v1/config.pb.h"
#include "pcep/transport/tls_context.h"
#include "southbound/server_options.h"

namespace pcc::daemon {

struct PeerKeys {
  std::shared_ptr<const pcep::TlsContext> tls;
  std::string md5;
};

// A listener for the gRPC API.
struct ApiListener {
  southbound::ServerOptions options;
  // The contents of its TLS files, to tell whether a reload has changed them.
  std::string tls_files;
};

// The configuration file and the files that it names, read and checked.
struct Config {
  Settings settings;
  // By the PCE's name.
  std::map<std::string, PeerKeys> keys;
  // The file has `pces`, if only as [].
  bool lists_pces = false;
  ApiListener southbound;
  std::optional<ApiListener> read_only;
  std::optional<southbound::Endpoint> metrics;
  v1::LogConfig log;
};

// The error gives the file, the line, the key and the cause, is safe to print, and shows no secret.
// Only the first load may be from a pipe.
std::expected<Config, std::string> LoadConfig(const std::string& path, bool reloading = false);

}  // namespace pcc::daemon
