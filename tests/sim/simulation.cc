#include "tests/sim/simulation.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "tests/sim/probes.h"
#include "tests/sim/rest.h"
#include "tests/sim/world.h"

namespace pcc::sim {
namespace {

void MutateSwitches(Stage& stage, Switches& switches) {
  bool& flag =
      switches.*
      stage.OneOf({&Switches::open_refresh, &Switches::defer_capabilities, &Switches::path_requests,
                   &Switches::update, &Switches::instantiation, &Switches::multipath,
                   &Switches::sync_optimizations, &Switches::strict, &Switches::draft_order,
                   &Switches::notifications, &Switches::report_sr_rro, &Switches::first_report_down,
                   &Switches::report_rsvp_te, &Switches::report_empty_paths,
                   &Switches::report_ipv6});
  flag = !flag;
}

PeerSettings RandomPeer(Stage& stage, const std::string& name) {
  PeerSettings peer{.name = name, .precedence = stage.Between(1, 3)};
  peer.link.address = pcep::Address::FromIpv4(0xC6336400 + name.back());
  peer.link.keepalive = 20;
  peer.link.dead_timer = 60;
  // The automatic profile would set the switches itself.
  peer.profile = v1::PROFILE_STANDARD;
  peer.switches.triggered_initial_sync = stage.Percent(60);
  peer.allow_shutdown = stage.Percent(40);
  if (stage.Percent(20)) {
    peer.empty_update = stage.OneOf({v1::EMPTY_UPDATE_TEAR_DOWN, v1::EMPTY_UPDATE_KEEP});
  }
  for (uint32_t i = stage.OneOf({0, 0, 1, 2}); i > 0; --i) MutateSwitches(stage, peer.switches);
  return peer;
}

void RandomTimers(Stage& stage, Settings& settings) {
  settings.redelegation = stage.Percent(8) ? kForever : seconds(stage.OneOf({0, 1, 4, 4}));
  settings.state_timeout = settings.redelegation == kForever || stage.Percent(10)
                               ? kForever
                               : settings.redelegation + seconds(stage.OneOf({0, 2, 6}));
  settings.rib_grace = stage.Percent(20) ? kForever : seconds(stage.OneOf({1, 5}));
  settings.revertive = stage.Percent(30);
  settings.keep_orphans = stage.Percent(10);
}

Settings RandomSettings(Stage& stage, const std::vector<std::string>& pces) {
  Settings settings;
  for (const std::string& name : pces) settings.peers.push_back(RandomPeer(stage, name));
  RandomTimers(stage, settings);
  settings.request_timeout = seconds(3);
  settings.operation_timeout = seconds(2);
  settings.reconnect = milliseconds(300);
  settings.max_reconnect = settings.max_retry = settings.max_hold_down = seconds(4);
  if (stage.Percent(15)) settings.max_pending_operations = stage.Between(1, 3);
  if (stage.Percent(15)) settings.max_pending_requests = stage.Between(1, 3);
  return settings;
}

class Scenario {
 public:
  explicit Scenario(Stage& stage) : stage_(stage) {
    for (uint32_t i = stage_.Percent(3) ? 8 : stage_.Between(1, 3); i > 0; --i) {
      names_.push_back(fmt::format("pce{}", names_.size() + 1));
    }
    // Now and then, more LSPs than the agent handles in one slice.
    size_ = stage_.Below(1000) == 0 ? 1600 : stage_.Between(2, 6);
    world_ = std::make_unique<World>(stage_, RandomSettings(stage_, names_), names_, size_);
    // With so many LSPs, a silent PCE's timeouts would outlast the run.
    for (const auto& pce : world_->pces()) {
      if (size_ <= 6 && stage_.Percent(15)) pce->TakeUpBadHabit();
    }
  }

  uint64_t Run() {
    Disturb();
    stage_.Trace("the faults stop");
    stage_.calm = true;
    for (const auto& pce : world_->pces()) pce->CalmDown();
    stage_.RunFor(seconds(16));
    // Only a new session brings what was deferred.
    for (const PeerSettings& peer : world_->settings().peers) {
      if (peer.switches.defer_capabilities) ResetSession(peer.name);
    }
    ComeToRest(stage_, *world_, revoked_);
    Probe(stage_, *world_, revoked_);
    for (const auto& [call, incarnation] : calls_) {
      if (incarnation == world_->incarnation())
        stage_.Violate("calls-end", "call {} is open", call);
    }
    return world_->digest();
  }

