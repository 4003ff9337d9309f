#include "agent/daemon/config.h"

#include <algorithm>
#include <filesystem>

#include "agent/core/agent.h"
#include "agent/translate/config.h"
#include "proto/loader/loader.h"

namespace pcc::daemon {
namespace {

template <typename T>
using Checked = std::expected<T, FieldError>;

constexpr size_t kMaxFileBytes = 1 << 20;
constexpr size_t kMaxCrlBytes = 32 << 20;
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

  Checked<std::string> Read(const std::string& field, const std::string& name) const {
    if (name.empty()) return BadField(field, "is required");
    auto content = loader::ReadBytes(
        Path(name), {.max_bytes = field.ends_with("crl_file") ? kMaxCrlBytes : kMaxFileBytes,
                     .regular_file_only = true});
    if (content) return std::move(*content);
    // The loader's own "cannot open: " would be said twice.
    const std::string& error = content.error();
    const std::string cause = error.substr(error.starts_with("cannot ") ? error.find(": ") + 2 : 0);
    return BadField(field, "cannot read " + Path(name) + ": " + cause);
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

Checked<PeerKeys> LoadPeerKeys(const KeyFiles& files, const LinkSettings& link,
                               const std::string& crl_file) {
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
                                    {"tls.ca_file", tls.ca_file},
                                    {"tls.crl_file", crl_file}}) {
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
       .peer_name = check_address ? link.address.ToString() : tls.server_name,
       .crl_file = files.Path(crl_file)},
      pcep::TlsRole::kClient);
  if (!context) return BadField("tls", context.error());
  keys.tls = std::move(*context);
  return keys;
}

Checked<void> LoadServerTls(const KeyFiles& files, const std::string& key, const v1::ServerTls& tls,
                            ApiListener& listener) {
  for (const auto& [field, name] : {std::pair{".certificate_file", tls.certificate_file()},
                                    {".key_file", tls.key_file()},
                                    {".ca_file", tls.ca_file()},
                                    {".crl_file", tls.crl_file()}}) {
    if (name.empty() && field == std::string_view(".crl_file")) continue;
    const auto content = files.Read(key + field, name);
    if (!content) return std::unexpected(content.error());
    listener.tls_files += *content;
  }
  auto context = pcep::TlsContext::Load({.certificate_file = files.Path(tls.certificate_file()),
                                         .key_file = files.Path(tls.key_file()),
                                         .ca_file = files.Path(tls.ca_file()),
                                         .crl_file = files.Path(tls.crl_file()),
                                         .http2 = true},
                                        pcep::TlsRole::kServer);
  if (!context) return BadField(key, context.error());
  listener.options.tls = std::move(*context);
  return {};
}

Checked<ApiListener> ResolveListener(const KeyFiles& files, const v1::SouthboundConfig& config,
                                     bool read_only) {
  const char* const key = read_only ? "read_only_listen" : "listen";
  const std::string& text = read_only ? config.read_only_listen() : config.listen();
  const auto endpoint =
      southbound::Endpoint::Parse(text.empty() ? southbound::kDefaultEndpoint : text);
  if (!endpoint) return BadField(key, endpoint.error());
  ApiListener listener{
      {.endpoint = *endpoint, .read_only = read_only, .max_message_bytes = kMaxMessageBytes}};
  if (endpoint->is_unix()) return listener;
  const bool own_tls = read_only && config.has_read_only_tls();
  if (own_tls || config.has_tls()) {
    const auto loaded = LoadServerTls(files, own_tls ? "read_only_tls" : "tls",
                                      own_tls ? config.read_only_tls() : config.tls(), listener);
    if (!loaded) return std::unexpected(loaded.error());
  } else if (!endpoint->is_loopback() && !config.insecure()) {
    return BadField(key,
                    "a listener that is not on loopback needs southbound.tls, or "
                    "southbound.insecure: true");
  }
  return listener;
}

Checked<void> ResolveSouthbound(const KeyFiles& files, const v1::SouthboundConfig& config,
                                Config& out) {
  if (config.has_tls() && config.insecure()) {
    return BadField("insecure", "contradicts tls; remove one of them");
  }
  auto full = ResolveListener(files, config, false);
  if (!full) return std::unexpected(full.error());
  out.southbound = std::move(*full);
  if (!config.read_only_listen().empty()) {
    auto view = ResolveListener(files, config, true);
    if (!view) return std::unexpected(view.error());
    if (view->options.endpoint == out.southbound.options.endpoint) {
      return BadField("read_only_listen", "must differ from southbound.listen");
    }
    out.read_only = std::move(*view);
  }
  const bool view_has_tls = out.read_only && out.read_only->options.tls;
  if (config.has_read_only_tls() && !view_has_tls) {
    return BadField("read_only_tls", "applies only to a HOST:PORT in read_only_listen");
  }
  if (config.has_tls() && !out.southbound.options.tls &&
      (!view_has_tls || config.has_read_only_tls())) {
    return BadField("tls", "applies only to a HOST:PORT listener");
  }
  return {};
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
    auto keys = LoadPeerKeys(files, peer.link, file.pces(static_cast<int>(i)).tls().crl_file());
    if (!keys) return Within(Indexed("pces", i), keys.error());
    config.keys[peer.name] = std::move(*keys);
  }

  if (auto listeners = ResolveSouthbound(files, file.southbound(), config); !listeners) {
    return Within("southbound", listeners.error());
  }

  if (!file.metrics().listen().empty()) {
    const auto metrics = ResolveMetrics(file.metrics().listen());
    if (!metrics) return std::unexpected(metrics.error());
    config.metrics = *metrics;
  }
  return config;
}

}  // namespace

std::expected<Config, std::string> LoadConfig(const std::string& path, bool reloading) {
  v1::Config file;
  const auto document = loader::LoadFile(
      path, file,
      {.max_bytes = kMaxFileBytes, .max_alias_nodes = 100'000, .regular_file_only = reloading});
  if (!document) return std::unexpected(document.error().ToString());
  if (document->empty()) {
    return std::unexpected(
        document->ErrorAt("", "the file is empty; to have no PCE, write \"pces: []\"").ToString());
  }
  auto config = ResolveConfig(KeyFiles(path), file);
  if (!config) {
    return std::unexpected(
        document->ErrorAt(config.error().field, config.error().reason).ToString());
  }
  config->lists_pces = document->Gives("pces");
  return std::move(*config);
}

}  // namespace pcc::daemon
