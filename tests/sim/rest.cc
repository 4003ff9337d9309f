#include "tests/sim/rest.h"

#include <algorithm>
#include <map>
#include <vector>

#include "pcep/wire/codec.h"
#include "tests/sim/rest_rules.h"

namespace pcc::sim {
namespace {

// Longer than any chain of the scenario's timers, and of the outages that are under way.
constexpr Duration kSettle = seconds(25);
constexpr Duration kQuiet = seconds(12);
// For a long queue behind a small limit. Anything that loops or is stuck outlasts it.
constexpr Duration kPatience = seconds(150);
// Longer than a message and all that follows from it take in the calm.
constexpr Duration kLull = milliseconds(30);

// RFC 8408 section 3: RSVP-TE alone may go unsaid.
pcep::OpenTlvs InFull(pcep::OpenTlvs tlvs) {
  if (!tlvs.path_setup) tlvs.path_setup = {.types = {pcep::PathSetupType::kRsvpTe}};
  return tlvs;
}

using SortedCapabilities = std::map<std::string, std::string>;

SortedCapabilities Sorted(const v1::CapabilitySet& set) {
  return {set.values().begin(), set.values().end()};
}

// A second agent that has no history: it opens one session with each PCE on the final terms.
class FreshAgent final : public Host {
 public:
  FreshAgent(World& world, Time now) : agent_(world.settings(), *this, 0, now) {
    v1::RibMessage message;
    *message.mutable_hello() = world.rib().hello();
    std::ignore = agent_.OnRibMessage(message, now);
    message.mutable_snapshot_end();
    std::ignore = agent_.OnRibMessage(message, now);
    Settle(now);
    for (const auto& [link, name] : std::map(names_)) {
      const ModelPce& pce = world.PceNamed(name);
      agent_.OnConnected(link, RouterAddress(false), now);
      agent_.OnBytes(link, pcep::Encode({pcep::MessageType::kOpen, {pce.open()}}).value(), now);
      agent_.OnBytes(link, pcep::Encode({pcep::MessageType::kKeepalive}).value(), now);
    }
    Settle(now);
    peers = agent_.ListPeers({}, now).value();
  }

  void Connect(LinkId link, const PeerSettings& peer) override { names_[link] = peer.name; }
  void Send(LinkId link, std::span<const uint8_t> bytes) override {
    const auto message = pcep::Decode(bytes.first(pcep::FrameLength(bytes).value()));
    if (const auto* open = message->First<pcep::Open>()) opens[names_[link]] = open->tlvs;
  }
  size_t Unsent(LinkId /*link*/) const override { return 0; }
  void PauseReading(LinkId /*link*/, bool /*paused*/) override {}
  void SetWholeMessages(LinkId /*link*/, bool /*whole*/, size_t /*read_size*/) override {}
  void StartTls(LinkId /*link*/) override {}
  void Close(LinkId /*link*/) override {}
  void SendToRib(const v1::AgentMessage& /*message*/) override {}
  bool RibHasRoom() const override { return true; }
  bool WantsEvent(v1::LogLevel /*level*/) const override { return false; }
  void Publish(v1::Event /*event*/) override {}

  std::map<std::string, pcep::OpenTlvs> opens;
  v1::ListPeersResponse peers;

 private:
  void Settle(Time now) {
    for (int i = 0; i < 100 && agent_.Poll(now) <= now; ++i) {
    }
  }

  std::map<LinkId, std::string> names_;
  Agent agent_;
};

class RestCheck {
 public:
  RestCheck(Stage& stage, World& world) : stage_(stage), world_(world), rib_(world.rib()) {}

  // Returns what does not hold yet, but may once the agent has asked every PCE in turn.
  std::optional<Violation> Run(const std::set<std::string>& revoked) {
    const v1::AgentStatus status = world_.agent()->GetStatus();
    if (status.pending_operations() != 0 || status.lsps() != rib_.entries().size()) {
      stage_.Violate("views-agree", "the agent has {} LSPs and {} operations; the RIB has {} LSPs",
                     status.lsps(), status.pending_operations(), rib_.entries().size());
    }
    CheckSessions();
    for (const ModelPce* pce : live_) CheckView(*pce);
    if (awaited_) return awaited_;
    for (const auto& [name, entry] : rib_.entries()) {
      CheckWithdrawals(stage_, world_, entry);
      CheckOwner(entry, revoked.contains(name));
    }
    return awaited_;
  }

