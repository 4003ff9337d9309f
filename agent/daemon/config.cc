#include "agent/daemon/config.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <system_error>

#include "agent/core/agent.h"
#include "agent/translate/config.h"
#include "proto/loader/loader.h"

namespace pcc::daemon {
namespace {

template <typename T>
using Checked = std::expected<T, FieldError>;

constexpr loader::Limits kConfigLimits{.max_bytes = 1 << 20, .max_alias_nodes = 100'000};
constexpr off_t kMaxKeyFileBytes = 1 << 20;
// TCP_MD5SIG_MAXKEYLEN.
constexpr size_t kMaxMd5KeyBytes = 80;

// Reads the files that a configuration names. A relative name starts at the configuration's folder.
class KeyFiles {
 public:
  explicit KeyFiles(const std::string& config_path)
      : folder_(std::filesystem::path(config_path).parent_path()) {}

  std::string Path(const std::string& name) const {
    return name.empty() ? name : (folder_ / name).string();
  }

  // Refuses a pipe or a device, which could block the loop during a reload.
  Checked<std::string> Read(const std::string& field, const std::string& name) const {
    if (name.empty()) return BadField(field, "is required");
    const std::string path = Path(name);
    const auto unreadable = [&](const std::string& cause) {
      return BadField(field, "cannot read " + path + ": " + cause);
    };
    const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0) return unreadable(std::generic_category().message(errno));
    struct stat info{};
    const bool fit =
        fstat(file, &info) == 0 && S_ISREG(info.st_mode) && info.st_size <= kMaxKeyFileBytes;
    std::string content(fit ? info.st_size : 0, '\0');
    const bool whole = fit && read(file, content.data(), content.size()) == info.st_size;
    close(file);
    if (!whole) return unreadable("expected a regular file of at most 1 MiB");
    return content;
  }

 private:
  std::filesystem::path folder_;
};

Checked<std::string> LoadMd5Key(const KeyFiles& files, const std::string& name) {
  auto key = files.Read("md5_key_file", name);
  if (!key) return key;
  if (key->starts_with("\xEF\xBB\xBF")) key->erase(0, 3);
  key->erase(key->find_last_not_of("\r\n") + 1);
  if (key->empty() || key->size() > kMaxMd5KeyBytes || key->contains('\n')) {
    return BadField("md5_key_file", "the key must be one line of 1 to 80 bytes");
  }
  return key;
}

Checked<PeerKeys> LoadPeerKeys(const KeyFiles& files, const LinkSettings& link) {
  PeerKeys keys;
  if (!link.md5_key_file.empty()) {
    auto key = LoadMd5Key(files, link.md5_key_file);
    if (!key) return std::unexpected(key.error());
    keys.md5 = std::move(*key);
  }
  if (!link.tls) return keys;

  const TlsSettings& tls = *link.tls;
  for (const auto& [field, name] : {std::pair{"tls.certificate_file", tls.certificate_file},
                                    {"tls.key_file", tls.key_file},
                                    {"tls.ca_file", tls.ca_file}}) {
    if (name.empty()) continue;
    if (auto read = files.Read(field, name); !read) return std::unexpected(read.error());
  }
  // A pinned certificate needs no name, unless one is given.
  const bool check_address = tls.server_name.empty() && !tls.ca_file.empty();
  auto context = pcep::TlsContext::Load(
      {.certificate_file = files.Path(tls.certificate_file),
       .key_file = files.Path(tls.key_file),
       .ca_file = files.Path(tls.ca_file),
       .fingerprints = tls.fingerprints,
       .peer_name = check_address ? link.address.ToString() : tls.server_name},
      pcep::TlsRole::kClient);
  if (!context) return BadField("tls", context.error());
  keys.tls = std::move(*context);
  return keys;
}

Checked<southbound::Credentials> LoadServerTls(const KeyFiles& files, const v1::ServerTls& tls) {
  const auto certificate = files.Read("tls.certificate_file", tls.certificate_file());
  if (!certificate) return std::unexpected(certificate.error());
  const auto key = files.Read("tls.key_file", tls.key_file());
  if (!key) return std::unexpected(key.error());
  const auto authorities = files.Read("tls.ca_file", tls.ca_file());
  if (!authorities) return std::unexpected(authorities.error());
  // gRPC would find a bad certificate only at a handshake.
  const auto context =
      pcep::TlsContext::Load({.certificate_file = files.Path(tls.certificate_file()),
                              .key_file = files.Path(tls.key_file()),
                              .ca_file = files.Path(tls.ca_file())},
                             pcep::TlsRole::kServer);
  if (!context) return BadField("tls", context.error());
  return southbound::Credentials{*certificate, *key, *authorities};
}

Checked<southbound::ServerOptions> ResolveSouthbound(const KeyFiles& files,
                                                     const v1::SouthboundConfig& config) {
  const auto endpoint = southbound::Endpoint::Parse(
      config.listen().empty() ? southbound::kDefaultEndpoint : config.listen());
  if (!endpoint) return BadField("listen", endpoint.error());
  southbound::ServerOptions options{.endpoint = *endpoint, .max_message_bytes = kMaxMessageBytes};
  if (config.has_tls()) {
    if (config.insecure()) return BadField("insecure", "contradicts tls; remove one of them");
    if (endpoint->is_unix()) return BadField("tls", "applies only to a HOST:PORT listener");
    auto credentials = LoadServerTls(files, config.tls());
    if (!credentials) return std::unexpected(credentials.error());
    options.tls = std::move(*credentials);
  } else if (!endpoint->is_unix() && !endpoint->is_loopback() && !config.insecure()) {
    return BadField("listen",
                    "a listener that is not on loopback needs southbound.tls, or "
                    "southbound.insecure: true");
  }
  return options;
}

Checked<southbound::Endpoint> ResolveMetrics(const std::string& listen) {
  const bool bare_port = std::ranges::all_of(listen, [](char c) { return c >= '0' && c <= '9'; });
  if (!bare_port && (listen.starts_with("unix:") || !listen.contains(':'))) {
    return BadField("metrics.listen", "expected PORT or HOST:PORT");
  }
  const auto endpoint = southbound::Endpoint::Parse(bare_port ? "localhost:" + listen : listen);
  if (!endpoint) return BadField("metrics.listen", endpoint.error());
  return *endpoint;
}

Checked<Config> ResolveConfig(const KeyFiles& files, const v1::Config& file) {
  auto settings = ResolveSettings(file);
  if (!settings) return std::unexpected(settings.error());
  Config config{.settings = std::move(*settings), .log = file.log()};
  if (!v1::LogLevel_IsValid(file.log().level())) return BadField("log.level", "unknown level");
  if (!v1::LogFormat_IsValid(file.log().format())) return BadField("log.format", "unknown format");

  for (size_t i = 0; i < config.settings.peers.size(); ++i) {
    const PeerSettings& peer = config.settings.peers[i];
    auto keys = LoadPeerKeys(files, peer.link);
    if (!keys) return Within(Indexed("pces", i), keys.error());
    config.keys[peer.name] = std::move(*keys);
  }

  auto server = ResolveSouthbound(files, file.southbound());
  if (!server) return Within("southbound", server.error());
  config.southbound = std::move(*server);

  if (!file.metrics().listen().empty()) {
    const auto metrics = ResolveMetrics(file.metrics().listen());
    if (!metrics) return std::unexpected(metrics.error());
    config.metrics = *metrics;
  }
  return config;
}

}  // namespace

std::expected<Config, std::string> LoadConfig(const std::string& path) {
  v1::Config file;
  const auto document = loader::LoadFile(path, file, kConfigLimits);
  if (!document) return std::unexpected(document.error().ToString());
  auto config = ResolveConfig(KeyFiles(path), file);
  if (!config) {
    return std::unexpected(
        document->ErrorAt(config.error().field, config.error().reason).ToString());
  }
  return std::move(*config);
}

}  // namespace pcc::daemon
