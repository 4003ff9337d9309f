// Checking a configuration, and applying the difference to a running agent.

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

using Words = std::vector<std::string>;

std::string OnePce(const std::string& fields) {
  return "pces {address: '192.0.2.100' " + fields + "} ";
}

TEST(Settings, OnlyTheAddressIsRequired) {
  const Settings settings =
      ResolveSettings(Proto<v1::Config>(OnePce("") + OnePce("port: 4190 keepalive {seconds: 10}") +
                                        "timers {redelegation {seconds: 90}}"))
          .value();
  EXPECT_EQ(settings.peers[0].name, "192.0.2.100");
  EXPECT_EQ(settings.peers[1].name, "192.0.2.100:4190");
  EXPECT_EQ(settings.peers[1].link.dead_timer, 40);
  EXPECT_TRUE(settings.state_timeout == 90s);
}

TEST(Settings, ASwitchOverridesItsProfile) {
  const auto config = Proto<v1::Config>(OnePce("profile: PROFILE_POLA switches {multipath: true}"));
  const Switches switches = ResolveSettings(config).value().peers[0].switches;
  EXPECT_TRUE(switches.multipath);
  EXPECT_FALSE(switches.path_requests);
}

TEST(Settings, AnErrorNamesItsField) {
  std::string crowd;
  for (int port = 1; port <= 33; ++port) crowd += OnePce("port: " + std::to_string(port));
  const std::pair<std::string, const char*> rows[] = {
      {"pces {}", "pces[0].address"},
      {"pces {address: 'pce.example'}", "pces[0].address"},
      {"pces {address: '0.0.0.0'}", "pces[0].address"},
      {OnePce("name: 'a'") + OnePce("name: 'b'"), "pces[1].address"},
      {OnePce("name: 'a'") + OnePce("name: 'a' port: 1"), "pces[1].name"},
      {OnePce("name: '\\x1b[2J'"), "pces[0].name"},
      {OnePce("port: 0"), "pces[0].port"},
      {OnePce("source_port: 65536"), "pces[0].source_port"},
      {OnePce("source_address: '::1'"), "pces[0].source_address"},
      {OnePce("keepalive {seconds: 256}"), "pces[0].keepalive"},
      {OnePce("keepalive {nanos: 5}"), "pces[0].keepalive"},
      {OnePce("profile: PROFILE_POLA keepalive {seconds: 64}"), "pces[0].keepalive"},
      {OnePce("dead_timer {seconds: 29}"), "pces[0].dead_timer"},
      {OnePce("keepalive {} dead_timer {seconds: 4}"), "pces[0].dead_timer"},
      {OnePce("tls {ca_file: 'ca'}"), "pces[0].tls"},
      {OnePce("tls {certificate_file: 'c' key_file: 'k'}"), "pces[0].tls"},
      {OnePce("code_points {open_refresh_flag: 3}"), "pces[0].code_points.open_refresh_flag"},
      {OnePce("code_points {open_refresh_notification: 4}"),
       "pces[0].code_points.open_refresh_notification"},
      {OnePce("code_points {delay_difference_metric: 12}"),
       "pces[0].code_points.delay_difference_metric"},
      {crowd, "pces"},
      {"speaker_id: '" + std::string(256, 'x') + "'", "speaker_id"},
      {"timers {redelegation {seconds: 9} state_timeout {seconds: 8}}", "timers.state_timeout"},
      {"timers {rib_grace {seconds: -1}}", "timers.rib_grace"},
      {"timers {rib_grace {seconds: 40000000}}", "timers.rib_grace"},
      {"timers {request_timeout {}}", "timers.request_timeout"},
      {"timers {operation_timeout {seconds: 315576000000}}", "timers.operation_timeout"},
      {"timers {retry {seconds: 9} max_retry {seconds: 8}}", "timers.max_retry"},
      {"open_refresh {hold_down {seconds: 9} max_hold_down {}}", "open_refresh.max_hold_down"},
      {"delay_difference {hysteresis_percent: 101}", "delay_difference.hysteresis_percent"},
      {"limits {lsps: 1048575}", "limits.lsps"},
      {"limits {pending_operations: 0}", "limits.pending_operations"},
  };
  for (const auto& [config, field] : rows) {
    const auto settings = ResolveSettings(Proto<v1::Config>(config));
    ASSERT_FALSE(settings) << config;
    EXPECT_EQ(settings.error().field, field) << config;
  }
}

TEST(Reload, TouchesOnlyWhatChanged) {
  const struct {
    std::string config;
    Words pces;
    Words changes;
    std::string heard;
  } rows[] = {
      {"", {"", ""}, {}, ""},
      {"timers {rib_grace {}}", {"", ""}, {"timers, limits or policies set"}, ""},
      {"", {"switches {strict: true}", ""}, {"pce1: switches changed in place"}, ""},
      {"",
       {"switches {multipath: false}", ""},
       {"pce1: switches changed in place"},
       "notify 255/1"},
      {"",
       {"", "keepalive {seconds: 5}"},
       {"pce2: session restarted for its new settings"},
       "pce2 close | pce2 open | pce2 report a S active [16001] | pce2 synced"},
      {"",
       {"", "precedence: 1"},
       {"pce2: precedence 20 -> 1"},
       "report a active [16001] | pce2 report a D active [16001]"},
      {"", {""}, {"pce2: removed"}, "pce2 close"},
      {"",
       {"", "", ""},
       {"pce3: added"},
       "pce3 open | pce3 report a S active [16001] | pce3 synced"},
  };
  for (const auto& row : rows) {
    Rig rig({.lsps = {Delegated("a")}, .pces = {"", ""}});
    EXPECT_EQ(rig.Reload(row.config, row.pces), row.changes);
    EXPECT_EQ(rig.Wait(1h), row.heard);
  }
}

TEST(Reload, ARemovedPcesLspsPassToAnotherOrTimeOut) {
  Rig rig({.pces = {"", ""}});
  rig.Send(Create("x"), 2);
  rig.Reload("", {""});
  EXPECT_EQ(rig.Wait(), "pce2 close | report x D C active [16005]");
  rig.Reload("", {});
  EXPECT_EQ(rig.Wait(59s), "close");
  EXPECT_EQ(rig.Wait(1s), "rib remove x");
}

TEST(Reload, ANewStateTimeoutAppliesToPresentOrphans) {
  Rig rig({.config = "timers {state_timeout {seconds: 315576000000}}"});
  rig.Send(Create("x"));
  rig.Send(GiveBack(1));
  rig.Wait(50s);
  rig.Reload("", {""});
  EXPECT_EQ(rig.Wait(9s), "");
  EXPECT_EQ(rig.Wait(1s), "rib remove x | report x C removed");
}

}  // namespace
}  // namespace pcc::test