 private:
  void CheckSessions() {
    FreshAgent fresh(world_, stage_.now());
    const v1::ListPeersResponse peers = world_.agent()->ListPeers({}, stage_.now()).value();
    for (const v1::PeerInfo& expected : fresh.peers.peers()) {
      const std::string& name = expected.name();
      const ModelPce& pce = world_.PceNamed(name);
      const v1::PeerInfo& actual = *std::ranges::find(peers.peers(), name, &v1::PeerInfo::name);
      const bool possible =
          fresh.opens.contains(name) && Agree(fresh.opens[name], pce.open().tlvs).any_setup();
      const auto state = pce.serving() ? v1::SESSION_STATE_UP : v1::SESSION_STATE_SYNCHRONIZING;
      if (possible != (actual.state() == state) ||
          (possible && !(pce.up() && (pce.database().synced() || !pce.serving())))) {
        return stage_.Violate("sessions-recover", "the session with {} is {} ({})", name,
                              v1::SessionState_Name(actual.state()), actual.reason());
      }
      if (!possible) continue;
      if (pce.serving()) live_.push_back(&pce);
      if (InFull(fresh.opens[name]) != InFull(pce.pcc_tlvs())) {
        stage_.Violate("refresh-equals-fresh", "{} was last told other than a new Open says", name);
      }
      if (Sorted(actual.negotiated()) != Sorted(expected.negotiated())) {
        stage_.Violate("refresh-equals-fresh", "negotiated with {}: {}; afresh: {}", name,
                       actual.negotiated().ShortDebugString(),
                       expected.negotiated().ShortDebugString());
      }
      if (pce.first_unanswered() != 0) {
        stage_.Violate("srp-answered", "{} has no answer to SRP-ID {}", name,
                       pce.first_unanswered());
      }
    }
  }

  void CheckView(const ModelPce& pce) {
    Terms terms = pce.terms();
    // A version in an old report is no state.
    terms.flags.include_db_version = true;
    std::set<std::string> seen;
    for (const auto& [id, known] : pce.database().lsps()) {
      const std::string name = known.lsp().symbolic_name.value_or("");
      const auto entry = rib_.entries().find(name);
      if (entry == rib_.entries().end() || !seen.insert(name).second) {
        return stage_.Violate("views-agree", "{} has {} as PLSP-ID {}, which the RIB has not",
                              pce.name(), name, id);
      }
      std::vector<pcep::Object> kept = known.report;
      std::erase_if(kept, [](const pcep::Object& object) {
        return object.As<pcep::Association>() != nullptr && object.As<pcep::Association>()->remove;
      });
      if (const char* misuse = Misuse(kept, terms)) {
        return stage_.Violate("no-forbidden-state", "{} still has {} with {}", pce.name(), name,
                              misuse);
      }
      if (const char* what = Difference(known, entry->second.lsp, terms)) {
        awaited_ = {"views-agree", fmt::format("{} and the RIB differ on {}'s {}:{}", pce.name(),
                                               name, what, Sketch(known.report))};
        // After drops, the agent spaces its reports to find a culprit, and may be behind a search.
        if (world_.witness().KeepsSearching(entry->second)) return;
        return stage_.Violate("views-agree", "{}", awaited_->detail);
      }
      CheckReportedTerms(stage_, world_, pce, known, entry->second);
      if (known.lsp().delegate) owners_.emplace(name, &pce);
      ids_[name] = id;
    }
    for (const auto& [name, entry] : rib_.entries()) {
      if (world_.Sees(pce, entry.lsp) && !seen.contains(name)) {
        stage_.Violate("views-agree", "{} lacks {}", pce.name(), name);
      }
    }
  }

  const char* Difference(const KnownLsp& known, const v1::Lsp& lsp, const Terms& terms) const {
    const v1::LspState& state = lsp.state();
    if (known.type() != WireType(lsp.setup_type())) return "setup type";
    if (known.lsp().create != lsp.pce_initiated()) return "origin";

    std::set<uint64_t> routes;
    for (const v1::Path& path : state.paths()) routes.insert(RouteKey(path));
    size_t shown = 0;
    for (const pcep::Object& object : known.report) {
      const auto* ero = object.As<pcep::Ero>();
      if (ero == nullptr || ero->subobjects.empty()) continue;
      if (!routes.contains(RouteKey(*ero))) return "routes";
      ++shown;
    }
    if (shown != std::min<size_t>(routes.size(), terms.max_paths)) return "number of routes";

    using enum pcep::OperationalState;
    const auto expected = !IsUp(state) || !rib_.Fits(lsp)     ? kDown
                          : state.oper() == v1::OPER_STATE_UP ? kUp
                                                              : kActive;
    // An owner is told that more paths than it may send are down, so that it sends fewer.
    const bool may_be_down = known.lsp().delegate && routes.size() > terms.max_paths;
    if (known.lsp().operational != expected && !(may_be_down && known.lsp().operational == kDown)) {
      return "operational state";
    }

    std::set<uint32_t> bindings;
    for (const v1::BindingSid& binding : state.binding_sids()) bindings.insert(binding.label());
    if (known.bindings != bindings) return "bindings";
    if (state.lsp_id() != 0 && known.instances != std::set<uint16_t>{uint16_t(state.lsp_id())}) {
      return "RSVP-TE instances";
    }
    return known.groups != GroupsOf(lsp.name(), terms) ? "groups" : nullptr;
  }

