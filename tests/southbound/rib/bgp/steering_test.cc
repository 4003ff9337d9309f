// RFC 9256 section 8, and which of a prefix's routes counts.
#include "tests/southbound/rib/bgp/fixture.h"

namespace pcc::rib {
namespace {

using SteeringTest = BgpTest;

TEST_F(SteeringTest, TakesTheHighestColorThatHasAValidPolicy) {
  Load(kTwoPolicies);
  Feed(kA.Announce(kPrefix, {.colors = {100, 300, 200}}) +
       kA.Announce(kOther, {.colors = {100}, .next_hop = "192.0.2.4"}));
  Load(kTwoPolicies + "memory: {unreachable: [16200]}");
  Load(kTwoPolicies + "memory: {unreachable: [16100, 16200]}");
  Load(kTwoPolicies);
  Load(kHeader + kListen);
  EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo200, kTo100, "", kTo200, ""));
  EXPECT_THAT(dataplane_.steered[kOther], IsEmpty());
}

TEST_F(SteeringTest, StaysOnAPolicyThatDrops) {
  Load(kHeader + kListen + "memory: {unreachable: [16200]}\npolicies:\n" +
       PolicyTo(100, "192.0.2.3") + PolicyTo(200, "192.0.2.3", "drop_upon_invalid: true,"));
  Feed(kA.Announce(kPrefix, {.colors = {100, 200}}));
  EXPECT_EQ(PolicyOf(), kTo200);
}

TEST_F(SteeringTest, WaitsUntilThePolicyIsInstalled) {
  dataplane_.pace = RecordingDataplane::Pace::kSilent;
  Load(kTwoPolicies);
  Feed(kA.Announce(kPrefix, {.colors = {100}}));
  EXPECT_EQ(PolicyOf(), "");
  dataplane_.Answer(100);
  Work();
  EXPECT_EQ(PolicyOf(), kTo100);
}

// The order is that of section 8.8.1.
TEST_F(SteeringTest, ColorOnlyTypesFallBackInOrder) {
  const std::string reserved = "192.0.2.128/25";
  const std::string exact = "10.0.0.0/8";
  const std::string endpoints[] = {"192.0.2.3", "0.0.0.0", "::", "192.0.2.9", "2001:db8::9"};
  Load(kHeader + kListen);
  Feed(kA.Announce(exact, {.colors = {100}}) +
       kA.Announce(kOther, {.colors = {100 | bmp::kNullEndpoint}}) +
       kA.Announce(kPrefix, {.colors = {100 | bmp::kAnyEndpoint}}) +
       kA.Announce(reserved, {.colors = {100 | bmp::kNullEndpoint | bmp::kAnyEndpoint}}));
  for (size_t first = 0; first < std::size(endpoints); ++first) {
    std::string file = kHeader + kListen + "policies:\n" + PolicyTo(101, "192.0.2.3");
    for (const std::string& each : std::span(endpoints).subspan(first)) file += PolicyTo(100, each);
    Load(file);
    const std::string best = "color 100 to " + endpoints[first];
    EXPECT_EQ(PolicyOf(), best);
    EXPECT_EQ(PolicyOf(kOther), first < 3 ? best : "");
    EXPECT_EQ(PolicyOf(exact), first == 0 ? best : "");
    EXPECT_EQ(PolicyOf(reserved), first == 0 ? best : "");
  }
}

// Section 8.8.2.
TEST_F(SteeringTest, AHigherColorsNullEndpointBeatsALowerColorsNextHop) {
  Load(kHeader + kListen + "policies:\n" + PolicyTo(100, "192.0.2.3") + PolicyTo(200, "0.0.0.0"));
  Feed(kA.Announce(kPrefix, {.colors = {100, 200 | bmp::kNullEndpoint}}));
  EXPECT_EQ(PolicyOf(), "color 200 to 0.0.0.0");
}

TEST_F(SteeringTest, SteersOnlyIfTheColoredRouteMustHaveWon) {
  struct Case {
    const char* what;
    bmp::Route rival;
    bool steered;
  };
  const bmp::Route colored{.colors = {100}, .path = {1, 2}, .origin = 1, .med = 5};
  const Case cases[] = {
      {"lower preference", {.local_preference = 99, .path = {1}}, true},
      {"higher preference", {.local_preference = 101, .path = {1, 2, 3}}, false},
      {"longer path", {.path = {1, 2, 3}}, true},
      {"shorter path", {.path = {1}, .origin = 2}, false},
      {"worse origin", {.path = {1, 2}, .origin = 2}, true},
      {"better origin", {.path = {1, 2}, .med = 9}, false},
      {"higher MED", {.path = {1, 2}, .origin = 1, .med = 6}, true},
      {"lower MED", {.path = {1, 2}, .origin = 1, .med = 4}, false},
      {"MED of another AS", {.path = {3, 2}, .origin = 1, .med = 6}, false},
      {"a tie", {.path = {1, 2}, .origin = 1, .med = 5}, false},
      {"a tie that agrees", colored, true},
      {"hidden preference", {.local_preference = std::nullopt, .path = {1, 2, 3}}, false},
      {"AIGP", {.path = {1, 2, 3}, .more = bmp::Attribute(26, "")}, false},
      {"the router's own", {.next_hop = "0.0.0.0", .local_preference = 1}, false},
  };
  Load(kTwoPolicies);
  Feed(kA.Announce(kPrefix, colored));
  for (const Case& each : cases) {
    Feed(kB.Announce(kPrefix, each.rival));
    EXPECT_EQ(PolicyOf(), each.steered ? kTo100 : "") << each.what;
    Feed(kB.Withdraw(kPrefix));
    EXPECT_EQ(PolicyOf(), kTo100) << each.what;
  }
  Feed(kB.Announce(kPrefix, cases[0].rival));
  Load(With(kTwoPolicies, "11019'", "11019', require_agreement: true"));
  EXPECT_EQ(PolicyOf(), "");
}

