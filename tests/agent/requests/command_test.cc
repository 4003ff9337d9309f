// `pccctl request` and `pccctl monitor`, without the call.
#include <unistd.h>

#include <cstdio>
#include <fstream>

#include "agent/ctl/request.h"
#include "tests/agent/requests/support.h"

namespace pcc::test {
namespace {

TEST(RequestCommand, BuildsFromFlags) {
  ExpectProto(ctl::BuildComputeRequest({.pce = "a",
                                        .endpoints = {"192.0.2.3"},
                                        .setup_type = "SR-MPLS",
                                        .bandwidth = "2.5G",
                                        .optimize = "delay",
                                        .bounds = {"delay-variation=6"},
                                        .paths = 2,
                                        .max_delay_difference_us = 500,
                                        .include = {"2001:db8::1"},
                                        .exclude = {"srlg:4", "as:64500"},
                                        .monitor = true})
                  .value(),
              R"(pce: 'a' monitoring {} requests {
    setup_type: SETUP_TYPE_SR_MPLS endpoint: '192.0.2.3'
    constraints {bandwidth_bps: 2.5e9 optimize: METRIC_TYPE_DELAY paths: 2
      metrics {type: METRIC_TYPE_DELAY_VARIATION value: 6 bound: true computed: true}
      max_delay_difference_us: 500 include {address: '2001:db8::1' loose: true}
      exclude {srlg: 4} exclude {as_number: 64500}}})");
  ExpectProto(ctl::BuildComputeRequest({.endpoints = {"::1"}, .diverse = {"node"}}).value(),
              "requests {endpoint: '::1'} requests {endpoint: '::1'} sets {node_diverse: true}");
  ExpectProto(ctl::BuildComputeRequest({.leaves = {"::1", "::2"}}).value(),
              "requests {leaves {addresses: ['::1', '::2']}}");
  ExpectProto(ctl::BuildComputeRequest({.path_key = "key:7@::1"}).value(),
              "requests {path_key {key: 7 pce: '::1'}}");
  ExpectProto(ctl::BuildMonitorRequest({.overload = true, .chain = {"::1"}}).value(),
              "monitoring {overload: true chain: '::1'}");
}

TEST(RequestCommand, BadFlagsSayWhatWasExpected) {
  const std::vector<std::string> to = {"::1"};
  const std::pair<ctl::RequestOptions, const char*> cases[] = {
      {{}, "give one of"},
      {{.endpoints = to, .leaves = to}, "give one of"},
      {{.file = "f", .endpoints = to}, "only --pce"},
      {{.endpoints = {"\xff"}}, "\\xff"},
      {{.endpoints = to, .setup_type = "ldp\033"}, "rsvp-te, sr-mpls, srv6, not \"ldp\\x1b\""},
      {{.endpoints = to, .bandwidth = "nan"}, "--bandwidth"},
      {{.endpoints = to, .bandwidth = "M"}, "--bandwidth"},
      {{.endpoints = to, .bounds = {"delay"}}, "METRIC=MAX"},
      {{.endpoints = to, .bounds = {"speed=1"}}, "igp, te, hops"},
      {{.endpoints = to, .max_delay_difference_us = 1}, "needs --paths"},
      {{.endpoints = to, .exclude = {"srlg:x"}}, "srlg:NUMBER"},
      {{.endpoints = to, .diverse = {"lambda"}}, "link, node or srlg"},
      {{.path_key = "7"}, "KEY@PCE-ADDRESS"},
  };
  for (const auto& [options, words] : cases) {
    const auto request = ctl::BuildComputeRequest(options);
    ASSERT_FALSE(request) << words;
    EXPECT_THAT(request.error(), HasSubstr(words));
  }
}

TEST(RequestCommand, ReadsAFile) {
  const std::string path = ::testing::TempDir() + "request-" + std::to_string(getpid()) + ".yaml";
  std::ofstream(path) << "requests:\n"
                         "  - endpoint: 192.0.2.3\n"
                         "    reoptimize: {paths: [{segments: [16002]}], bandwidth_bps: 8}\n";
  ExpectProto(ctl::BuildComputeRequest({.pce = "a", .file = path}).value(),
              "pce: 'a' requests {endpoint: '192.0.2.3' "
              "reoptimize {paths {segments {label: 16002}} bandwidth_bps: 8}}");
  std::ofstream(path) << "requests:\n  - endpont: 192.0.2.3\n";
  EXPECT_THAT(ctl::BuildComputeRequest({.file = path}).error(), HasSubstr(".yaml:2"));
  std::remove(path.c_str());
}

TEST(RequestCommand, PrintsAnswersSafely) {
  const auto response = Proto<v1::ComputeResponse>(R"(
    pce: 'pce\033[2J'
    responses {outcome: PATH_OUTCOME_FOUND request_id: 7 setup_type: SETUP_TYPE_SR_MPLS
      paths {path {segments {label: 16002} segments {label: 16003} weight: 2}
             metrics {type: METRIC_TYPE_DELAY value: 1200}}
      metrics {type: METRIC_TYPE_DELAY_DIFFERENCE value: 300}}
    responses {outcome: PATH_OUTCOME_NO_PATH request_id: 8 setup_type: SETUP_TYPE_SRV6
      reason: 'a\nb' no_path {unmet_metrics {type: METRIC_TYPE_HOPS value: 2 bound: true}}})");
  EXPECT_EQ(ctl::FormatComputeResponse(response),
            "Request 1 (sr_mpls, id 7) to pce\\x1b[2J: found\n"
            "  Path 1:        16002 16003, weight 2\n"
            "    Metrics:     delay=1200\n"
            "  Overall:       delay_difference=300\n"
            "Request 2 (srv6, id 8) to pce\\x1b[2J: no path\n"
            "  Reason:        a\\x0ab\n"
            "  Unmet:         hops<=2\n");
  EXPECT_FALSE(ctl::Succeeded(response));

  const auto monitored = Proto<v1::MonitorResponse>(
      "pce: 'a' reports {address: '::1' overload_seconds: 3 processing_time {current_ms: 5}}");
  EXPECT_EQ(ctl::FormatMonitorResponse(monitored),
            "a answered\n"
            "  PCE:           ::1, overloaded for 3 s\n"
            "    Processing:  5 ms (min 0, average 0, max 0, variance 0)\n");
  EXPECT_TRUE(ctl::Succeeded(monitored));
}

}  // namespace
}  // namespace pcc::test
