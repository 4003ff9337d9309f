#include <CLI/CLI.hpp>
#include <map>
#include <string>

#include "southbound/rib/daemon.h"
#include "southbound/rib/signals.h"
#include "southbound/runtime/log.h"

int main(int argc, char** argv) {
  using pcc::Level;
  const std::map<std::string, Level> levels = {{"debug", Level::kDebug},
                                               {"info", Level::kInfo},
                                               {"warning", Level::kWarning},
                                               {"error", Level::kError}};
  pcc::rib::DaemonOptions options{.agent = {.target = "unix:/run/pcc-agent/api.sock"}};
  std::string level = "info";
  bool check = false;
  pid_t daemon = 0;

  CLI::App app("A RIB for pcc-agent: SR policies and LSPs from a file. SIGHUP rereads the file.",
               "pcc-rib");
  app.set_version_flag("--version", "pcc-rib " PCC_VERSION);
  auto* file = app.add_option("--file", options.file, "The policies and LSPs, in YAML or JSON");
  app.add_option("--agent", options.agent.target, "The agent: unix:PATH or HOST:PORT")
      ->capture_default_str();
  app.add_option("--dataplane", options.dataplane, "Where paths are installed")
      ->check(CLI::IsMember(pcc::rib::DataplaneNames()))
      ->capture_default_str();
  app.add_flag("--check", check, "Check the file and exit");
  auto* reload = app.add_option("--reload", daemon,
                                "Have the running pcc-rib reread its file; fail if it refuses")
                     ->type_name("PID")
                     ->check(CLI::PositiveNumber)
                     ->excludes(file);
  app.add_option("--name", options.name, "This RIB's name at the agent")->capture_default_str();
  app.add_option("--log-level", level, "The least important lines to log")
      ->check(CLI::IsMember(levels))
      ->capture_default_str();
  auto* ca = app.add_option("--tls-ca", options.agent.ca_file,
                            "Use TLS, and trust this authority for the agent's certificate");
  auto* certificate =
      app.add_option("--tls-cert", options.agent.certificate_file, "This RIB's certificate");
  auto* key = app.add_option("--tls-key", options.agent.key_file, "That certificate's key");
  certificate->needs(ca)->needs(key);
  key->needs(certificate);
  app.add_option("--tls-server-name", options.agent.server_name,
                 "The name in the agent's certificate, if it is not the host of --agent")
      ->needs(ca);
  try {
    app.parse(argc, argv);
    if (!*file && !*reload) throw CLI::RequiredError("--file");
  } catch (const CLI::ParseError& error) {
    constexpr int kUsageError = 2;
    return app.exit(error) == 0 ? 0 : kUsageError;
  }

  pcc::SetLogLevel(levels.at(level));
  if (*reload) return pcc::rib::RequestReload(daemon);
  return check ? pcc::rib::CheckFile(options.file) : pcc::rib::RunDaemon(options);
}
