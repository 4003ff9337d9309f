// Make before break: a list is given traffic only after a reply to a probe sent since it was asked
// for.
#include "tests/southbound/rib/probe/fixture.h"

namespace pcc::rib::probe {
namespace {

TEST_F(ProbeTest, AnUpdateTakesEffectOnceAProbeIsBack) {
  Start(File(""));
  network.delay[21] = 300ms;
  Update("gold/main", "21");
  Pass(290ms);
  EXPECT_EQ(result_.outcome_case(), v1::Result::OUTCOME_NOT_SET);
  Pass(20ms);
  EXPECT_EQ(result_.state().oper(), v1::OPER_STATE_ACTIVE);
  EXPECT_THAT(Installed(), ElementsAre("20", "21"));
  Pass(4s);
  const int sent = network.sent[20];
  Pass(1s);
  EXPECT_EQ(network.sent[20], sent);
}

TEST_F(ProbeTest, AnUpdateOntoADeadPathIsRefusedAndChangesNothing) {
  Start(File(""));
  network.dead = {21};
  Update("gold/main", "21");
  EXPECT_EQ(Pass(2100ms), 0U);
  EXPECT_EQ(result_.refusal().reason(), "[21]: no probe has come back");
  EXPECT_THAT(Installed(), ElementsAre("20"));
}

TEST_F(ProbeTest, TheOldPathIsStillWatchedDuringATrial) {
  Start(File(""));
  network.dead = {20, 21};
  Update("gold/main", "21");
  EXPECT_LT(PassUntilInstalled("30"), 400ms);
  Pass(2s);
  EXPECT_TRUE(result_.has_refusal());
  // The agent repeats an LSP's paths when its terms change.
  EXPECT_EQ(Update("gold/main", "20").state().oper(), v1::OPER_STATE_DOWN);
}

TEST_F(ProbeTest, APcesPathIsRemovedOnlyAfterItsSuccessorHasItsVerdict) {
  Start(kHeader + "probe: {}");
  Create("old", 100, "discriminator: 1", "paths: [{segments: [20]}]");
  Pass(10ms);
  Create("new", 100, "discriminator: 2", "paths: [{segments: [21]}]");
  Do("old", "remove: {}");
  Pass(10ms);
  EXPECT_THAT(Installed(), ElementsAre("20", "21"));
  EXPECT_FALSE(lsps_.contains("old"));

  network.dead = {22};
  Create("dead", 200, "", "paths: [{segments: [22]}]");
  Pass(2100ms);
  EXPECT_TRUE(result_.has_refusal());
  EXPECT_EQ(rib_.table().size(), 1U);
}

TEST_F(ProbeTest, ATrialEndsWithTheStream) {
  Start(File(""));
  Update("gold/main", "21");
  session_.Start();
  Pass(1s);
  EXPECT_THAT(Installed(), ElementsAre("20"));
}

TEST_F(ProbeTest, AReflectorThatAsksForFewerProbesDoesNotDrawOutATrial) {
  Start(File("mode: sbfd"));
  network.reflector_state = SbfdPacket::kAdminDown;
  network.exits = 2;
  network.dead_exits = {{21, 1}};
  Update("gold/main", "21");
  Pass(2100ms);
  EXPECT_TRUE(result_.has_refusal());
}

TEST_F(ProbeTest, MoreTrialsThanOneSliceHoldsAllEnd) {
  Start(kHeader + "probe: {interval: 60s}");
  for (int color = 1; color <= 300; ++color) {
    Create(fmt::format("p{}", color), color, "", "paths: [{segments: [20]}]");
  }
  for (int slice = 0; slice < 4; ++slice) network.monitor.Run();
  network.now += 10ms;
  Pass(1ms);
  EXPECT_EQ(rib_.table().size(), 300U);
}

// At an interval of a minute, what the regular probes have found is long out of date.
class FreshProof : public ProbeTest, public ::testing::WithParamInterface<std::string> {
 protected:
  void Use(const std::string& lists) { Load(SlowFile("mode: " + GetParam(), lists)); }
  void UseForASecond(const std::string& lists) {
    Use(lists);
    Pass(1s);
  }
};
INSTANTIATE_TEST_SUITE_P(Probes, FreshProof, ::testing::Values("loopback", "stamp", "sbfd"));

TEST_P(FreshProof, IsNeededForAnUpdateBackToAListThatWasJustInUse) {
  UseForASecond("{segments: [20]}");
  UseForASecond("{segments: [21]}");
  network.dead = {20};
  Update("gold/main", "20");
  Pass(2200ms);
  EXPECT_EQ(result_.refusal().reason(), "[20]: no probe has come back");
  EXPECT_THAT(Installed(), ElementsAre("20", "21"));
}

TEST_P(FreshProof, IsNeededForAReloadBackToSuchAList) {
  UseForASecond("{segments: [20]}");
  UseForASecond("{segments: [21]}");
  network.dead = {20};
  Use("{segments: [20]}");
  Pass(2200ms);
  EXPECT_THAT(Installed(), ElementsAre("20", "21", "30"));
}

TEST_P(FreshProof, IsNeededForARevertToSuchAList) {
  UseForASecond("{segments: [20]}");
  Update("gold/main", "21");
  Pass(1s);
  network.dead = {20};
  Do("gold/main", "revert: {}");
  Pass(2200ms);
  EXPECT_THAT(Installed(), ElementsAre("20", "21", "30"));
}

TEST_P(FreshProof, IsNeededBeforeAListInUseIsGivenAllTheTraffic) {
  UseForASecond("{segments: [20]}, {segments: [21]}");
  network.dead = {20};
  Update("gold/main", "20");
  Pass(2200ms);
  EXPECT_TRUE(result_.has_refusal());
  EXPECT_THAT(Installed(), ElementsAre("2021", "21"));
}

TEST_P(FreshProof, IsNoReplyThatWasAlreadyOnItsWay) {
  UseForASecond("{segments: [20]}");
  network.back = 500ms;
  Update("gold/main", "21");
  Pass(250ms);
  session_.Start();
  network.dead = {21};
  Update("gold/main", "21");
  Pass(2200ms);
  EXPECT_TRUE(result_.has_refusal());
  EXPECT_THAT(Installed(), ElementsAre("20"));
}

TEST_P(FreshProof, IsNeededOverEveryNextHop) {
  network.exits = 3;
  UseForASecond("{segments: [20]}");
  network.dead_exits = {{21, 1}};
  Update("gold/main", "21");
  Pass(2200ms);
  EXPECT_EQ(result_.refusal().reason(), "[21]: no probe has come back over 1 of 3 next hops");
  EXPECT_THAT(Installed(), ElementsAre("20"));
}

TEST_P(FreshProof, OverturnsAnEarlierRefusal) {
  UseForASecond("{segments: [20]}");
  network.dead = {21};
  Update("gold/main", "21");
  Pass(2200ms);
  network.dead = {};
  Update("gold/main", "21");
  EXPECT_LT(PassUntilInstalled("21"), 10ms);
}

TEST_P(FreshProof, DoesNotDisturbAListInUseWithALongRoundTrip) {
  network.back = 900ms;
  UseForASecond("{segments: [20]}");
  Update("gold/main", "20");
  EXPECT_EQ(Pass(1s), 0U);
  EXPECT_EQ(result_.state().oper(), v1::OPER_STATE_ACTIVE);
  EXPECT_THAT(Installed(), ElementsAre("20"));
}

TEST_P(FreshProof, IsNotNeededForTheListsOfAnUpdateThatIsUndone) {
  UseForASecond("{segments: [20]}");
  dataplane_.pace = RecordingDataplane::Pace::kSilent;
  Update("gold/main", "21");
  Pass(100ms);
  dataplane_.pace = RecordingDataplane::Pace::kAtOnce;
  dataplane_.Answer(100, {Standing::kRefused, "no room"});
  Drain();
  EXPECT_TRUE(result_.has_refusal());
  EXPECT_EQ(Installed().back(), "20");
  EXPECT_EQ(Oper("gold/main"), v1::OPER_STATE_ACTIVE);
}

TEST_P(FreshProof, IsTriedAgainIfThisHostDroppedTheReplies) {
  UseForASecond("{segments: [20]}");
  network.overflowing = true;
  Update("gold/main", "20");
  Pass(5s);
  EXPECT_THAT(result_.refusal().reason(), HasSubstr("this host is dropping packets"));
  Update("gold/main", "21");
  Pass(3s);
  network.overflowing = false;
  Pass(200ms);
  EXPECT_THAT(Installed(), ElementsAre("20", "21"));
}

}  // namespace
}  // namespace pcc::rib::probe
