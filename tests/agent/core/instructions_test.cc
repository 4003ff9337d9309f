// Only a real instruction changes forwarding.

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

Request EmptyUpdate(uint32_t plsp_id) { return Update(plsp_id, {pcep::Ero()}); }

// RFC 8231 section 5.7.1.
TEST(Acknowledgement, ChangesNothingInAnyNewSession) {
  const std::function<void(Rig&)> interruptions[] = {
      [](Rig& rig) { All({rig.Lose(), rig.Return()}); },
      [](Rig& rig) { rig.RestartAgent(); },
  };
  for (const auto& interrupt : interruptions) {
    Rig rig({.lsps = {Delegated("a")}});
    rig.Send(Update(1, {Labels({16005}), pcep::Bandwidth{.bytes_per_second = 1000}}));
    rig.Send(Create("x"));
    interrupt(rig);
    EXPECT_EQ(rig.Send(EmptyUpdate(1)), "report a srp=7 D active [16005] BANDWIDTH");
    EXPECT_EQ(rig.Send(EmptyUpdate(2)), "report x srp=7 D C active [16005]");
  }
}

TEST(Acknowledgement, MayFollowACreationOrAnAnswer) {
  Rig rig({.lsps = {Dynamic("a", "delegate: true")}});
  rig.Send(Reply(1));
  rig.Send(Create("x"));
  EXPECT_EQ(rig.Send(EmptyUpdate(1)), "report a srp=7 D active [16005]");
  EXPECT_EQ(rig.Send(EmptyUpdate(2)), "report x srp=7 D C active [16005]");
}

TEST(Acknowledgement, IsDueFromEachPceThatIsGivenTheLsp) {
  Rig rig({.lsps = {Delegated("a")}, .pces = {"", ""}});
  rig.Send(Update(1));
  rig.Send(GiveBack(1));
  EXPECT_EQ(rig.Send(EmptyUpdate(1), 2), "pce2 report a srp=7 D active [16005]");
}

TEST(Acknowledgement, MayRepeatPathIdsOrGiveAnObjective) {
  const Objects forms[] = {
      {pcep::PathAttrib{.path_id = 1}, pcep::Ero(), pcep::PathAttrib{.path_id = 2}, pcep::Ero()},
      {pcep::Ero(), pcep::Metric{.type = pcep::metric_types::kTe}},
  };
  for (const Objects& form : forms) {
    EXPECT_EQ(Rig({.lsps = {Delegated("a")}}).Send(Update(1, form)),
              "report a srp=7 D active [16001]");
  }
}

// RFC 8231 section 6.2 leaves the choice to local policy.
TEST(EmptyUpdates, MeanWhatTheOperatorSays) {
  const std::string kept = "report a srp=7 D active [16001]";
  const std::string torn = "rib update a | report a srp=7 D down";
  const struct {
    std::string meaning, first, second;
  } rows[] = {{"ACKNOWLEDGE_FIRST", kept, torn}, {"TEAR_DOWN", torn, torn}, {"KEEP", kept, kept}};
  for (const auto& row : rows) {
    SCOPED_TRACE(row.meaning);
    Rig rig({.lsps = {Delegated("a")}, .pces = {"empty_update: EMPTY_UPDATE_" + row.meaning}});
    EXPECT_EQ(rig.Send(EmptyUpdate(1)), row.first);
    EXPECT_EQ(rig.Send(EmptyUpdate(1)), row.second);
  }
}

// RFC 8231 section 7.3: the A flag is the PCE's wish only where the operator allows it.
TEST(AdministrativeFlag, ShutsNothingByDefault) {
  const auto clear = [](pcep::Lsp& lsp) { lsp.administrative = false; };
  Rig rig({.lsps = {Delegated("a")}});
  EXPECT_EQ(rig.Send(Update(1).Lsp(clear)),
            "rib update a [16005] | report a srp=7 D active [16005]");
  EXPECT_EQ(rig.Send(Create("x").Lsp(clear)),
            "rib create x [16005] | report x srp=7 D C active [16005]");
}

