#include "tests/sim/probes.h"

#include <algorithm>
#include <map>
#include <vector>

#include "tests/sim/rest.h"
#include "tests/sim/rest_rules.h"

namespace pcc::sim {
namespace {

// A report, less what depends on when it was sent.
std::map<std::string, std::vector<pcep::Object>> Reports(const ModelPce& pce) {
  std::map<std::string, std::vector<pcep::Object>> reports;
  for (const auto& [id, known] : pce.database().lsps()) {
    std::vector<pcep::Object>& report = reports[*known.lsp().symbolic_name];
    for (pcep::Object object : known.report) {
      const auto* group = object.As<pcep::Association>();
      if (object.As<pcep::Srp>() != nullptr || (group != nullptr && group->remove)) continue;
      if (auto* lsp = object.As<pcep::Lsp>()) {
        lsp->sync = false;
        lsp->db_version.reset();
        lsp->error_code.reset();
        std::erase_if(lsp->bindings, [](const pcep::Binding& binding) { return binding.remove; });
      }
      report.push_back(std::move(object));
    }
  }
  return reports;
}

// What the model RIB cannot bring back after a restart.
bool RestartChanges(const std::pair<const std::string, ModelRib::Entry>& named) {
  const ModelRib::Entry& entry = named.second;
  const v1::Lsp& lsp = entry.lsp;
  return entry.supplied &&
         (lsp.setup_type() == v1::SETUP_TYPE_RSVP_TE || entry.chosen_binding != 0 ||
          (!lsp.dynamic() && !lsp.delegate()) ||
          (lsp.pce_initiated() && (entry.broken || !entry.active || entry.delay_spread_us != 0)));
}

class Prober {
 public:
  Prober(Stage& stage, World& world, std::set<std::string> revoked)
      : stage_(stage),
        world_(world),
        revoked_(std::move(revoked)),
        pce_(*stage.AnyIn(world.pces())),
        forwarding_(world.rib().Forwarding()),
        received_(pce_.unasked_reports()) {}

  void Run() {
    // A dynamic LSP may be asked for afresh, and an answer would rightly change it.
    for (const auto& each : world_.pces()) each->SetComputing(false);
    const auto probe = stage_.OneOf(
        {&Prober::RestartAgent, &Prober::RestartAgent, &Prober::RestartRib, &Prober::RestartRib,
         &Prober::FlapSession, &Prober::FlapSession, &Prober::SyncInFull, &Prober::SyncInFull,
         &Prober::ComeBackWithLess, &Prober::ComeBackWithLess, &Prober::Reoptimize,
         &Prober::FlapLink, &Prober::ChokeOnOneLsp});
    if (!(this->*probe)()) return;
    for (const auto& each : world_.pces()) each->SetComputing(true);
    ComeToRest(stage_, world_, revoked_);
  }

 private:
  // Each probe returns whether it could be made.
  bool RestartAgent() {
    stage_.Note("probes: agent restart");
    revoked_.clear();
    world_.RestartAgent(stage_.Percent(50), milliseconds(100));
    stage_.RunFor(seconds(3));
    if (world_.settings().state_timeout >= seconds(4)) ExpectSameForwarding("restart-is-hitless");
    return true;
  }

  bool RestartRib() {
    stage_.Note("probes: RIB restart");
    stage_.Trace("the RIB restarts");
    world_.BreakRibStream(milliseconds(100));
    // A revertive delegation that went to a second choice moves back at the LSP's next put.
    const bool unchanging = !world_.settings().revertive && !AnySearch() &&
                            std::ranges::none_of(world_.rib().entries(), RestartChanges);
    world_.rib().ForgetPceState();
    stage_.RunFor(seconds(3));
    if (!unchanging) return true;
    ExpectSameForwarding("restart-is-hitless");
    ExpectNoReports("restart-is-hitless");
    return true;
  }

  bool FlapSession() { return RestartPce(pce_.always_versioned()); }
  bool SyncInFull() { return RestartPce(false); }

