#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <iostream>
#include <memory>

#include "agent/daemon/daemon.h"
#include "pcep/wire/text.h"
#include "proto/compat.h"

namespace {

constexpr int kUsageError = 2;

// gRPC's threads may log until the process ends, which can be after the log has gone.
void LogLibraryMessages(const std::weak_ptr<pcc::daemon::Log>& log) {
  pcc::RedirectLibraryLogs([log](std::string_view line) {
    if (const auto alive = log.lock()) alive->Warn(line);
  });
}

}  // namespace

int main(int argc, char** argv) {
  CLI::App app("A PCEP client for routers. SIGHUP reloads the configuration; SIGTERM stops it.",
               "pcc-agent");
  std::string path;
  bool check = false;
  app.add_option("-c,--config", path, "The configuration, in YAML or JSON")
      ->required()
      ->type_name("FILE");
  app.add_flag("--check", check, "Check the configuration, keys and certificates, then exit");
  app.set_version_flag("--version", "pcc-agent " PCC_VERSION);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kUsageError;
  }

  std::signal(SIGPIPE, SIG_IGN);
  // Until the loop handles it, a reload must not end the process.
  std::signal(SIGHUP, SIG_IGN);
  auto config = pcc::daemon::LoadConfig(path);
  if (!config) {
    std::cerr << "pcc-agent: " << config.error() << '\n';
    return 1;
  }
  if (check) {
    std::cout << pcep::Printable(path) << ": ok\n";
    return 0;
  }

  const auto log = std::make_shared<pcc::daemon::Log>(STDERR_FILENO);
  log->Configure(config->log);
  LogLibraryMessages(log);
  const auto served = pcc::daemon::Daemon(path, std::move(*config), *log).Run();
  if (!served) std::cerr << "pcc-agent: " << pcep::Printable(served.error()) << '\n';
  return served ? 0 : 1;
}
