#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <iostream>
#include <sstream>

#include "deploy/lab_pce/server.h"
#include "pcep/wire/text.h"
#include "southbound/runtime/log_writer.h"

namespace {

struct Flags {
  std::string topology;
  std::string address = "127.0.0.1";
  uint16_t port = pcep::kTcpPort;
  std::string control;
  std::string md5_key_file;
  pcep::TlsConfig tls;
  bool no_open_refresh = false;
};

std::expected<std::string, std::string> ReadFile(const std::string& path) {
  const std::ifstream file(path);
  if (!file) return std::unexpected("cannot read " + path + ": " + std::strerror(errno));
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

// Opened for writing too, so that it does not end when a writer leaves.
std::expected<int, std::string> OpenFifo(const std::string& path) {
  const bool exists = mkfifo(path.c_str(), 0600) == 0 || errno == EEXIST;
  const int fifo = exists ? open(path.c_str(), O_RDWR | O_CLOEXEC) : -1;
  if (fifo < 0) return std::unexpected("cannot open " + path + ": " + std::strerror(errno));
  struct stat status{};
  if (fstat(fifo, &status) == 0 && S_ISFIFO(status.st_mode)) return fifo;
  return std::unexpected(path + " is not a FIFO");
}

lab::Outcome Run(const Flags& flags) {
  const auto yaml = ReadFile(flags.topology);
  if (!yaml) return std::unexpected(yaml.error());
  auto topology = lab::ParseTopology(*yaml);
  if (!topology) return std::unexpected(flags.topology + ", " + topology.error());
  const auto address = pcep::Address::Parse(flags.address);
  if (!address) return std::unexpected(flags.address + " is not an IP address");

  lab::ServerOptions options{.listen = {.local = {*address, flags.port}}, .commands = STDIN_FILENO};
  if (!flags.md5_key_file.empty()) {
    auto key = ReadFile(flags.md5_key_file);
    if (!key) return std::unexpected(key.error());
    key->erase(key->find_last_not_of("\r\n") + 1);
    if (key->empty()) return std::unexpected(flags.md5_key_file + " holds no key");
    options.listen.md5_keys = {{.peer = pcep::Address::Zero(address->family()), .key = *key}};
  }
  if (flags.tls != pcep::TlsConfig{}) {
    const auto tls = pcep::TlsContext::Load(flags.tls, pcep::TlsRole::kServer);
    if (!tls) return std::unexpected(tls.error());
    options.tls = *tls;
  }
  if (!flags.control.empty()) {
    const auto fifo = OpenFifo(flags.control);
    if (!fifo) return std::unexpected(fifo.error());
    options.commands = *fifo;
  }

  pcc::runtime::LogWriter writer(STDOUT_FILENO, [](uint64_t dropped) {
    return std::to_string(dropped) + " log lines dropped";
  });
  const lab::Pce::Log log = [&writer](const std::string& line) {
    writer.Write(std::nullopt, std::chrono::steady_clock::now(), line.size(),
                 [line] { return pcep::Printable(line); });
  };
  lab::Pce pce(std::move(*topology), !flags.no_open_refresh, log);
  return Serve(pce, options, log);
}

}  // namespace

int main(int argc, char** argv) {
  Flags flags;
  CLI::App app("A small PCE over a YAML topology, for demonstrations and tests", "pcc-lab-pce");
  app.set_version_flag("--version", PCC_VERSION);
  app.add_option("--topology", flags.topology, "The nodes and links")->required();
  app.add_option("--address", flags.address, "Where to listen")->capture_default_str();
  app.add_option("--port", flags.port, "0 takes any free port")->capture_default_str();
  app.add_option("--control", flags.control, "A FIFO to read commands from, in place of stdin");
  app.add_flag("--no-open-refresh", flags.no_open_refresh, "Do not offer Open Refresh");
  app.add_option("--md5-key-file", flags.md5_key_file, "Require TCP-MD5 with the key in this file");
  app.add_option("--tls-certificate", flags.tls.certificate_file, "Require TLS, and present this");
  app.add_option("--tls-key", flags.tls.key_file, "The certificate's key");
  app.add_option("--tls-ca", flags.tls.ca_file, "The authority behind the PCCs' certificates");
  CLI11_PARSE(app, argc, argv);

  const lab::Outcome outcome = Run(flags);
  if (!outcome) std::cerr << "pcc-lab-pce: " << pcep::Printable(outcome.error()) << '\n';
  return outcome ? 0 : 1;
}