 private:
  struct Step {
    uint32_t weight;
    void (Scenario::*take)();
  };

  // Each seed leaves some kinds of step out, so that the others meet each other more often.
  void Disturb() {
    const Step all[] = {
        {30, &Scenario::PceActs},         {14, &Scenario::LspChanges},
        {6, &Scenario::RouterChanges},    {6, &Scenario::PceChanges},
        {6, &Scenario::ConnectionIsCut},  {2, &Scenario::PceRestarts},
        {3, &Scenario::PceStopsReading},  {2, &Scenario::AgentRestarts},
        {3, &Scenario::RibRestarts},      {4, &Scenario::RibStalls},
        {4, &Scenario::ConfigIsReloaded}, {5, &Scenario::OperatorActs},
    };
    std::vector<void (Scenario::*)()> steps = {&Scenario::PceActs};
    for (const Step& step : all) {
      if (stage_.Percent(70)) steps.insert(steps.end(), step.weight, step.take);
    }
    if (stage_.Percent(80)) stage_.RunFor(seconds(2));
    for (uint32_t i = stage_.Between(10, 70); i > 0 && !stage_.violation(); --i) {
      (this->*stage_.AnyIn(steps))();
      // Most steps do little without a session.
      const auto is_up = [](const auto& pce) { return pce->up(); };
      if (std::ranges::none_of(world_->pces(), is_up) && stage_.Percent(50)) {
        stage_.RunFor(seconds(2));
      }
      stage_.RunFor(stage_.UpTo(
          stage_.OneOf<Duration>({{}, milliseconds(4), milliseconds(200), milliseconds(1500)})));
    }
  }

  ModelPce& AnyPce() { return *stage_.AnyIn(world_->pces()); }
  Duration Outage() { return stage_.UpTo(stage_.Percent(80) ? milliseconds(600) : seconds(12)); }

  void PceActs() {
    for (uint32_t i = stage_.Between(1, 4); i > 0; --i) AnyPce().Act();
  }
  void LspChanges() { world_->rib().ChangeSomeLsp(); }
  void RouterChanges() { world_->rib().ChangeCapabilities(); }
  void PceChanges() { AnyPce().ChangeCapabilities(); }

  void ConnectionIsCut() {
    const ModelPce& pce = AnyPce();
    world_->CutConnection(pce, stage_.Percent(40) ? 0 : stage_.Below(300));
    if (stage_.Percent(40)) world_->RefuseConnections(pce, Outage());
  }

  void PceRestarts() {
    ModelPce& pce = AnyPce();
    stage_.Trace("{} restarts", pce.name());
    stage_.Note("PCE restarts");
    if (stage_.Percent(50)) world_->CutConnection(pce, 0);
    pce.Restart(/*keep_database=*/stage_.Percent(50));
    if (stage_.Percent(30)) pce.LoseCapabilities();
    world_->RefuseConnections(pce, Outage());
  }

  void PceStopsReading() {
    const ModelPce& pce = AnyPce();
    world_->Congest(pce, stage_.UpTo(seconds(4)));
  }

  void AgentRestarts() {
    const bool cleanly = stage_.Percent(30);
    world_->RestartAgent(cleanly, Outage());
  }

  void RibRestarts() {
    world_->BreakRibStream(Outage());
    if (stage_.Percent(50)) return;
    stage_.Trace("the RIB restarts");
    stage_.Note("RIB restarts");
    world_->rib().ForgetPceState();
  }

  void RibStalls() {
    const Duration outage = stage_.UpTo(seconds(6));
    stage_.Percent(70) ? world_->StallRib(outage) : world_->FillRibStream(outage);
  }

