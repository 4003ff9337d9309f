// From timestamps to the delays that the agent is told.
#include "tests/southbound/rib/probe/fixture.h"

namespace pcc::rib::probe {
namespace {

class Measuring : public ProbeTest, public ::testing::WithParamInterface<std::string> {
 protected:
  void SetUp() override {
    network.delay = {{20, 20ms}, {21, 40ms}};
    network.back = 20ms;
    Start(File("mode: " + GetParam(), "{segments: [20]}, {segments: [21]}"));
  }
  float Difference() { return Main(1).delay_us() - Main(0).delay_us(); }
  // The difference must be true in every report on the way.
  void PassSteadily(pcep::Duration time) {
    for (const pcep::Time end = network.now + time; network.now < end; Pass(1ms)) {
      ASSERT_NEAR(Difference(), 20000, 1);
    }
  }
};
INSTANTIATE_TEST_SUITE_P(Probes, Measuring, ::testing::Values("loopback", "stamp"));

TEST_P(Measuring, GivesOneWayDelaysWhateverTheFarClockSays) {
  EXPECT_NEAR(Main(0).delay_us(), 20000, 1);
  EXPECT_NEAR(Main(1).delay_us(), 40000, 1);
}

TEST_P(Measuring, AQuietNetworkSendsNoReports) {
  network.jitter = 5ms;
  network.delay[21] += 90us;
  EXPECT_EQ(Pass(10s), 0U);
  network.delay[21] += 5ms;
  EXPECT_EQ(Pass(3s), 1U);
  EXPECT_NEAR(Difference(), 25090, 1);
}

TEST_P(Measuring, TheReturnPathAndTheClocksMakeNoDifference) {
  network.back = 60ms;
  PassSteadily(3s);
  network.far_clock -= 1s;
  PassSteadily(3s);
  for (int i = 0; i < 10; ++i) {
    network.own_clock -= 15ms;
    PassSteadily(1510ms);
  }
}

TEST_P(Measuring, AListThatIsDownHasNoDelay) {
  network.dead = {20};
  Pass(2s);
  EXPECT_FALSE(Main(0).has_delay_us());
  EXPECT_NEAR(Main(1).delay_us(), 40000, 1);
}

TEST_P(Measuring, ASlowdownOnTheWayOutCountsInFull) {
  for (const auto added : {30ms, 0ms, 7ms}) {
    network.delay = {{20, 20ms + added}, {21, 40ms + added}};
    Pass(3s);
    EXPECT_NEAR(Main(0).delay_us(), 20000 + added / 1us, 1);
    EXPECT_NEAR(Main(1).delay_us(), 40000 + added / 1us, 1);
  }
}

TEST_P(Measuring, ASlowdownThatCreepsCountsInFullWhileTheFarClockDrifts) {
  for (int i = 0; i < 200; ++i) {
    network.delay[20] += 50us;
    network.far_clock -= 5us;
    Pass(100ms);
  }
  Pass(3s);
  EXPECT_NEAR(Main(0).delay_us(), 30000, 100);
}

TEST_P(Measuring, APcesNewPathIsMeasuredAgainstTheSameWayBack) {
  network.delay[22] = 70ms;
  Update("gold/main", "22");
  Pass(3s);
  EXPECT_NEAR(Main().delay_us(), 70000, 1);
}

TEST_P(Measuring, OnlyAReflectorShowsThatTheWayBackHasSlowed) {
  network.back += 30ms;
  Pass(3s);
  EXPECT_NEAR(Main(0).delay_us(), GetParam() == "stamp" ? 20000 : 50000, 1);
  network.back -= 30ms;
  Pass(3s);
  EXPECT_NEAR(Main(0).delay_us(), 20000, 1);
}

TEST_P(Measuring, OneWrongTimestampLeavesNoTrace) {
  network.delay = {{20, 50ms}, {21, 70ms}};
  for (const auto error : {45ms, 500ms}) {
    Pass(3s);
    network.overstated = error;
    Pass(3s);
    EXPECT_NEAR(Main(0).delay_us(), 50000, 1);
  }
}

TEST_P(Measuring, AListIsAsSlowAsItsSlowestNextHop) {
  network.exits = 3;
  network.slower_per_exit = 4ms;
  Pass(3s);
  EXPECT_NEAR(Main(0).delay_us(), 28000, 1);
}

// RFC 8762 section 4.3.1, cut after the sender's error estimate, in PTP's format (Z is set).
TEST(StampReply, MayBeShortAndInPtpFormat) {
  const pcep::Bytes reply = {0, 0, 0, 9, 0, 0, 0, 2, 0, 0, 0, 7, 0x40, 1, 0, 0, 0, 0, 0,
                             2, 0, 0, 0, 5, 0, 0, 0, 3, 0, 0, 0, 0,    0, 0, 0, 4, 0, 1};
  const auto read = ReadStampReply(reply);
  ASSERT_TRUE(read);
  EXPECT_EQ(read->echo.sequence, 3U);
  EXPECT_EQ(read->echo.timestamp, 4U);
  EXPECT_EQ(read->received, 2s + WallTime(5));
  EXPECT_EQ(read->sent, 2s + WallTime(7));
  EXPECT_FALSE(ReadStampReply(std::span(reply).first(37)));
}

}  // namespace
}  // namespace pcc::rib::probe