TEST(AdministrativeFlag, CountsNoLongerThanTheOperatorAllows) {
  Rig rig({.lsps = {Delegated("a")}, .pces = {"allow_shutdown: true"}});
  rig.Send(Update(1).Lsp([](pcep::Lsp& lsp) { lsp.administrative = false; }));
  rig.Reload("", {""});
  EXPECT_TRUE(rig.Wait().ends_with("report a D active [16005]"));
}

TEST(FewerCapabilities, OfAPceThatIsRecognisedOnItsReturnRemoveNothing) {
  Rig rig({.open = PolicyOpen()});
  rig.Send(Create("x", {Labels({17}), Policy()}));
  rig.pce().open = SyncOpen("SDTF");  // OpenDaylight's.
  rig.pce().open.tlvs.association_types = {1, 2, 3, 4, 5, 6};
  rig.pce().open.tlvs.multipath.reset();
  const std::string heard = All({rig.Lose(), rig.Return(), rig.Wait(20s)});
  EXPECT_EQ(rig.Peer().profile(), v1::PROFILE_OPENDAYLIGHT);
  EXPECT_FALSE(heard.contains("rib ")) << heard;
}

TEST(FewerCapabilities, CountAfterARestartOfTheAgentToo) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.Send(Update(1, TwoPaths()));
  rig.pce().open = PceOpen([](pcep::OpenTlvs& tlvs) { tlvs.multipath.reset(); });
  EXPECT_EQ(All({rig.RestartAgent(), rig.Wait(59s)}),
            "open | report a D S active [16005] | synced");
  EXPECT_TRUE(rig.Wait(1s).starts_with("rib update a [16005]"));
}

TEST(FewerCapabilities, AreALostPceUntilTheStateTimeout) {
  const std::function<void(pcep::OpenTlvs&)> losses[] = {
      [](pcep::OpenTlvs& tlvs) { tlvs.stateful.reset(); },
      [](pcep::OpenTlvs& tlvs) { tlvs.stateful = pcep::StatefulCapability(); },
      [](pcep::OpenTlvs& tlvs) { tlvs.path_setup.reset(); },
  };
  for (const auto& loss : losses) {
    Rig rig({.lsps = {Delegated("a")}});
    rig.Send(Update(1));
    rig.Send(Create("x"));
    rig.pce().open = PceOpen(loss);
    const std::string early = All({rig.Lose(), rig.Return(), rig.Wait(50s)});
    EXPECT_FALSE(early.contains("rib ")) << early;
    EXPECT_TRUE(rig.Wait(20s).starts_with("rib revert a | rib remove x"));
  }
}

TEST(FewerCapabilities, PassTheLspsToAnotherPce) {
  Rig rig({.lsps = {Delegated("a")}, .pces = {"", ""}});
  rig.Send(Update(1));
  rig.Send(Create("x"));
  rig.pce().open = PceOpen([](pcep::OpenTlvs& tlvs) { tlvs.stateful.reset(); });
  const std::string heard = All({rig.Lose(), rig.Return(), rig.Wait(1h)});
  EXPECT_EQ(heard, "open | pce2 report a D active [16005] | pce2 report x D C active [16005]");
}

// RFC 8231 sections 5.6 and 5.8.1.
TEST(AnUnsyncedPce, GetsNoDelegationAndNoRequest) {
  Rig rig({.lsps = {Delegated("a"), Dynamic("b")},
           .pces = {"switches {triggered_initial_sync: true}", ""},
           .open = SyncOpen("F")});
  const std::string heard = All({rig.start(), rig.Wait(20s)});
  EXPECT_TRUE(heard.ends_with("pce2 report a D active [16001] | pce2 request b rp=1")) << heard;
  EXPECT_FALSE(heard.contains("| report") || heard.contains("| request")) << heard;
}

TEST(StateTimeout, MayKeepThePaths) {
  Rig rig({.lsps = {Delegated("a")},
           .config = "delegation {at_state_timeout: STATE_TIMEOUT_ACTION_KEEP}"});
  rig.Send(Update(1));
  rig.Send(Create("x"));
  EXPECT_EQ(All({rig.Lose(), rig.Wait(24h)}), "");
  rig.Reload("", {""});
  EXPECT_EQ(rig.Wait(60s), "rib revert a | rib remove x");
}

}  // namespace
}  // namespace pcc::test