  void ConfigIsReloaded() {
    stage_.Note("reloads");
    Settings settings = world_->settings();
    const std::string& name = stage_.AnyIn(names_);
    const auto peer = std::ranges::find(settings.peers, name, &PeerSettings::name);
    const uint32_t roll = stage_.Below(100);
    if (peer == settings.peers.end()) {
      settings.peers.push_back(RandomPeer(stage_, name));
    } else if (roll < 50) {
      MutateSwitches(stage_, peer->switches);
    } else if (roll < 62) {
      peer->precedence = stage_.Between(1, 3);
    } else if (roll < 70) {
      peer->link.keepalive = stage_.Between(15, 20);
    } else if (roll < 78) {
      peer->link.disabled = !peer->link.disabled;
    } else if (roll < 88) {
      settings.peers.erase(peer);
    } else {
      RandomTimers(stage_, settings);
    }
    world_->Reload(std::move(settings));
  }

  void ResetSession(const std::string& pce) {
    if (world_->agent() == nullptr) return;
    stage_.Trace("operator: reset {}", pce);
    v1::ResetSessionRequest request;
    request.set_pce(pce);
    std::ignore = world_->agent()->ResetSession(request, stage_.now());
    world_->Wake();
  }

  template <typename Response>
  Done<Response> TrackCall() {
    calls_[++last_call_] = world_->incarnation();
    return [this, call = last_call_](const Outcome<Response>& outcome) {
      stage_.Note(outcome ? "calls answered" : "calls failed");
      if (calls_.erase(call) == 0) stage_.Violate("calls-end", "call {} ended twice", call);
    };
  }

  void OperatorActs() {
    Agent* agent = world_->agent();
    if (agent == nullptr) return;
    const Time now = stage_.now();
    const std::string pce = stage_.Percent(70) ? stage_.AnyIn(names_) : "";
    const auto& entries = world_->rib().entries();
    const std::string lsp = entries.empty() ? "none" : stage_.AnyIn(entries).first;
    const uint32_t roll = stage_.Below(100);
    if (roll < 20) return ResetSession(pce);
    if (roll < 40) {
      stage_.Trace("operator: revoke {}", lsp);
      v1::RevokeRequest request;
      request.set_lsp(lsp);
      if (agent->Revoke(request, now)) revoked_.insert(lsp);
    } else if (roll < 60) {
      stage_.Trace("operator: redelegate {} to \"{}\"", lsp, pce);
      v1::RedelegateRequest request;
      request.set_lsp(lsp);
      request.set_pce(pce);
      if (agent->Redelegate(request, now)) revoked_.erase(lsp);
    } else if (roll < 75) {
      stage_.Trace("operator: reoptimize {}", lsp);
      v1::ReoptimizeRequest request;
      request.set_lsp(lsp);
      if (agent->Reoptimize(request, now)) stage_.Note("reoptimisations by the operator");
    } else if (roll < 85) {
      v1::ComputeRequest request;
      request.set_pce(pce);
      request.add_requests()->set_endpoint("192.0.2.9");
      const CallId call = agent->Compute(request, TrackCall<v1::ComputeResponse>(), now);
      if (stage_.Percent(30)) agent->Cancel(call, now);
    } else if (roll < 92) {
      v1::MonitorRequest request;
      request.set_pce(pce);
      agent->Monitor(request, TrackCall<v1::MonitorResponse>(), now);
    } else {
      v1::PreviewCapabilitiesRequest request;
      request.mutable_capabilities()->mutable_sr_mpls()->set_msd(1);
      agent->PreviewCapabilities(request, TrackCall<v1::PreviewCapabilitiesResponse>());
    }
    world_->Wake();
  }

  Stage& stage_;
  std::vector<std::string> names_;
  uint32_t size_ = 0;
  std::set<std::string> revoked_;
  // Open admin calls, each with the incarnation of the agent that took it.
  std::map<uint64_t, uint64_t> calls_;
  uint64_t last_call_ = 0;
  std::unique_ptr<World> world_;
};

}  // namespace

Verdict Simulate(uint64_t seed, bool trace) {
  Stage stage(seed, trace);
  const uint64_t digest = Scenario(stage).Run();
  return {stage.violation(), digest, std::move(stage.coverage)};
}

}  // namespace pcc::sim