  bool RestartPce(bool avoids_sync) {
    if (!pce_.serving() || !IsSteady()) return false;
    stage_.Note(avoids_sync ? "probes: session flap" : "probes: full sync");
    stage_.Trace("{} restarts", pce_.name());
    const auto reports = Reports(pce_);
    pce_.Restart(/*keep_database=*/avoids_sync);
    stage_.RunFor(seconds(3));
    ExpectSameForwarding("only-instructions-count");
    if (avoids_sync) ExpectNoReports("flap-is-free");
    if (!any_shut_) CompareReports(pce_, reports);
    return true;
  }

  bool ComeBackWithLess() {
    if (!pce_.serving() || world_.settings().state_timeout < seconds(4)) return false;
    stage_.Note("probes: fewer capabilities");
    stage_.Trace("{} restarts with fewer capabilities", pce_.name());
    pce_.Restart(/*keep_database=*/stage_.Percent(50));
    pce_.LoseCapabilities();
    stage_.RunFor(seconds(3));
    ExpectSameForwarding("only-instructions-count");
    return true;
  }

  bool Reoptimize() {
    const Settings before = world_.settings();
    // A small limit would queue the requests behind those that are left unanswered.
    if (before.max_pending_requests < world_.rib().entries().size()) return false;
    stage_.Note("probes: reoptimisation");
    Settings eager = before;
    eager.reoptimize = seconds(4);
    world_.witness().WatchSearches();
    world_.Reload(std::move(eager));
    // Longer than the rest after a NO-PATH.
    stage_.RunFor(seconds(11));
    for (const auto& [name, entry] : world_.rib().entries()) {
      const Offer* source = world_.witness().SourceOfRoutes(entry.lsp);
      if (source == nullptr || !entry.lsp.dynamic() || entry.lsp.delegate() ||
          entry.lsp.admin_down() || source->message != pcep::MessageType::kPcRep) {
        continue;
      }
      const auto was_asked = [&](const auto& pce) {
        return world_.witness().WasAsked(pce->name(), name);
      };
      const ModelPce& supplier = world_.PceNamed(source->pce);
      if (supplier.serving() && !supplier.overloaded() &&
          FindUnasked(world_, {&supplier}, entry.lsp) != nullptr &&
          std::ranges::none_of(world_.pces(), was_asked)) {
        stage_.Violate("never-stuck", "{} is not reoptimised", name);
      }
    }
    ExpectSameForwarding("only-instructions-count");
    world_.Reload(before);
    return true;
  }

  // Cuts at random or by the clock, blind to what is being sent. World checks that nothing is held.
  bool FlapLink() {
    if (!pce_.serving()) return false;
    stage_.Note("probes: flapping link");
    const Duration scale = stage_.OneOf<Duration>(
        {milliseconds(20), milliseconds(300), seconds(1), seconds(2), seconds(5)});
    const bool periodic = stage_.Percent(40);
    const Duration period = stage_.UpTo(scale);
    const bool keeps_database = stage_.Percent(50);
    for (uint32_t flaps = stage_.Between(10, 30); flaps > 0; --flaps) {
      RunUntil(seconds(10), milliseconds(10), [&] { return pce_.up(); });
      if (stage_.Percent(30)) world_.rib().ChangeSomeLsp();
      stage_.RunFor(periodic ? period : stage_.UpTo(scale));
      stage_.Note("link flaps");
      world_.CutConnection(pce_, 0);
      pce_.Restart(keeps_database);
    }
    return true;
  }

