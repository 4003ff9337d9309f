// Who controls an LSP, and what becomes of it when nobody does.

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

Scene TwoPces(const std::string& config = "") {
  return {.lsps = {Delegated("a")}, .config = config, .pces = {"", ""}};
}

pcep::Message Overloaded(std::optional<uint32_t> seconds = {}) {
  return Notify({pcep::Notification{pcep::notifications::kOverloaded, seconds}});
}

const std::string kMovedToSecond = "report a active [16001] | pce2 report a D active [16001]";

TEST(Delegation, EveryPceGetsReportsAndThePreferredOneControl) {
  Rig rig({.lsps = {Delegated("a")}, .pces = std::vector<std::string>(8)});
  EXPECT_EQ(Occurrences(rig.start(), "report a"), 8);
  EXPECT_EQ(Occurrences(rig.start(), " D "), 1);
  EXPECT_EQ(rig.rib().statuses["a"].delegated_to(), "pce1");
  EXPECT_EQ(Occurrences(rig.Send(Update(1)), "active [16005]"), 8);
  EXPECT_EQ(rig.Send(Update(1), 2), "pce2 error srp=7 19/1 lsp=1");
}

TEST(Delegation, AnEmptyPathFirstAcceptsItAndLaterTakesTheLspDown) {
  Rig rig({.lsps = {Delegated("a")}});
  EXPECT_EQ(rig.Send(Update(1, {pcep::Ero()})), "report a srp=7 D active [16001]");
  EXPECT_EQ(rig.Send(Update(1, {pcep::Ero()})), "rib update a | report a srp=7 D down");
}

TEST(Delegation, ThePceMayTakeTheLspDownAdministratively) {
  Rig rig({.lsps = {Delegated("a")}, .pces = {"allow_shutdown: true"}});
  EXPECT_EQ(rig.Send(Update(1).Lsp([](auto& lsp) { lsp.administrative = false; })),
            "rib update a [16005] | report a srp=7 D down error=6 [16005]");
  EXPECT_EQ(rig.Send(Update(1)), "rib update a [16005] | report a srp=7 D active [16005]");
}

TEST(Delegation, AReturnedOneGoesToTheNextPceAndNotBack) {
  Rig rig(TwoPces("delegation {revertive: true}"));
  EXPECT_EQ(rig.Send(GiveBack(1)),
            "report a srp=7 active [16001] | pce2 report a D active [16001]");
  EXPECT_EQ(rig.Send(GiveBack(1), 2), "pce2 report a srp=7 active [16001]");
  EXPECT_EQ(rig.Wait(1h), "");
}

TEST(Delegation, TheOperatorRevokesAndMovesIt) {
  Rig rig(TwoPces());
  ASSERT_TRUE(
      rig.agent().Redelegate(Proto<v1::RedelegateRequest>("lsp: 'a' pce: 'pce2'"), rig.now()));
  EXPECT_EQ(rig.Wait(), kMovedToSecond);
  rig.Send(Update(1), 2);
  ASSERT_TRUE(rig.agent().Revoke(Proto<v1::RevokeRequest>("lsp: 'a'"), rig.now()));
  EXPECT_EQ(rig.Wait(59s), "pce2 report a active [16005]");
  EXPECT_EQ(rig.Wait(1s), "rib revert a | report a active [16001] | pce2 report a active [16001]");
  EXPECT_EQ(rig.Send(AskControl(1)), "report a srp=7 active [16001]");
}

TEST(Delegation, TheOperatorCannotTakeWhatALivePceCreated) {
  Rig rig({.pces = {"", ""}});
  rig.Send(Create("x"));
  const auto moved = rig.agent().Redelegate(Proto<v1::RedelegateRequest>("lsp: 'x'"), rig.now());
  EXPECT_EQ(moved.error().code, Failure::kFailedPrecondition);
  EXPECT_EQ(rig.agent().Revoke(Proto<v1::RevokeRequest>("lsp: 'y'"), rig.now()).error().code,
            Failure::kNotFound);
  EXPECT_EQ(rig.Wait(), "");
}

TEST(Delegation, TheRibRevokesIt) {
  Rig rig({.lsps = {Delegated("a")}});
  EXPECT_EQ(rig.Put(Explicit("a")), "report a active [16001]");
  EXPECT_EQ(rig.rib().statuses["a"].delegated_to(), "");
}

TEST(Failover, WaitsForTheRedelegationTimeoutAndRepeatsNoSync) {
  Rig rig(TwoPces());
  rig.Send(Update(1));
  EXPECT_EQ(All({rig.Lose(), rig.Wait(29s)}), "");
  EXPECT_EQ(rig.Wait(1s), "pce2 report a D active [16005]");
  EXPECT_EQ(rig.Wait(1h), "");
  EXPECT_EQ(rig.Return(), "open | report a S active [16005] | synced");
}