  // The RIB does not know the groups that a PCE set, so the agent is asked.
  std::set<std::pair<uint16_t, uint16_t>> GroupsOf(const std::string& name,
                                                   const Terms& terms) const {
    v1::GetLspRequest request;
    request.set_name(name);
    const v1::LspInfo info = world_.agent()->GetLsp(request).value_or(v1::LspInfo());
    std::set<std::pair<uint16_t, uint16_t>> groups;
    for (const v1::Association& group : info.lsp().associations()) {
      const uint16_t type = group.has_disjoint() ? pcep::association_types::kDisjoint
                                                 : pcep::association_types::kPathProtection;
      if (terms.HasAssociation(type)) groups.emplace(type, group.id());
    }
    return groups;
  }

  void CheckOwner(const ModelRib::Entry& entry, bool revoked) {
    const v1::Lsp& lsp = entry.lsp;
    const std::string& name = lsp.name();
    if (owners_.count(name) > 1) {
      return stage_.Violate("single-delegation", "two PCEs hold {} at rest", name);
    }
    const auto found = owners_.find(name);
    const ModelPce* owner = found == owners_.end() ? nullptr : found->second;
    if (owner != nullptr) {
      if (entry.delegated_to != owner->name()) {
        stage_.Violate("views-agree", "{} holds {}, but the RIB was told \"{}\"", owner->name(),
                       name, entry.delegated_to);
      }
      if (!lsp.delegate() || (lsp.pce_initiated() && !owner->terms().flags.instantiation)) {
        stage_.Violate("no-forbidden-state", "{} may not hold {}", owner->name(), name);
      }
      return;
    }
    // With no limit on the wait, a PCE that is gone keeps its delegations.
    const Settings& settings = world_.settings();
    if (settings.redelegation == kForever && !entry.delegated_to.empty()) return;
    if (!entry.delegated_to.empty()) {
      return stage_.Violate("views-agree", "no PCE holds {}, but the RIB was told {}", name,
                            entry.delegated_to);
    }
    const auto able = [&](const ModelPce* pce) {
      return world_.Sees(*pce, lsp) && pce->terms().flags.update && !pce->Declined(ids_[name]) &&
             (!lsp.pce_initiated() || pce->terms().flags.instantiation);
    };
    const bool lacks_route = world_.witness().LacksRoute(entry);
    if (const ModelPce* pce = lacks_route ? FindUnasked(world_, live_, lsp) : nullptr) {
      awaited_ = {"never-stuck", fmt::format("{} is not asked for {}'s route", pce->name(), name)};
    } else if (lacks_route) {
      stage_.Note("searches that go on at rest");
    }
    const bool waits_for_answer =
        lsp.dynamic() && std::ranges::any_of(live_, &ModelPce::always_busy);
    if (lsp.delegate() && !revoked && !waits_for_answer && std::ranges::any_of(live_, able)) {
      awaited_ = {"someone-holds-it", name + " could be delegated, and is not"};
      return;
    }
    // A dynamic LSP may have its route by request, and a PCE without U may still create LSPs.
    const auto creates = [](const ModelPce* pce) {
      return pce->terms().flags.instantiation && !pce->terms().flags.update;
    };
    const bool excused =
        lsp.dynamic() || (lsp.pce_initiated() && std::ranges::any_of(live_, creates));
    if (entry.supplied && !excused && settings.state_timeout != kForever &&
        !settings.keep_orphans) {
      stage_.Violate("no-forbidden-state", "{} keeps a PCE's paths past the state timeout", name);
    }
  }

  Stage& stage_;
  World& world_;
  const ModelRib& rib_;
  std::vector<const ModelPce*> live_;
  std::multimap<std::string, const ModelPce*> owners_;
  std::map<std::string, uint32_t> ids_;
  std::optional<Violation> awaited_;
};

}  // namespace

void ComeToRest(Stage& stage, World& world, const std::set<std::string>& revoked) {
  stage.RunFor(kSettle - kQuiet);
  world.witness().WatchSearches();
  stage.settled = true;
  stage.RunFor(kQuiet);
  for (const Time limit = stage.now() + kPatience; !stage.violation(); stage.RunFor(kQuiet / 2)) {
    for (int i = 0; i < 100 && stage.now() - stage.last_message < kLull; ++i) stage.RunFor(kLull);
    // A round takes a few steps with each PCE, and the rest between two is at least two seconds.
    if (world.witness().BusiestSearch() > 2.0 * static_cast<double>(world.pces().size())) {
      stage.Violate("comes-to-rest", "a search for a route does not back off");
    }
    std::optional<Violation> awaited = Violation{"comes-to-rest", "the agent is still busy"};
    if (stage.now() - stage.last_activity >= kQuiet && !stage.violation()) {
      stage.Trace("at rest");
      awaited = RestCheck(stage, world).Run(revoked);
    }
    if (!awaited) break;
    if (stage.now() > limit) stage.Violate(awaited->invariant.c_str(), "{}", awaited->detail);
  }
  stage.settled = false;
}

}  // namespace pcc::sim
