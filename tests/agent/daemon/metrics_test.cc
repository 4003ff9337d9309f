#include "agent/daemon/metrics.h"

#include <gmock/gmock.h>

namespace pcc::daemon {
namespace {

auto HasLine(const std::string& line) { return testing::HasSubstr("\n" + line + "\n"); }

TEST(MetricsTest, SplitsLspsByOriginAndState) {
  MetricsInput input;
  input.status.set_lsps(20);
  input.status.set_lsps_up(12);
  input.status.set_lsps_initiated(7);
  input.status.set_lsps_initiated_up(4);
  EXPECT_THAT(FormatMetrics(input), AllOf(HasLine(R"(pcc_lsps{origin="local",state="up"} 8)"),
                                          HasLine(R"(pcc_lsps{origin="local",state="down"} 5)"),
                                          HasLine(R"(pcc_lsps{origin="pce",state="up"} 4)"),
                                          HasLine(R"(pcc_lsps{origin="pce",state="down"} 3)")));
}

TEST(MetricsTest, BucketsAreCumulative) {
  MetricsInput input;
  v1::Histogram& latency = *input.status.mutable_update_latency();
  for (const double bound : {0.25, 0.5}) latency.add_upper_bounds_seconds(bound);
  for (const int count : {3, 2, 1}) latency.add_counts(count);
  EXPECT_THAT(FormatMetrics(input),
              AllOf(HasLine(R"(pcc_update_latency_seconds_bucket{le="0.25"} 3)"),
                    HasLine(R"(pcc_update_latency_seconds_bucket{le="0.5"} 5)"),
                    HasLine(R"(pcc_update_latency_seconds_bucket{le="+Inf"} 6)"),
                    HasLine("pcc_update_latency_seconds_count 6")));
}

TEST(MetricsTest, PeerSeriesAreEscapedAndErrorsAreSummedByType) {
  MetricsInput input;
  v1::PeerInfo& peer = *input.peers.add_peers();
  peer.set_name("a\"b");
  peer.set_state(v1::SESSION_STATE_UP);
  peer.set_reason("the peer's words");
  (*peer.mutable_counters())["refreshes_sent"] = 2;
  for (int value = 0; value < 256; ++value) {
    (*peer.mutable_errors_received())["19/" + std::to_string(value)] = 1;
  }
  EXPECT_THAT(
      FormatMetrics(input),
      AllOf(HasLine(R"(pcc_peer_state{pce="a\"b",state="up"} 1)"),
            HasLine(R"(pcc_peer_state{pce="a\"b",state="down"} 0)"),
            HasLine(R"(pcc_peer_refreshes_sent_total{pce="a\"b"} 2)"),
            HasLine(R"(pcc_peer_errors_total{pce="a\"b",direction="received",type="19"} 256)"),
            Not(testing::HasSubstr("words"))));
}

}  // namespace
}  // namespace pcc::daemon
