#include "southbound/rib/daemon.h"

#include <malloc.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <thread>

#include "southbound/rib/kernel/linux_dataplane.h"
#include "southbound/rib/memory_dataplane.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// Without an agent, inherited routes are held this many times as long.
constexpr int kHoldFactorAlone = 4;

class Daemon {
 public:
  Daemon(const DaemonOptions& options, Dataplane& dataplane, LinuxDataplane* kernel)
      : options_(options), dataplane_(dataplane), kernel_(kernel) {}

  int Run(int signals) {
    auto client = Client::Make(options_.client, session_);
    if (!client) {
      Log(Level::kError, "{}", client.error());
      return 1;
    }
    client_ = std::move(*client);
    if (!Adopt(LoadPlan(options_.file), "cannot start")) return 1;
    sd_notify(0, "READY=1");
    if (uint64_t period_us = 0; sd_watchdog_enabled(0, &period_us) > 0) {
      FeedWatchdog(std::chrono::milliseconds(period_us / 3000 + 1));
    }
    Hold(kHoldFactorAlone);
    const std::jthread watcher([&] { Watch(signals); });
    client_->Run([this](bool synchronized) { Hold(synchronized ? 1 : kHoldFactorAlone); });
    Log(Level::kInfo, "stopped; forwarding is left as it is");
    return 0;
  }

 private:
  // Runs beside the RIB's thread, so that reading a large file delays no operation.
  void Watch(int signals) {
    pollfd sources[] = {{.fd = signals, .events = POLLIN},
                        {.fd = kernel_ != nullptr ? kernel_->event_fd() : -1, .events = POLLIN}};
    for (;;) {
      if (poll(sources, std::size(sources), -1) <= 0) continue;
      if (sources[1].revents != 0 && kernel_->ReadEvents()) {
        client_->Post([this] { rib_.Revalidate(); });
      }
      signalfd_siginfo signal{};
      if (sources[0].revents == 0 || read(signals, &signal, sizeof signal) <= 0) continue;
      if (signal.ssi_signo != SIGHUP) break;
      const auto now = std::chrono::steady_clock::now().time_since_epoch();
      sd_notify(0, fmt::format("RELOADING=1\nMONOTONIC_USEC={}", now / std::chrono::microseconds(1))
                       .c_str());
      client_->Post([this, plan = LoadPlan(options_.file)]() mutable {
        Adopt(std::move(plan), "reload failed, so nothing has changed");
        sd_notify(0, "READY=1");
      });
    }
    sd_notify(0, "STOPPING=1");
    client_->Post([this] { client_->Stop(); });
  }

  bool Adopt(std::expected<Plan, loader::Error> plan, std::string_view failure) {
    const auto difference =
        plan ? session_.Load(std::move(*plan)) : std::unexpected(plan.error().ToString());
    // Loading needs far more memory than the table keeps.
    malloc_trim(0);
    if (!difference) {
      Log(Level::kError, "{}: {}", failure, difference.error());
      return false;
    }
    Log(Level::kInfo, "loaded {}: {} LSPs added, {} changed, {} removed", options_.file,
        difference->added, difference->changed, difference->removed);
    return true;
  }

  void FeedWatchdog(std::chrono::milliseconds period) {
    sd_notify(0, "WATCHDOG=1");
    client_->After(period, [this, period] { FeedWatchdog(period); });
  }

  // Starts the hold afresh; an earlier timer then does nothing.
  void Hold(int factor) {
    const auto hold = dataplane_.hold();
    if (!hold) return;
    client_->After(*hold * factor, [this, started = ++holds_] {
      if (started == holds_) rib_.EndHold();
    });
  }

  const DaemonOptions& options_;
  Dataplane& dataplane_;
  LinuxDataplane* kernel_;
  Rib rib_{dataplane_};
  Session session_{rib_, options_.name};
  std::unique_ptr<Client> client_;
  uint64_t holds_ = 0;
};

}  // namespace

int RunDaemon(const DaemonOptions& options) {
  // Blocked before any thread starts, so that only the descriptor sees them.
  sigset_t handled;
  sigemptyset(&handled);
  for (const int number : {SIGHUP, SIGINT, SIGTERM}) sigaddset(&handled, number);
  pthread_sigmask(SIG_BLOCK, &handled, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  const int signals = signalfd(-1, &handled, SFD_CLOEXEC);
  if (signals < 0) {
    Log(Level::kError, "cannot watch signals: {}", std::strerror(errno));
    return 1;
  }
  if (!options.linux_dataplane) {
    MemoryDataplane memory;
    return Daemon(options, memory, nullptr).Run(signals);
  }
  const auto kernel = LinuxDataplane::Open();
  if (!kernel) {
    Log(Level::kError, "{}", kernel.error());
    return 1;
  }
  return Daemon(options, **kernel, kernel->get()).Run(signals);
}

int CheckFile(const std::string& file) {
  auto plan = LoadPlan(file);
  if (!plan) {
    fmt::print(stderr, "{}\n", plan.error().ToString());
    return 1;
  }
  MemoryDataplane memory;
  Rib rib(memory);
  const auto loaded = rib.Load(std::move(*plan));
  fmt::print("{}: valid, {} LSPs\n", loader::Printable(file), rib.table().size());
  return loaded ? 0 : 1;
}

}  // namespace pcc::rib
