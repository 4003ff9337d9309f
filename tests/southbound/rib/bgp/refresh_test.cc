// The refreshes that make up for what FRR's post-policy feed leaves out.
#include "tests/southbound/rib/bgp/fixture.h"

namespace pcc::rib {
namespace {

const std::string kOldFrr = bmp::Initiation("FRRouting 8.4.4");
const std::string kFirst = kA.Announce(kPrefix, {.colors = {100}});
const std::string kSecond = kA.Announce(kOther, {.colors = {100}});

class RefreshTest : public BgpTest {
 protected:
  RefreshTest() {
    Load(kTwoPolicies);
    Feed(Table(kFirst));
  }

  static std::string Table(const std::string& routes) {
    return kOldFrr + kA.Up() + routes + kA.EndOfRib();
  }
  // Ends the feed when the Station would, and has the speaker dial again. Returns how long it was
  // until the end.
  pcep::Duration Redial(const std::string& bytes, pcep::Duration retry = milliseconds(100)) {
    const pcep::Duration wait = feed_->RefreshAt() - now_;
    Pass(wait);
    feed_->End(bgp::Ending::kRefresh, now_);
    const bgp::Refresh refresh = feed_->refresh();
    Pass(retry);
    Connect(refresh);
    Feed(bytes);
    return wait;
  }
};

TEST_F(RefreshTest, BringsARouteThatCameAsAWithdrawal) {
  Pass(seconds(10));
  Feed(kA.Withdraw(kOther));
  EXPECT_EQ(Redial(Table(kFirst + kSecond)), seconds(1));
  Pass(seconds(5));
  EXPECT_EQ(PolicyOf(kOther), kTo100);
  EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo100));
}

TEST_F(RefreshTest, BringsARouteThatMovedToANewNextHop) {
  Feed(kA.Withdraw(kPrefix));
  EXPECT_EQ(Redial(Table(kFirst)), seconds(5));
  EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo100, "", kTo100));
}

TEST_F(RefreshTest, SweepsARouteWhoseNextHopIsLost) {
  EXPECT_EQ(Redial(Table("")), seconds(300));
  Pass(seconds(2));
  EXPECT_EQ(PolicyOf(), "");
}

// FRR reports its own routes only in a table, under no neighbour, and without End-of-RIB.
TEST_F(RefreshTest, FollowsTheRoutersOwnRoutes) {
  const bmp::Peer self{"0.0.0.0"};
  const std::string other = self.Announce(kOther, {.next_hop = "0.0.0.0"});
  Redial(Table(kFirst + other + self.Announce(kPrefix, {.next_hop = "0.0.0.0"})));
  EXPECT_EQ(PolicyOf(), "");
  Redial(Table(kFirst + other));
  Pass(seconds(2));
  EXPECT_EQ(PolicyOf(), kTo100);
}

TEST_F(RefreshTest, BecomesRare) {
  Feed(kA.Withdraw(kOther));
  for (const int wait : {3, 10, 30, 90, 270, 300, 300}) {
    EXPECT_EQ(Redial(Table(kFirst)), seconds(wait));
  }
}

TEST_F(RefreshTest, CostsASlowSpeakerLittleAndLosesNothingWithoutAHold) {
  Load(With(kTwoPolicies, "11019'", "11019', restart_hold: 0"));
  Redial(Table(kFirst) + kA.Withdraw(kOther), seconds(30));
  EXPECT_EQ(Redial(Table(kFirst)), seconds(600));
  EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo100));
}

TEST_F(RefreshTest, WaitsForAPauseInANewNeighboursTable) {
  Feed(kB.Up() + kB.Withdraw(kOther));
  Pass(seconds(10));
  Feed(kB.Announce(kOther, {}));
  EXPECT_EQ(feed_->RefreshAt(), now_ + milliseconds(500));
}

TEST_F(RefreshTest, ANeighbourThatWentDownMeanwhileLosesItsRoutes) {
  Redial(kOldFrr + kA.Down());
  Pass(seconds(1));
  EXPECT_EQ(PolicyOf(), "");
}

TEST_F(RefreshTest, ARestartedSpeakerKeepsItsSteeringForTheWholeHold) {
  Feed(kSecond);
  Reconnect();
  Feed(kOldFrr + kA.Down() + kA.Up() + kA.Withdraw(kPrefix));
  Redial(Table(""));
  Pass(seconds(5));
  Feed(kFirst);
  Pass(seconds(110));
  EXPECT_EQ(PolicyOf(kOther), kTo100);
  Pass(seconds(5));
  EXPECT_EQ(PolicyOf(kOther), "");
  EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo100));
}

TEST_F(RefreshTest, IsOnlyForTheFeedsThatNeedIt) {
  for (const std::string& start :
       {bmp::Initiation("FRRouting 10.3"), bmp::Initiation("FRRouting 11.0-dev"),
        bmp::Initiation("3.10.0"), bmp::Initiation("FRRouting 9.1") + kLocRib.EndOfRib()}) {
    Reconnect();
    Feed(start + kA.Up() + kA.EndOfRib() + kA.Withdraw(kOther));
    EXPECT_EQ(feed_->RefreshAt(), pcep::kNever);
  }
  EXPECT_TRUE(bgp::NeedsRefresh("FRRouting 10.2.1"));
}

}  // namespace
}  // namespace pcc::rib
