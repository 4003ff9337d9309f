#include <CLI/CLI.hpp>
#include <map>
#include <string>

#include "southbound/rib/daemon.h"
#include "southbound/runtime/log.h"

int main(int argc, char** argv) {
  using pcc::Level;
  const std::map<std::string, Level> levels = {{"debug", Level::kDebug},
                                               {"info", Level::kInfo},
                                               {"warning", Level::kWarning},
                                               {"error", Level::kError}};
  pcc::rib::DaemonOptions options{.client = {.target = "unix:/run/pcc-agent/api.sock"}};
  std::string dataplane = "memory";
  std::string level = "info";
  bool check = false;

  CLI::App app("A RIB for pcc-agent: SR policies and LSPs from a file. SIGHUP rereads the file.",
               "pcc-rib");
  app.set_version_flag("--version", "pcc-rib " PCC_VERSION);
  app.add_option("--file", options.file, "The policies and LSPs, in YAML or JSON")->required();
  app.add_option("--agent", options.client.target, "The agent: unix:PATH or HOST:PORT")
      ->capture_default_str();
  app.add_option("--dataplane", dataplane, "Where paths are installed")
      ->check(CLI::IsMember({"memory", "linux"}))
      ->capture_default_str();
  app.add_flag("--check", check, "Check the file and exit");
  app.add_option("--name", options.name, "This RIB's name at the agent")->capture_default_str();
  app.add_option("--log-level", level, "The least important lines to log")
      ->check(CLI::IsMember(levels))
      ->capture_default_str();
  auto* ca = app.add_option("--tls-ca", options.client.ca_file,
                            "Use TLS, and trust this authority for the agent's certificate");
  auto* certificate =
      app.add_option("--tls-cert", options.client.certificate_file, "This RIB's certificate");
  auto* key = app.add_option("--tls-key", options.client.key_file, "That certificate's key");
  certificate->needs(ca)->needs(key);
  key->needs(certificate);
  app.add_option("--tls-server-name", options.client.server_name,
                 "The name in the agent's certificate, if it is not the host of --agent")
      ->needs(ca);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    constexpr int kUsageError = 2;
    return app.exit(error) == 0 ? 0 : kUsageError;
  }

  pcc::SetLogLevel(levels.at(level));
  options.linux_dataplane = dataplane == "linux";
  if (options.client.target.starts_with('/')) options.client.target.insert(0, "unix:");
  return check ? pcc::rib::CheckFile(options.file) : pcc::rib::RunDaemon(options);
}