TEST(Failover, APceThatIsBackInTimeKeepsEverything) {
  Rig rig(TwoPces());
  rig.Send(Create("x"));
  rig.Lose();
  EXPECT_EQ(rig.Return(),
            "open | report a D S active [16001] | report x D S C active [16005] | synced");
  EXPECT_EQ(rig.Wait(1h), "");
}

TEST(Failover, RevertiveMovesOnlyConfiguredLspsBack) {
  Rig rig(TwoPces("delegation {revertive: true} timers {redelegation {}}"));
  rig.Send(Create("x"));
  EXPECT_EQ(rig.Lose(), "pce2 report a D active [16001] | pce2 report x D C active [16005]");
  EXPECT_EQ(rig.Return(),
            "open | pce2 report a active [16001] | report a D S active [16001] | "
            "report x S C active [16005] | synced");
}

TEST(Failover, APreferredPcesFirstSessionTakesOver) {
  Rig rig({.lsps = {Delegated("a")}, .pces = {"disabled: true", ""}});
  EXPECT_EQ(rig.Info("a").delegated_to(), "pce2");
  rig.Reload("", {"", ""});
  EXPECT_EQ(rig.Wait(),
            "open | pce2 report a active [16001] | report a D S active [16001] | synced");
}

TEST(StateTimeout, RemovesWhatAPceCreatedAndRevertsTheRest) {
  const std::string cleanup = "rib revert a | rib remove x";
  const std::string infinite = "{seconds: 315576000000}";
  const struct {
    std::string timers;
    Duration after;
    std::string operations;
    bool orphan;
  } rows[] = {
      {"", 60s, cleanup},
      {"redelegation {} state_timeout {}", 0s, cleanup},
      {"redelegation {} state_timeout {seconds: 5}", 5s, cleanup},
      {"state_timeout " + infinite, 24h, "", true},
      {"redelegation " + infinite, 24h, "", false},
  };
  for (const auto& row : rows) {
    SCOPED_TRACE(row.timers);
    Rig rig({.lsps = {Delegated("a")}, .config = "timers {" + row.timers + "}"});
    rig.Send(Update(1));
    rig.Send(Create("x"));
    std::string heard = rig.Lose();
    if (row.after > 0s) {
      EXPECT_EQ(heard + rig.Wait(row.after - 1ms), "");
      heard = rig.Wait(1ms);
    }
    EXPECT_EQ(heard, row.operations);
    EXPECT_EQ(rig.Info("a").orphan(), row.orphan);
  }
}

TEST(StateTimeout, ARefusedRemovalIsTriedAgain) {
  Rig rig({});
  rig.Send(Create("x"));
  rig.Lose();
  rig.rib().refusal.emplace();
  EXPECT_EQ(rig.Wait(60s), "rib remove x");
  rig.rib().refusal.reset();
  EXPECT_EQ(rig.Wait(1h), "rib remove x");
  EXPECT_EQ(rig.agent().GetStatus().lsps(), 0U);
}

TEST(Orphans, AreOfferedToAPceThatConnects) {
  Rig rig({});
  rig.Send(Create("x"));
  rig.Lose();
  rig.Wait(30s);
  EXPECT_TRUE(rig.Info("x").orphan());
  ASSERT_TRUE(rig.agent().ResetSession(Proto<v1::ResetSessionRequest>("pce: 'pce1'"), rig.now()));
  EXPECT_EQ(rig.Return(), "open | report x D S C active [16005] | synced");
  EXPECT_EQ(rig.Wait(1h), "");
}

TEST(Orphans, CanBeTakenOverByIdOrByName) {
  const std::pair<pcep::Message, const char*> rows[] = {
      {TakeOver(1), "report x srp=7 D C active binding=15001 [16005]"},
      {Create("x", {Labels({16006})}),
       "rib create x [16006] | report x srp=7 D C active -binding=15001 [16006]"},
      {Create("x", {pcep::EndPoints{Ip("192.0.2.1"), Ip("192.0.2.4")}, Labels({16006})}),
       "rib create x [16006] | report x C removed | report x srp=7 D C active [16006]"},
  };
  for (const auto& [message, answer] : rows) {
    Rig rig({.pces = {"switches {strict: true}"}});
    rig.Send(Create("x").Bind({{.label = 15001}}));
    rig.Send(GiveBack(1));
    EXPECT_EQ(rig.Send(message), answer);
    EXPECT_EQ(rig.Wait(1h), "");
  }
}

