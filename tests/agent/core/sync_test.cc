// State reports (RFC 8231) and the cheaper kinds of synchronisation (RFC 8232).

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

Scene Synced(const std::string& flags) {
  return {.lsps = {Explicit("a"), Explicit("b")}, .open = SyncOpen(flags)};
}

std::string ReturnAt(Rig& rig, uint64_t version) {
  rig.pce().open.tlvs.db_version = version;
  return rig.Return();
}

TEST(Reports, ASyncAndThenEveryChange) {
  Rig rig({.lsps = {Delegated("a"), Explicit("b")}});
  EXPECT_EQ(rig.start(), "open | report a D S active [16001] | report b S active [16001] | synced");
  EXPECT_EQ(rig.Put(Explicit("b")), "");
  EXPECT_EQ(rig.Put(Explicit("b", "state {oper: OPER_STATE_UP}")), "report b up [16001]");
  EXPECT_EQ(rig.Put(Explicit("b", "state {oper: OPER_STATE_DOWN error: LSP_ERROR_PREEMPTED}")),
            "report b down error=7 [16001]");
  EXPECT_EQ(rig.Put(Explicit("b", "endpoint: '192.0.2.4'")),
            "report b removed | report b active [16001]");
  EXPECT_EQ(rig.Delete("b"), "report b removed");
}

TEST(Reports, AStatelessPceGetsNone) {
  Rig rig({.lsps = {Delegated("a")}, .open = PceOpen([](auto& t) { t.stateful.reset(); })});
  EXPECT_EQ(All({rig.start(), rig.Delete("a")}), "open");
}

TEST(Reports, MakeBeforeBreakRemovesTheOldInstanceAfterwards) {
  const auto signalled = [](const std::string& lsp_id) {
    return Explicit("a",
                    "setup_type: SETUP_TYPE_RSVP_TE state {oper: OPER_STATE_UP lsp_id: " + lsp_id +
                        " paths {segments {address: '10.0.0.1'} "
                        "recorded {address: '10.0.0.2'}}}");
  };
  Rig rig({.lsps = {signalled("1")}});
  EXPECT_EQ(rig.Put(signalled("2")), "report a up [10.0.0.1] rro[10.0.0.2] | report a removed");
  std::vector<int> instances;
  for (const pcep::Object& object : rig.Last(pcep::MessageType::kPcRpt).objects) {
    if (const auto* lsp = object.As<pcep::Lsp>()) instances.push_back(lsp->identifiers->lsp_id);
  }
  EXPECT_EQ(instances, std::vector({2, 1}));
}

TEST(Reports, MergeForASlowPceButLoseNoAnswerOrRemoval) {
  Rig rig({.lsps = {Delegated("a"), Explicit("b"), Explicit("c")}});
  rig.pce().unsent = 1 << 20;
  for (const uint32_t label : {21, 22, 23}) EXPECT_EQ(rig.Put(Explicit("b", Route({label}))), "");
  EXPECT_EQ(All({rig.Delete("c"), rig.Put(Explicit("brief")), rig.Delete("brief")}), "");
  EXPECT_EQ(rig.Send(Update(1)), "rib update a [16005] | report a srp=7 D active [16005]");
  rig.pce().unsent = 0;
  EXPECT_EQ(rig.Wait(), "report c removed | report b active [23]");
}

TEST(SyncAvoidance, NothingChangedSoNothingIsSent) {
  Rig rig(Synced("S"));
  EXPECT_EQ(rig.start(),
            "open | report a S active v1 [16001] | report b S active v1 [16001] | synced v2");
  rig.Lose();
  EXPECT_EQ(ReturnAt(rig, 2), "open v2");
  EXPECT_EQ(rig.Delete("a"), "report a removed v3");
}

TEST(SyncAvoidance, AnyDoubtMeansAFullSync) {
  const std::pair<const char*, std::function<std::string(Rig&)>> rows[] = {
      {"the PCE has no version", [](Rig& rig) { return rig.Return(); }},
      {"the PCE missed the marker", [](Rig& rig) { return ReturnAt(rig, 1); }},
      {"an LSP changed", [](Rig& rig) { return rig.Put(Explicit("c")), ReturnAt(rig, 2); }},
      {"the MSD changed", [](Rig& rig) { return rig.Offer("sr_mpls {msd: 9}"), ReturnAt(rig, 2); }},
      {"the agent restarted", [](Rig& rig) { return rig.RestartAgent(), ReturnAt(rig, 2); }},
  };
  for (const auto& [what, come_back] : rows) {
    Rig rig(Synced("S"));
    rig.Lose();
    const std::string heard = come_back(rig);
    EXPECT_TRUE(heard.contains("report a S") && heard.contains("synced")) << what << ": " << heard;
  }
}