  bool ChokeOnOneLsp() {
    if (!pce_.serving() || pce_.database().lsps().empty()) return false;
    const std::string name = *stage_.AnyIn(pce_.database().lsps()).second.lsp().symbolic_name;
    // Any other may vanish from the PCE's sight while it is away.
    const v1::Lsp& lsp = world_.rib().entries().at(name).lsp;
    if (lsp.dynamic() || lsp.pce_initiated()) return false;
    stage_.Note("probes: one bad LSP");
    stage_.Trace("{} drops the session at each report of {}", pce_.name(), name);
    pce_.ChokeOn(name);
    pce_.Restart(/*keep_database=*/false);
    RunUntil(seconds(10), milliseconds(10), [&] { return pce_.up(); });
    const uint64_t first_session = pce_.session();
    RunUntil(seconds(600), seconds(1), [&] { return world_.HeldBack(pce_).count() != 0; });
    // A PCE that never triggers its sync is never sent the LSP.
    if (pce_.session() == first_session && !pce_.serving()) {
      pce_.Cure();
      return true;
    }
    stage_.RunFor(seconds(10));
    const uint64_t session = pce_.session();
    stage_.RunFor(seconds(20));
    if (world_.HeldBack(pce_).count() != 1 || pce_.session() != session || !pce_.serving()) {
      stage_.Violate("only-the-culprit-is-held", "{} has no lasting session without {}",
                     pce_.name(), name);
    }
    ExpectAllBut(name);
    // The hold ends by itself.
    pce_.Cure();
    RunUntil(seconds(120), seconds(5), [&] { return world_.HeldBack(pce_).count() == 0; });
    return true;
  }

  void ExpectAllBut(const std::string& held) {
    const auto reports = Reports(pce_);
    for (const auto& [name, entry] : world_.rib().entries()) {
      if (name == held || !world_.Sees(pce_, entry.lsp) || reports.contains(name)) continue;
      stage_.Violate("only-the-culprit-is-held", "{} lacks {} too", pce_.name(), name);
    }
  }

  template <typename Done>
  void RunUntil(Duration limit, Duration step, const Done& done) {
    for (const Time end = stage_.now() + limit;
         stage_.now() < end && !stage_.violation() && !done();) {
      stage_.RunFor(step);
    }
  }

  // A search that is going on draws reports, and may end in a delegation.
  bool AnySearch() const {
    return std::ranges::any_of(world_.rib().entries(), [&](const auto& named) {
      const ModelRib::Entry& entry = named.second;
      return entry.lsp.dynamic() && entry.lsp.delegate() && entry.delegated_to.empty();
    });
  }

  // Otherwise the timers, or a fresh start with an LSP that was left alone, make a difference.
  bool IsSteady() const {
    const Settings& settings = world_.settings();
    return settings.redelegation >= seconds(4) && !pce_.overloaded() &&
           (!settings.revertive || settings.peers.size() == 1) &&
           std::ranges::all_of(world_.rib().entries(), [](const auto& named) {
             return !named.second.delegated_to.empty() ||
                    !(named.second.lsp.delegate() || named.second.supplied);
           });
  }

  void ExpectSameForwarding(const char* invariant) {
    // The A flag in an acknowledgement rightly ends a PCE's shutdown.
    if (any_shut_) return;
    if (const std::string now = world_.rib().Forwarding(); now != forwarding_) {
      stage_.Violate(invariant, "forwarding was{} and is{}", forwarding_, now);
    }
  }

  void ExpectNoReports(const char* invariant) {
    if (pce_.unasked_reports() != received_) {
      stage_.Violate(invariant, "{} got reports though nothing changed", pce_.name());
    }
  }

  void CompareReports(const ModelPce& pce,
                      const std::map<std::string, std::vector<pcep::Object>>& before) {
    for (const auto& [name, report] : Reports(pce)) {
      const auto earlier = before.find(name);
      if (earlier == before.end() || earlier->second == report) continue;
      stage_.Violate("refresh-equals-fresh", "{} had{} but a new session gives{}", pce.name(),
                     Sketch(earlier->second), Sketch(report));
    }
  }

  Stage& stage_;
  World& world_;
  std::set<std::string> revoked_;
  ModelPce& pce_;
  // As they were before the probe.
  const std::string forwarding_;
  const uint64_t received_;
  const bool any_shut_ = std::ranges::any_of(
      world_.rib().entries(), [](const auto& named) { return named.second.update.admin_down(); });
};

}  // namespace

void Probe(Stage& stage, World& world, std::set<std::string> revoked) {
  if (!stage.violation()) Prober(stage, world, std::move(revoked)).Run();
}

}  // namespace pcc::sim