TEST(Orphans, TheOldTimeoutSparesANewLspOfTheSameName) {
  Rig rig({});
  rig.Send(Create("x"));
  rig.Send(GiveBack(1));
  rig.Wait(59s);
  rig.rib().slow = true;
  rig.Send(Create("x"));
  EXPECT_EQ(rig.Wait(2s), "");
  EXPECT_EQ(rig.Answer(), "report x srp=7 D C active [16005]");
  EXPECT_EQ(rig.Wait(1h), "");
}

TEST(Initiation, CreatesUpdatesAndRemoves) {
  Rig rig({.lsps = {Delegated("a")}});
  EXPECT_EQ(rig.Send(Create("x")), "rib create x [16005] | report x srp=7 D C active [16005]");
  EXPECT_EQ(rig.Send(Update(2, {Labels({17})})),
            "rib update x [17] | report x srp=7 D C active [17]");
  EXPECT_EQ(rig.Send(Remove(2)), "rib remove x | report x srp=7R D C removed");
  rig.Send(Create("y"));
  rig.Send(Create("z"));
  EXPECT_EQ(rig.Send(Remove(0)),
            "rib remove y | rib remove z | report y srp=7R D C removed | "
            "report z srp=7R D C removed");
  EXPECT_EQ(rig.agent().GetStatus().lsps(), 1U);
}

TEST(Initiation, AnotherPceCannotTouchTheLsp) {
  Rig rig({.pces = {"", ""}});
  rig.Send(Create("x"), 2);
  EXPECT_EQ(rig.Send(Remove(1)), "error srp=7 19/1 lsp=1");
  EXPECT_EQ(rig.Send(TakeOver(1)), "error srp=7 19/1 lsp=1");
  EXPECT_EQ(rig.Send(Remove(0)), "error srp=7 19/3");
  EXPECT_EQ(rig.Send(Create("x")), "error srp=7 23/1");
  EXPECT_EQ(rig.Send(AskControl(1)), "report x srp=7 C active [16005]");
}

TEST(Initiation, ANameMayBeUsedAgainBeforeItsRemovalIsAnswered) {
  Rig rig({});
  rig.Send(Create("x"));
  rig.rib().slow = true;
  EXPECT_EQ(rig.Send(Remove(1)), "rib remove x");
  EXPECT_EQ(rig.Send(Create("x")), "");
  EXPECT_EQ(rig.Answer(),
            "rib create x [16005] | report x srp=7R D C removed | "
            "report x srp=7 D C active [16005]");
}

TEST(Initiation, ANameThatIsNotUtf8GoesBackAsItCame) {
  Rig rig({});
  rig.Send(Create("\xff"));
  EXPECT_EQ(rig.rib().last_operation.name(), "\\xff");
  EXPECT_EQ(rig.RestartAgent(), "open | report \xff D S C active [16005] | synced");
}

TEST(ControlRequests, OnlyAMorePreferredPceTakesFromALiveOne) {
  Rig rig(TwoPces());
  EXPECT_EQ(rig.Send(AskControl(1), 2), "pce2 report a srp=7 active [16001]");
  rig.Send(GiveBack(1));
  EXPECT_EQ(rig.Send(AskControl(1)),
            "pce2 report a active [16001] | report a srp=7 D active [16001]");
}

TEST(ControlRequests, PolicyMayRefuseThem) {
  Rig rig(TwoPces("delegation {grant_control: false}"));
  rig.Send(GiveBack(1));
  EXPECT_EQ(rig.Send(AskControl(1)), "report a srp=7 active [16001]");
}

TEST(ControlRequests, PlspIdZeroAsksForAll) {
  Rig rig({.lsps = {Delegated("a"), Explicit("b")}});
  rig.Send(GiveBack(1));
  EXPECT_EQ(rig.Send(AskControl(1).Srp([](auto& srp) { srp.remove = true; })),
            "error srp=7 19/1 lsp=1");
  EXPECT_EQ(rig.Send(AskControl(0)),
            "report a srp=7 D active [16001] | report b srp=7 active [16001]");
}

TEST(Overload, MovesConfiguredLspsAway) {
  Rig rig(TwoPces("delegation {revertive: true}"));
  EXPECT_EQ(rig.Send(Overloaded(10)), kMovedToSecond);
  EXPECT_EQ(rig.Wait(10s), "pce2 report a active [16001] | report a D active [16001]");
  EXPECT_EQ(Rig(TwoPces("delegation {avoid_overloaded: false}")).Send(Overloaded()), "");
}

TEST(Overload, HoldsRequestsBack) {
  Rig rig({.lsps = {Delegated("a")}});
  EXPECT_EQ(rig.Send(Overloaded()), "");
  EXPECT_EQ(rig.Put(Dynamic("b")), "report b down");
  EXPECT_EQ(rig.Send(Notify({pcep::Notification{pcep::notifications::kNoLongerOverloaded}})),
            "request b rp=1");
}

}  // namespace
}  // namespace pcc::test
