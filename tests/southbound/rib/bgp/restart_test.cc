// What is held when a feed ends, or when pcc-rib starts, and what ends the hold.
#include "tests/southbound/rib/bgp/fixture.h"

namespace pcc::rib {
namespace {

const bmp::Route kColored{.colors = {100}};

class SpeakerRestartTest : public BgpTest {
 protected:
  SpeakerRestartTest() {
    Load(kTwoPolicies);
    Feed(kA.Up() + kA.Announce(kPrefix, kColored) + kA.Announce(kOther, kColored));
  }
  void TearDown() override { EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo100)); }
};

TEST_F(SpeakerRestartTest, EndOfRibSweepsWhatWasNotRepeated) {
  Reconnect();
  Feed(kA.Up() + kA.Announce(kPrefix, kColored) + kB.Up() + kB.EndOfRib());
  Pass(seconds(10));
  EXPECT_EQ(PolicyOf(kOther), kTo100);
  Feed(kA.EndOfRib());
  Pass(seconds(2));
  EXPECT_EQ(PolicyOf(kOther), "");
  Pass(seconds(500));
}

TEST_F(SpeakerRestartTest, AnEarlyEndOfRibLosesNothing) {
  Reconnect();
  Feed(kA.Up() + kA.EndOfRib());
  Pass(seconds(9));
  Feed(kA.Announce(kOther, kColored));
  Pass(milliseconds(1500));
  Feed(kA.Announce(kPrefix, kColored));
  Pass(seconds(500));
}

// As FRR 8.4 does: Peer Down until it reaches the neighbour, and then no End-of-RIB.
TEST_F(SpeakerRestartTest, WithoutEndOfRibTheTimerSweeps) {
  Reconnect();
  Feed(kA.Down() + kB.Up() + kB.Announce(kPrefix, {.local_preference = 50}));
  Pass(seconds(119));
  Feed(kA.Up() + kA.Announce(kPrefix, kColored));
  EXPECT_EQ(PolicyOf(kOther), kTo100);
  Pass(seconds(1));
  EXPECT_EQ(PolicyOf(kOther), "");
}

TEST_F(SpeakerRestartTest, ANeighbourThatComesUpAndGoesDownLosesItsHeldRoutes) {
  Feed(kB.Up() + kB.Announce(kOther, {.colors = {200}, .local_preference = 200}));
  Reconnect();
  Feed(kB.Up() + kB.Down());
  EXPECT_EQ(PolicyOf(kOther), kTo100);
}

TEST_F(SpeakerRestartTest, EachEndStartsItsOwnTimer) {
  Reconnect();
  Feed(kA.Announce(kPrefix, kColored));
  Pass(seconds(100));
  Reconnect();
  Pass(seconds(100));
  EXPECT_EQ(PolicyOf(kOther), "");
}

// As gobgpd does.
TEST_F(SpeakerRestartTest, WithdrawalsJustBeforeTheSpeakerStopsAreVoid) {
  Feed(kA.Withdraw(kPrefix) + kA.Down());
  Pass(milliseconds(400));
  Reconnect();
  Pass(seconds(100));
  Feed(kA.Announce(kPrefix, kColored));
  Pass(seconds(20));
  EXPECT_EQ(PolicyOf(kOther), "");
}

TEST_F(SpeakerRestartTest, SoAreThoseOfATableThatTakesLongToWithdraw) {
  const auto prefix = [](int i) { return fmt::format("10.{}.0.0/16", i); };
  for (int i = 0; i < 100; ++i) Feed(kA.Announce(prefix(i), {}));
  Feed(kA.Withdraw(kPrefix));
  for (int i = 0; i < 100; ++i, Pass(milliseconds(100))) Feed(kA.Withdraw(prefix(i)));
  Reconnect();
  Pass(seconds(100));
}

TEST_F(SpeakerRestartTest, OrdinaryChurnDoesNotProlongAWithdrawal) {
  Feed(kA.Withdraw(kOther));
  for (int i = 0; i < 6; ++i, Pass(milliseconds(100))) {
    Feed(kA.Withdraw("10.0.0.0/8") + kA.Announce("10.0.0.0/8", {}));
  }
  EXPECT_EQ(PolicyOf(kOther), "");
}

TEST_F(SpeakerRestartTest, WithdrawalsBeforeAMalformedMessageStand) {
  Feed(kA.Withdraw(kOther));
  Reconnect(bgp::Ending::kFault);
  Pass(seconds(1));
  EXPECT_EQ(PolicyOf(kOther), "");
}

TEST_F(SpeakerRestartTest, ANewFeedReplacesOneThatIsNotYetKnownToBeDead) {
  bgp::Feed dead = *feed_;
  Connect();
  Feed(kA.Announce(kPrefix, kColored));
  const std::string late = kA.Withdraw(kPrefix);
  EXPECT_FALSE(dead.Receive({reinterpret_cast<const uint8_t*>(late.data()), late.size()}, now_));
  dead.End(bgp::Ending::kStopped, now_);
  Pass(seconds(120));
  EXPECT_EQ(PolicyOf(kOther), "");
}

using StartTest = BgpTest;

TEST_F(StartTest, InheritedRoutesAreHeldUntilEveryNeighbourIsComplete) {
  Load(kTwoPolicies);
  Feed(kA.Up() + kB.Up() + kA.EndOfRib());
  Pass(seconds(10));
  EXPECT_TRUE(dataplane_.holding);
  Feed(kB.EndOfRib());
  Pass(seconds(2));
  EXPECT_FALSE(dataplane_.holding);
}

TEST_F(StartTest, InheritedRoutesAreHeldUntilTheTimerUnlessLocRibSaysOtherwise) {
  Load(kHeader + kListen);
  Feed(kLocRib.Announce(kPrefix, kColored) + kLocRib.Announce(kOther, {}));
  EXPECT_THAT(dataplane_.steered[kPrefix], IsEmpty());
  EXPECT_THAT(dataplane_.steered[kOther], ElementsAre(""));
  EXPECT_THAT(dataplane_.awaiting, ElementsAre(kPrefix));
  Pass(seconds(119));
  EXPECT_TRUE(dataplane_.holding);
  Pass(seconds(1));
  EXPECT_FALSE(dataplane_.holding);
}

TEST_F(StartTest, TurningTheStationOffHoldsNothing) {
  Load(kTwoPolicies);
  Feed(kA.Announce(kPrefix, kColored));
  Reconnect();
  Load(With(kTwoPolicies, kListen, ""));
  EXPECT_EQ(PolicyOf(), "");
  EXPECT_FALSE(dataplane_.holding);
}

}  // namespace
}  // namespace pcc::rib
