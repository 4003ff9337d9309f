#include "southbound/rib/daemon.h"

#include <fmt/format.h>
#include <malloc.h>
#include <systemd/sd-daemon.h>

#include <algorithm>
#include <thread>

#include "pcep/wire/text.h"
#include "proto/compat.h"
#include "southbound/rib/bgp/station.h"
#include "southbound/rib/client.h"
#include "southbound/rib/file/planner.h"
#include "southbound/rib/kernel/linux_dataplane.h"
#include "southbound/rib/memory/memory_dataplane.h"
#include "southbound/rib/probe/linux_prober.h"
#include "southbound/rib/signals.h"
#include "southbound/rib/zebra/zebra_dataplane.h"
#include "southbound/runtime/errand.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// Without an agent, inherited routes are held this many times as long.
constexpr int kHoldFactorAlone = 4;
// How long the RIB works before the loop serves its sockets again.
constexpr std::chrono::milliseconds kWorkPerTurn{1};
// A load fills every turn, and a PCE's operation needs several turns to be read and answered.
constexpr std::chrono::microseconds kWorkPerTurnOfLoad{250};

using OpenedDataplane = std::expected<std::unique_ptr<Dataplane>, std::string>;

struct DataplaneKind {
  const char* name;
  OpenedDataplane (*open)(event_base* loop);
};

constexpr DataplaneKind kDataplanes[] = {
    {"memory", [](event_base*) -> OpenedDataplane { return std::make_unique<MemoryDataplane>(); }},
    {"linux", OpenLinuxDataplane},
    {"zebra", zebra::ZebraDataplane::Open},
};

class Daemon {
 public:
  explicit Daemon(const DaemonOptions& options) : options_(options) {}

  std::expected<void, std::string> Start();
  std::expected<void, std::string> Run();

 private:
  // Returns when the next turn is due.
  pcep::Time Work();
  std::expected<void, std::string> Load(std::expected<Plan, loader::Error> plan);
  void OnLoaded(std::unique_ptr<Loading> load);
  void OnReloadSignal(std::optional<pid_t> sender);
  void BeginReload();
  void EndLoad(bool loaded);
  void RestartHold();

  const DaemonOptions& options_;
  runtime::Loop loop_;
  Signals signals_{loop_.base(), [this] { stopping_ = true; },
                   [this](std::optional<pid_t> sender) { OnReloadSignal(sender); }};
  std::unique_ptr<Dataplane> dataplane_;
  std::unique_ptr<Prober> prober_;
  std::optional<Rib> rib_;
  std::optional<bgp::Bgp> bgp_;
  std::optional<bgp::Station> station_;
  std::optional<Session> session_;
  std::unique_ptr<Client> client_;
  runtime::Event hold_{loop_.base(), [this] { dataplane_->EndHold(); }};

  bool stopping_ = false;
  bool started_ = false;
  bool synchronized_ = false;
  // A file is being parsed or applied, and whether another reload is to follow that.
  bool loading_ = true;
  bool reload_wanted_ = false;
  // The processes that wait for the outcome of those two.
  std::vector<pid_t> awaiting_load_;
  std::vector<pid_t> awaiting_next_;
  size_t lsps_in_file_ = 0;
  runtime::Errand parser_{loop_.base()};
  std::jthread freer_;
};

std::expected<void, std::string> Daemon::Start() {
  if (!signals_.usable()) return std::unexpected("out of file descriptors");
  const auto* kind = std::ranges::find(kDataplanes, options_.dataplane, &DataplaneKind::name);
  auto dataplane = kind->open(loop_.base());
  if (!dataplane) return std::unexpected(dataplane.error());
  dataplane_ = std::move(*dataplane);
  prober_ = probe::MakeLinuxProber(loop_.base(), dataplane_->forwards());
  session_.emplace(rib_.emplace(*dataplane_, prober_.get()), options_.name);
  station_.emplace(loop_, bgp_.emplace(*rib_, *dataplane_));
  auto client = Client::Make(loop_.base(), options_.agent, *session_);
  if (!client) return std::unexpected(client.error());
  client_ = std::move(*client);
  if (uint64_t period_us = 0; sd_watchdog_enabled(0, &period_us) > 0) {
    loop_.Every(std::chrono::microseconds(period_us / 3), [] { sd_notify(0, "WATCHDOG=1"); });
  }
  return Load(LoadPlan(options_.file));
}

std::expected<void, std::string> Daemon::Run() {
  while (!stopping_) {
    const pcep::Time next_turn = Work();
    if (!rib_->fatal().empty()) return std::unexpected(rib_->fatal());
    loop_.Turn(next_turn);
  }
  sd_notify(0, "STOPPING=1");
  Log(Level::kInfo, "the loop's longest turn took {} us of CPU",
      loop_.costliest_turn() / std::chrono::microseconds(1));
  return {};
}