TEST_F(SteeringTest, LocRibOverrulesTheNeighbours) {
  Load(kTwoPolicies);
  Feed(kA.Announce(kPrefix, {.colors = {100}, .local_preference = 500}) +
       kA.Announce(kOther, {.colors = {100}}) + kLocRib.Announce(kPrefix, {.colors = {200}}) +
       kB.Announce(kOther, {.colors = {100}}));
  Pass(seconds(1));
  EXPECT_EQ(PolicyOf(), kTo200);
  EXPECT_EQ(PolicyOf(kOther), kTo100);
  Feed(kLocRib.Withdraw(kPrefix));
  Pass(seconds(1));
  EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo100, kTo200, ""));
  Feed(kLocRib.EndOfRib());
  Pass(seconds(2));
  EXPECT_EQ(PolicyOf(kOther), "");
  EXPECT_EQ(bgp_.routes().size(), 0U);
}

TEST_F(SteeringTest, ANextHopThatIsNoRemoteRouterWantsNoPolicy) {
  Load(kHeader + kListen + "policies:\n" + PolicyTo(100, "0.0.0.0"));
  const auto steered = [&](const std::string& prefix, const std::string& next_hop) {
    Feed(kLocRib.Announce(prefix, {.colors = {100 | bmp::kNullEndpoint}, .next_hop = next_hop}));
    return !PolicyOf(prefix).empty();
  };
  for (const char* next_hop : {"192.0.2.1", "0.0.0.0", "127.0.0.1", "169.254.0.1", "224.0.0.5",
                               "255.255.255.255", "::1", "fe80::1", "ff02::5"}) {
    EXPECT_FALSE(steered(kPrefix, next_hop)) << next_hop;
  }
  EXPECT_FALSE(steered("192.0.2.3/32", "192.0.2.3"));
  EXPECT_TRUE(steered(kPrefix, "192.0.2.3"));
}

TEST_F(SteeringTest, AnotherRouteTakesOverAtOnceButTheLastOneLingers) {
  Load(kTwoPolicies);
  Feed(kA.Announce(kPrefix, {.colors = {100}, .local_preference = 200}) +
       kB.Announce(kPrefix, {.colors = {200}}) + kA.Announce(kOther, {.colors = {100}}));
  Feed(kA.Down());
  EXPECT_EQ(PolicyOf(), kTo200);
  Feed(kB.Withdraw(kPrefix));
  Pass(milliseconds(499));
  EXPECT_EQ(PolicyOf(), kTo200);
  EXPECT_EQ(PolicyOf(kOther), kTo100);
  Pass(milliseconds(1));
  EXPECT_EQ(PolicyOf(), "");
  EXPECT_EQ(PolicyOf(kOther), "");
  EXPECT_EQ(bgp_.routes().size(), 0U);
}

TEST_F(SteeringTest, MovesAndCountsMorePrefixesThanOneSliceHolds) {
  Load(kTwoPolicies);
  std::string routes;
  for (int i = 0; i < 2000; ++i) {
    routes += kA.Announce(fmt::format("10.{}.{}.0/24", i / 256, i % 256), {.colors = {100, 200}});
  }
  Feed(routes);
  EXPECT_EQ(Shown("200-192.0.2.3/a").steered_from_bgp(), 2000U);
  Load(kTwoPolicies + "memory: {unreachable: [16200]}");
  const v1::ForwardingState shown = Shown("100-192.0.2.3/a");
  EXPECT_EQ(shown.steered_count(), 2000U);
  EXPECT_EQ(shown.steered_size(), 8);
  Feed(kA.Down());
  EXPECT_EQ(Shown("100-192.0.2.3/a").steered_count(), 0U);
  EXPECT_EQ(dataplane_.steered.size(), 2000U);
  for (const auto& [prefix, past] : dataplane_.steered) {
    ASSERT_THAT(past, ElementsAre(kTo200, kTo100, "")) << prefix;
  }
}

TEST_F(SteeringTest, TemplatesGiveAnEndpointToTheHighestColorThatClaimsIt) {
  const std::string host = "192.0.2.3/32";
  const auto create = [&](const std::string& name, int color, const std::string& group) {
    Operate(name, fmt::format("create: {{lsp: {{setup_type: sr_mpls, endpoint: 192.0.2.3, color: "
                              "{}}}, route: {{paths: [{{segments: [16003]}}], {}}}}}",
                              color, group));
  };
  Load(kHeader +
       "templates: [{name: quiet, association_id: 7}, {name: rest, steer_endpoint: on}]\n" +
       "policies:\n" + PolicyTo(400, "192.0.2.3", "admin_down: true,"));
  create("picked", 300, "policy_group: {id: 7}");
  create("in-the-file", 400, "");
  EXPECT_EQ(PolicyOf(host), "");
  EXPECT_EQ(Shown("picked").cause(), "created by a PCE, with the template quiet");
  create("uncolored", 0, "");
  create("high", 200, "");
  create("low", 100, "");
  EXPECT_THAT(Shown("high").steered(), ElementsAre(host));
  EXPECT_THAT(Shown("uncolored").steered(), IsEmpty());
  for (const char* name : {"high", "low", "uncolored"}) Operate(name, "remove: {}");
  Operate("picked", "update: {paths: [{segments: [16003]}]}");
  EXPECT_THAT(dataplane_.steered[host], ElementsAre("LSP uncolored", kTo200, kTo100,
                                                    "LSP uncolored", "", "color 300 to 192.0.2.3"));
}

}  // namespace
}  // namespace pcc::rib