TEST(SyncAvoidance, ARestartedAgentOffersNoVersionAndGoesPastThePces) {
  Rig rig(Synced("SD"));
  rig.pce().open.tlvs.db_version = 40;
  EXPECT_EQ(rig.RestartAgent(),
            "open | report a S active v41 [16001] | report b S active v41 [16001] | synced v42");
}

TEST(SyncAvoidance, APceThatCouldNotTakeAReportGetsAFullSync) {
  Rig rig(Synced("SD"));
  rig.Send(Error({pcep::PcepError{pcep::errors::kReportNotProcessed}, pcep::Lsp{.plsp_id = 1}}));
  rig.Lose();
  EXPECT_EQ(ReturnAt(rig, 2),
            "open | report a S active v3 [16001] | report b S active v3 [16001] | synced v4");
}

TEST(IncrementalSync, SendsWhatChangedDuringTheOutage) {
  Rig rig(Synced("SD"));
  rig.Lose();
  rig.Put(Explicit("c"));
  rig.Delete("a");
  EXPECT_EQ(ReturnAt(rig, 2),
            "open v3 | report a S removed v4 | report c S active v5 [16001] | synced v6");
}

TEST(IncrementalSync, RepeatsWhatWasLostOnTheWay) {
  Rig rig(Synced("SD"));
  rig.Put(Explicit("c"));
  rig.Delete("a");
  rig.Put(Explicit("b", Route({17})));
  rig.Lose();
  EXPECT_EQ(ReturnAt(rig, 3),
            "open v5 | report a S removed v6 | report b S active v7 [17] | synced v8");
}

TEST(IncrementalSync, AVersionThatIsNotOnRecordCostsOneSession) {
  Rig rig(Synced("SD"));
  rig.Lose();
  EXPECT_EQ(ReturnAt(rig, 90),
            "open v2 | error 20/5 | close | open | report a S active v91 [16001] | "
            "report b S active v91 [16001] | synced v92");
}

Scene Triggered(const std::string& flags) {
  Scene scene = Synced(flags);
  scene.pces = {"switches {triggered_initial_sync: true}"};
  return scene;
}

TEST(TriggeredSync, IsOfferedOnlyIfConfigured) {
  EXPECT_TRUE(Rig(Synced("F")).start().ends_with("synced"));
}

TEST(TriggeredSync, TheFirstWaitsForThePce) {
  Rig rig(Triggered("F"));
  EXPECT_EQ(All({rig.start(), rig.Delete("b")}), "open");
  EXPECT_EQ(rig.Peer().state(), v1::SESSION_STATE_SYNCHRONIZING);
  EXPECT_EQ(rig.Send(Resync(0)), "report a srp=7 S active [16001] | synced srp=7");
}

// RFC 8231 section 5.7.1 lets a PCE acknowledge a delegation that it learns of, and it may have
// forgotten what it resynchronises (RFC 8232 section 6.2).
TEST(TriggeredSync, MayBeFollowedByAnotherAcknowledgement) {
  for (const uint32_t plsp_id : {0, 1}) {
    auto setup = Synced("T");
    setup.lsps = {Delegated("a")};
    Rig rig(setup);
    rig.Send(Update(1));
    rig.Send(Resync(plsp_id));
    EXPECT_EQ(rig.Send(Update(1, {pcep::Ero()})), "report a srp=7 D active [16005]");
    EXPECT_EQ(rig.Send(Update(1, {pcep::Ero()})), "rib update a | report a srp=7 D down");
  }
}

TEST(TriggeredSync, MayBeIncremental) {
  Rig rig(Triggered("SDF"));
  rig.Send(Resync(0));
  rig.Lose();
  rig.Delete("a");
  EXPECT_EQ(ReturnAt(rig, 2), "open v3");
  EXPECT_EQ(rig.Send(Resync(0)), "report a srp=7 S removed v4 | synced srp=7 v5");
}

TEST(TriggeredSync, OfOneLspOrAll) {
  Rig rig(Synced("T"));
  EXPECT_EQ(rig.Send(Resync(2)), "report b srp=7 active [16001]");
  EXPECT_EQ(rig.Send(Resync(9)), "report 9 srp=7 removed");
  EXPECT_EQ(rig.Send(Resync(0)),
            "report a srp=7 S active [16001] | report b srp=7 S active [16001] | synced srp=7");
}

}  // namespace
}  // namespace pcc::test