pcep::Time Daemon::Work() {
  const pcep::Time began = loop_.Now();
  const pcep::Time until = began + (rib_->loading() ? kWorkPerTurnOfLoad : kWorkPerTurn);
  bool more = true;
  for (pcep::Time now = began; more && now < until; now = loop_.Now()) {
    more = station_->Work(now);
    more |= session_->Work();
  }
  if (auto load = rib_->TakeFinishedLoad()) OnLoaded(std::move(load));
  client_->Poll();
  if (std::exchange(synchronized_, client_->synchronized()) != client_->synchronized()) {
    RestartHold();
  }
  return more ? began : std::max(began, bgp_->deadline());
}

std::expected<void, std::string> Daemon::Load(std::expected<Plan, loader::Error> plan) {
  if (!plan) return std::unexpected(plan.error().ToString());
  return station_->Configure(plan->settings.bgp.listen,
                             [&] { return rib_->Load(std::move(*plan)); });
}

void Daemon::OnLoaded(std::unique_ptr<Loading> load) {
  const Difference& difference = load->difference();
  Log(Level::kInfo, "loaded {}: {} LSPs added, {} changed, {} removed", options_.file,
      difference.added, difference.changed, difference.removed);
  lsps_in_file_ = lsps_in_file_ + difference.added - difference.removed;
  // Loading needs far more memory than the table keeps.
  freer_ = std::jthread([load = std::move(load)]() mutable {
    load.reset();
    malloc_trim(0);
  });
  if (!std::exchange(started_, true)) {
    RestartHold();
    client_->Connect();
  }
  EndLoad(true);
}

void Daemon::OnReloadSignal(std::optional<pid_t> sender) {
  if (sender) awaiting_next_.push_back(*sender);
  // A load that is under way may have read the file before it was edited.
  reload_wanted_ = true;
  if (!loading_) BeginReload();
}

void Daemon::BeginReload() {
  loading_ = true;
  reload_wanted_ = false;
  awaiting_load_ = std::exchange(awaiting_next_, {});
  const auto now = loop_.Now().time_since_epoch() / std::chrono::microseconds(1);
  sd_notify(0, fmt::format("RELOADING=1\nMONOTONIC_USEC={}", now).c_str());
  parser_.Start([this, file = options_.file, lsps = lsps_in_file_]() -> runtime::Errand::Sequel {
    auto plan = LoadPlan(file, lsps);
    if (!plan) malloc_trim(0);
    return [this, plan = std::move(plan)]() mutable {
      const auto begun = Load(std::move(plan));
      if (begun) return;
      Log(Level::kError, "reload failed, so nothing has changed: {}", begun.error());
      EndLoad(false);
    };
  });
}

void Daemon::EndLoad(bool loaded) {
  loading_ = false;
  sd_notify(0, "READY=1");
  for (const pid_t sender : std::exchange(awaiting_load_, {})) AnswerReload(sender, loaded);
  if (reload_wanted_) BeginReload();
}

void Daemon::RestartHold() {
  if (const auto hold = dataplane_->hold()) {
    hold_.After(*hold * (synchronized_ ? 1 : kHoldFactorAlone));
  }
}

}  // namespace

std::vector<std::string> DataplaneNames() {
  std::vector<std::string> names;
  for (const DataplaneKind& kind : kDataplanes) names.emplace_back(kind.name);
  return names;
}

int RunDaemon(const DaemonOptions& options) {
  RedirectLibraryLogs([](std::string_view line) { Log(Level::kWarning, "{}", line); });
  // glibc would put off merging small freed blocks, and then merge a whole reload's in one turn.
  mallopt(M_MXFAST, 0);
  Daemon daemon(options);
  if (const auto started = daemon.Start(); !started) {
    Log(Level::kError, "cannot start: {}", started.error());
    return 1;
  }
  if (const auto ran = daemon.Run(); !ran) {
    Log(Level::kError, "{}", ran.error());
    return 1;
  }
  Log(Level::kInfo, "stopped; forwarding is left as it is");
  return 0;
}

int CheckFile(const std::string& file) {
  auto plan = LoadPlan(file);
  if (!plan) {
    fmt::print(stderr, "{}\n", plan.error().ToString());
    return 1;
  }
  if (const std::string& name = plan->settings.file.zebra().release(); !name.empty()) {
    if (const auto release = zebra::FindRelease(name); !release) {
      fmt::print(stderr, "{}\n", pcep::Printable(file + ": " + release.error()));
      return 1;
    }
  }
  MemoryDataplane memory;
  Rib rib(memory);
  const auto loaded = rib.Load(std::move(*plan));
  while (rib.Work()) {
  }
  fmt::print("{}: valid, {} LSPs\n", pcep::Printable(file), rib.table().size());
  return loaded ? 0 : 1;
}

}  // namespace pcc::rib
