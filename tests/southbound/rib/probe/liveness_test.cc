// What probes do to traffic.
#include "tests/southbound/rib/probe/fixture.h"

namespace pcc::rib::probe {
namespace {

class EachMode : public ProbeTest, public ::testing::WithParamInterface<std::string> {
 protected:
  void SetUp() override { Start(File("mode: " + GetParam())); }
};
INSTANTIATE_TEST_SUITE_P(Probes, EachMode, ::testing::Values("loopback", "stamp", "sbfd"));

TEST_P(EachMode, TrafficMovesWithinOneIntervalMoreThanTheMultiplier) {
  // The worst moment is just after a probe has passed.
  for (const int before = network.sent[20]; network.sent[20] == before;) Pass(1ms);
  network.dead = {20};
  const int before = network.sent[20];
  EXPECT_LT(PassUntilInstalled("30"), 400ms);
  EXPECT_EQ(network.sent[20] - before, 3);
  EXPECT_EQ(Oper("gold/main"), v1::OPER_STATE_DOWN);
  EXPECT_EQ(State("gold/main").reason(), "3 probes in a row were lost");
  EXPECT_EQ(Oper("gold/backup"), v1::OPER_STATE_ACTIVE);
  EXPECT_EQ(network.counters.failures(), 1U);
}

TEST_P(EachMode, OurOwnTroublesAreNoLoss) {
  // With a round trip of many intervals, a pause in our probes returns as a pause in the replies.
  for (; network.back < 700ms; network.back += 50ms) Pass(200ms);
  for (const pcep::Duration stall : {150ms, 450ms, 60'000ms}) {
    network.now += stall;
    Pass(3s);
  }
  for (bool* trouble : {&network.socket_full, &network.overflowing}) {
    *trouble = true;
    Pass(3s);
    *trouble = false;
    Pass(3s);
  }
  EXPECT_THAT(Installed(), ElementsAre("20"));
  EXPECT_EQ(network.counters.failures(), 0U);
}

TEST_P(EachMode, ProbesThatCannotLeaveAreLostButNotCountedAsSent) {
  network.unroutable = true;
  const uint64_t sent = network.counters.sent();
  EXPECT_LT(PassUntilInstalled(""), 400ms);
  EXPECT_EQ(State("gold/main").reason(), "probes cannot be sent: no route");
  EXPECT_EQ(network.counters.sent(), sent);
}

TEST_P(EachMode, ScatteredLossIsShownAndMovesNothing) {
  network.lose_every = 4;
  Pass(15s);
  EXPECT_NEAR(Main().probe().loss_percent(), 25, 1);
  EXPECT_THAT(Installed(), ElementsAre("20"));
}

TEST_P(EachMode, BadRepliesAreCountedAndKeepNothingUp) {
  // Both lists fail, so that it is no matter whose the last reply was.
  network.dead = {20, 30};
  Pass(10ms);
  const SimulatedNetwork::Arrival seen = network.last_reply;
  SimulatedNetwork::Arrival cut = seen;
  cut.payload.resize(20);
  SimulatedNetwork::Arrival forged = seen;
  forged.payload[GetParam() == "stamp" ? 33 : 7] ^= 1;
  for (const auto& reply : {seen, cut, forged}) network.arrivals.emplace(network.now, reply);
  const uint64_t answered = network.counters.answered();
  Pass(1ms);
  EXPECT_EQ(network.counters.answered(), answered);
  EXPECT_EQ(network.counters.replayed(), 1U);
  EXPECT_EQ(network.counters.malformed(), 1U);
  EXPECT_EQ(network.counters.foreign(), 1U);
  EXPECT_LT(PassUntilInstalled(""), 400ms);
}

TEST_P(EachMode, OneDeadNextHopAmongSeveralTakesTheListDownAsSoon) {
  network.exits = 4;
  Pass(3s);
  EXPECT_THAT(Installed(), ElementsAre("20"));
  network.dead_exits = {{20, 2}};
  EXPECT_LT(PassUntilInstalled("30"), 400ms);
  EXPECT_EQ(State("gold/main").reason(), "3 probes in a row were lost over 1 of 4 next hops");
  Pass(10s);
  EXPECT_EQ(Main().probe().loss_percent(), 25U);
  EXPECT_EQ(Installed().back(), "30");
  // The IGP gives that next hop up.
  network.exits = 2;
  EXPECT_LT(PassUntilInstalled("20"), 1300ms);
}

TEST_P(EachMode, ANewNextHopHasTimeToFindItsNeighbourButNoMore) {
  network.exits = 2;
  network.dead_exits = {{20, 0}};
  Pass(1500ms);
  network.dead_exits = {};
  Pass(2s);
  EXPECT_THAT(Installed(), ElementsAre("20"));
  network.exits = 3;
  network.dead_exits = {{20, 2}};
  EXPECT_LT(PassUntilInstalled("30"), 2500ms);
}

TEST_P(EachMode, NextHopsThatAreNeverAliveTogetherBringNothingBack) {
  network.exits = 2;
  network.dead_exits = {{20, 0}};
  PassUntilInstalled("30");
  Pass(1s);
  network.dead = {20};
  Pass(1s);
  network.dead = {};
  network.dead_exits = {{20, 1}};
  Pass(200ms);
  EXPECT_EQ(Main().probe().liveness(), v1::LIVENESS_DOWN);
}

TEST_F(ProbeTest, TheHoldDownGrowsWithEachRelapseAndIsForgotten) {
  Start(File(""));
  const auto fail_and_return = [&] {
    network.dead = {20};
    PassUntilInstalled("30");
    network.dead = {};
    Pass(200ms);
    EXPECT_EQ(Main().probe().liveness(), v1::LIVENESS_HELD_DOWN);
    return std::chrono::round<std::chrono::seconds>(PassUntilInstalled("20"));
  };
  EXPECT_EQ(fail_and_return(), 1s);
  EXPECT_EQ(fail_and_return(), 2s);
  EXPECT_EQ(fail_and_return(), 4s);
  Pass(41s);
  EXPECT_EQ(fail_and_return(), 1s);
}

TEST_F(ProbeTest, OtherListsOfThePathComeBeforeTheNextPath) {
  Start(File("", "{segments: [20]}, {segments: [21]}"));
  network.dead = {20};
  EXPECT_LT(PassUntilInstalled("21"), 400ms);
  EXPECT_TRUE(Main(0).down());
  EXPECT_EQ(Oper("gold/main"), v1::OPER_STATE_ACTIVE);
}

TEST_F(ProbeTest, NothingIsProgrammedUntilTheBestPathHasItsVerdict) {
  network.dead = {20};
  Start(File(""));
  EXPECT_EQ(Oper("gold/main"), v1::OPER_STATE_GOING_UP);
  EXPECT_THAT(Installed(), IsEmpty());
  Pass(1100ms);
  EXPECT_THAT(Installed(), ElementsAre("30"));
  // A list that has never worked has not flapped.
  network.dead = {};
  EXPECT_LT(PassUntilInstalled("20"), 200ms);

  network.delay[21] = 50ms;
  Start(File("", "{segments: [21]}"));
  EXPECT_THAT(Installed(), ElementsAre("30", "20", "21"));
}

TEST_F(ProbeTest, ReportOnlyMovesAndRefusesNothing) {
  network.dead = {20, 21};
  Start(File("report_only: true"));
  Pass(2s);
  EXPECT_EQ(Main().probe().liveness(), v1::LIVENESS_DOWN);
  EXPECT_FALSE(Main().down());
  EXPECT_TRUE(Update("gold/main", "21").has_state());
  EXPECT_THAT(Installed(), ElementsAre("20", "21"));
}

// RFC 7880 section 7.3.3.
TEST_F(ProbeTest, AdminDownIsNoLossButSlowsTheProbes) {
  network.reflector_state = SbfdPacket::kAdminDown;
  Start(File("mode: sbfd"));
  const int before = network.sent[20];
  Pass(10s);
  EXPECT_THAT(network.sent[20] - before, ::testing::AnyOf(9, 10));
  EXPECT_THAT(Installed(), ElementsAre("20"));
}

TEST_F(ProbeTest, ProbesAreOffUnlessAskedForAndAPolicyOverridesTheDefault) {
  Start(kHeader + kGold);
  EXPECT_THAT(network.sent, IsEmpty());
  const std::string all =
      "probe: {mode: sbfd, endpoints: [{address: 192.0.2.3, discriminator: 7}]}\n";
  Start(all + File("mode: off"));
  EXPECT_THAT(network.sent, IsEmpty());
  Start(all + File("port: 99"));
  EXPECT_EQ(network.last_course.discriminator, 7U);
  EXPECT_EQ(network.last_course.port, 99);
  Start(kHeader + kGold);
  EXPECT_FALSE(State("gold/fallback").paths(0).has_probe());
}

TEST(ProbeKeys, MistakesAreNamed) {
  const std::pair<const char*, const char*> rows[] = {
      {"probe: {interval: 1ms}", "an interval of 10ms to 60s"},
      {"probe: {interval: infinite}", "an interval of 10ms to 60s"},
      {"probe: {multiplier: 1}", "probe.multiplier: expected 2 to 50"},
      {"probe: {endpoints: [{port: 1}]}", "address: is required"},
      {"reflector: {stamp: \"0.0.0.0:862\"}", "needs allow"},
      {"reflector: {stamp: \"0.0.0.0:99999\", allow: [192.0.2.0/24]}", "an address and a port"},
      {"lsps: [{name: a, endpoint: 192.0.2.3, hops: [192.0.2.3], probe: {}}]", "only for SR"},
  };
  for (const auto& [text, expected] : rows) {
    const auto plan = ParsePlan(kHeader + text);
    ASSERT_FALSE(plan) << text;
    EXPECT_THAT(plan.error().ToString(), HasSubstr(expected));
  }
}

}  // namespace
}  // namespace pcc::rib::probe
