#include "southbound/rib/probe/linux_prober.h"

#include <random>

#include "southbound/rib/probe/linux_wire.h"
#include "southbound/rib/probe/monitor.h"
#include "southbound/rib/probe/reflector.h"
#include "southbound/runtime/log.h"

namespace pcc::rib::probe {
namespace {

// How often the agent is sent the counters.
constexpr std::chrono::seconds kCountersPeriod{2};

class LinuxProber final : public Prober {
 public:
  LinuxProber(event_base* loop, bool forwards) : loop_(loop), forwards_(forwards) {}

  std::expected<void, std::string> Configure(const Settings& settings) override;
  bool probes() const override { return monitor_.has_value(); }
  void Watch(const ProbedLsp& lsp) override { monitor_->Watch(lsp); }
  void Unwatch(std::string_view lsp) override {
    if (monitor_) monitor_->Unwatch(lsp);
  }
  Reading Read(std::string_view lsp, std::span<const Sid> list) const override {
    return monitor_->Read(lsp, list);
  }
  Reading Try(const ProbedLsp& lsp, bool anew) override { return monitor_->Try(lsp, anew); }
  void Reinstate(std::string_view lsp) override {
    if (monitor_) monitor_->Reinstate(lsp);
  }
  News TakeNews() override;

 private:
  std::expected<void, std::string> ConfigureReflectors(const v1::Reflector& reflector,
                                                       const v1::Router& router);
  void RunMonitor();
  void OnCountersDue();

  event_base* const loop_;
  const bool forwards_;
  v1::ProbeCounters counters_;
  bool counters_due_ = false;
  runtime::Event counters_timer_{loop_, [this] { OnCountersDue(); }};
  std::unique_ptr<LinuxWire> wire_;
  std::optional<Monitor> monitor_;
  Reflector stamp_{loop_, v1::PROBE_MODE_STAMP, counters_};
  Reflector sbfd_{loop_, v1::PROBE_MODE_SBFD, counters_};
  // What the reflectors were last given.
  v1::Reflector reflector_;
  v1::Router router_;
};

std::expected<void, std::string> LinuxProber::Configure(const Settings& settings) {
  if (settings.probes.any() && !forwards_) {
    Log(Level::kWarning, "nothing is probed, as this data plane sends no packets");
  } else if (settings.probes.any() && !wire_) {
    auto wire = LinuxWire::Open(loop_, [this] { RunMonitor(); });
    if (!wire) return std::unexpected(wire.error());
    wire_ = std::move(*wire);
    monitor_.emplace(*wire_, counters_, std::random_device()());
  }
  if (auto done = ConfigureReflectors(settings.file.reflector(), settings.file.router()); !done) {
    if (const auto undone = ConfigureReflectors(reflector_, router_); !undone) {
      Log(Level::kError, "{}", undone.error());
    }
    return done;
  }
  reflector_ = settings.file.reflector();
  router_ = settings.file.router();
  if (wire_) wire_->Configure(settings.file.kernel());
  if ((wire_ || stamp_.listening() || sbfd_.listening()) && !counters_timer_.waiting()) {
    OnCountersDue();
  }
  return {};
}

std::expected<void, std::string> LinuxProber::ConfigureReflectors(const v1::Reflector& reflector,
                                                                  const v1::Router& router) {
  if (auto done = stamp_.Configure(reflector, router); !done) return done;
  return sbfd_.Configure(reflector, router);
}

void LinuxProber::RunMonitor() {
  const pcep::Time next = monitor_->Run();
  wire_->RunAt(next, monitor_->proving());
}

void LinuxProber::OnCountersDue() {
  counters_due_ = true;
  counters_timer_.After(kCountersPeriod);
}

Prober::News LinuxProber::TakeNews() {
  News news;
  if (monitor_) news.changed = monitor_->TakeChanged();
  if (std::exchange(counters_due_, false)) news.counters = counters_;
  return news;
}

}  // namespace

std::unique_ptr<Prober> MakeLinuxProber(event_base* loop, bool forwards) {
  return std::make_unique<LinuxProber>(loop, forwards);
}

}  // namespace pcc::rib::probe
