// RFC 9256 section 8.5.
#include "tests/southbound/rib/bgp/fixture.h"

namespace pcc::rib {
namespace {

const std::string kTemplates =
    kHeader + kListen +
    "templates: [{name: fast, on_demand_colors: [100, 200], dynamic: {optimize: delay}}]\n";
const std::string kMade = "color-100-192.0.2.3/on-demand";
const std::string kMadeFor200 = "color-200-192.0.2.3/on-demand";
const std::string kPath = "update: {paths: [{segments: [16003]}]}";

class OnDemandTest : public BgpTest {
 protected:
  bool Has(const std::string& name) { return rib_.table().Find(name) != nullptr; }
  v1::Lsp LspNamed(const std::string& name) {
    v1::Lsp lsp;
    if (Has(name)) lsp.ParseFromString(rib_.table().Find(name)->intent.lsp);
    return lsp;
  }
  // What the session has to say.
  std::vector<std::string> Said() {
    std::vector<std::string> said;
    while (const auto bytes = session_.Next()) {
      v1::RibMessage message;
      message.ParseFromString(*bytes);
      if (message.has_hello()) said.push_back("hello " + message.hello().recall_suffix());
      if (message.has_snapshot_end()) said.emplace_back("end");
      for (const auto& change : message.changes().changes()) said.push_back(change.put().name());
    }
    return said;
  }
};

TEST_F(OnDemandTest, TheFirstRouteMakesAPolicyAndTheLastOneEndsItAfterTheHold) {
  Load(kTemplates);
  Feed(kA.Announce(kPrefix, {.colors = {100, 300}}) + kA.Announce(kOther, {.colors = {100}}));
  EXPECT_EQ(rib_.table().size(), 1U);
  const v1::Lsp lsp = LspNamed(kMade);
  EXPECT_TRUE(lsp.dynamic() && lsp.delegate() && !lsp.pce_initiated());
  EXPECT_EQ(lsp.constraints().optimize(), v1::METRIC_TYPE_DELAY);
  EXPECT_THAT(Shown(kMade).cause(), HasSubstr("color 100, from the template fast"));
  EXPECT_EQ(PolicyOf(), "");
  Operate(kMade, kPath);
  EXPECT_EQ(PolicyOf(), kTo100);

  Feed(kA.Announce(kPrefix, {}));
  Pass(seconds(60));
  Feed(kA.Announce(kOther, {}));
  EXPECT_THAT(Shown(kMade).cause(), HasSubstr("none is left"));
  Pass(seconds(28));
  Feed(kA.Announce(kOther, {.colors = {100}}));
  EXPECT_EQ(PolicyOf(kOther), kTo100);
  Feed(kA.Announce(kOther, {}));
  Pass(seconds(29));
  EXPECT_TRUE(Has(kMade));
  Pass(seconds(1));
  EXPECT_EQ(rib_.table().size(), 0U);
}

TEST_F(OnDemandTest, EachColorGetsAPolicyInItsNextHopsDataPlane) {
  Load(kTemplates);
  Feed(kA.Announce(kPrefix, {.colors = {100, 200}}) +
       kA.Announce("2001:db8:1::/48", {.colors = {100}, .next_hop = "2001:db8::3"}) +
       kA.Announce("2001:db8:2::/48", {.colors = {100}, .next_hop = "fe80::3"}));
  EXPECT_EQ(LspNamed(kMade).setup_type(), v1::SETUP_TYPE_SR_MPLS);
  EXPECT_TRUE(Has(kMadeFor200));
  EXPECT_EQ(LspNamed("color-100-2001:db8::3/on-demand").setup_type(), v1::SETUP_TYPE_SRV6);
  EXPECT_EQ(rib_.table().size(), 3U);
}

TEST_F(OnDemandTest, OneBeyondTheLimitWaitsForRoom) {
  Load(With(kTemplates, "11019'", "11019', max_on_demand: 1"));
  Feed(kA.Announce(kPrefix, {.colors = {100}}));
  Feed(kA.Announce(kOther, {.colors = {200}}));
  EXPECT_FALSE(Has(kMadeFor200));
  Feed(kA.Announce(kPrefix, {}));
  Pass(seconds(30));
  EXPECT_FALSE(Has(kMade));
  EXPECT_TRUE(Has(kMadeFor200));
}

TEST_F(OnDemandTest, NoneIsMadeWhileAPceHasThePolicy) {
  Load(kTemplates);
  Operate("theirs",
          "create: {lsp: {setup_type: sr_mpls, endpoint: 192.0.2.3, color: 100}, route: {paths: "
          "[{segments: [16003]}]}}");
  Feed(kA.Announce(kPrefix, {.colors = {100}}));
  EXPECT_FALSE(Has(kMade));
  EXPECT_EQ(PolicyOf(), kTo100);
  Operate("theirs", "remove: {}");
  EXPECT_TRUE(Has(kMade));
}

TEST_F(OnDemandTest, FollowsReloads) {
  Load(kHeader + kListen);
  Feed(kA.Announce(kPrefix, {.colors = {100}}));
  Load(kTemplates);
  Operate(kMade, kPath);
  Load(With(With(kTemplates, "delay", "te"), "fast", "renamed"));
  EXPECT_EQ(LspNamed(kMade).constraints().optimize(), v1::METRIC_TYPE_TE);
  Load(kTemplates + "policies:\n" + PolicyTo(100, "192.0.2.3"));
  EXPECT_FALSE(Has(kMade));
  EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo100));
  Load(kTemplates);
  EXPECT_TRUE(Has(kMade));
  Load(kHeader + kListen);
  EXPECT_EQ(rib_.table().size(), 0U);
}

TEST_F(OnDemandTest, IsNotRemovedUnderAnOperationThatWaits) {
  Load(kTemplates);
  Feed(kA.Announce(kPrefix, {.colors = {100}}));
  dataplane_.pace = RecordingDataplane::Pace::kSilent;
  Operate(kMade, kPath);
  Feed(kA.Announce(kPrefix, {}));
  Pass(seconds(40));
  ASSERT_TRUE(Has(kMade));
  dataplane_.Answer(100);
  Pass(seconds(40));
  EXPECT_FALSE(Has(kMade));
}

TEST_F(OnDemandTest, AfterARestartTheAgentsPoliciesAreKeptUntilTheRoutesAreKnown) {
  Load(kTemplates);
  session_.Start();
  EXPECT_THAT(Said(), ElementsAre("hello /on-demand"));
  Tell(
      fmt::format("welcome: {{recalled: [{}, {}, color-7-192.0.2.3/on-demand, color-/on-demand, "
                  "color-0100-192.0.2.4/on-demand, mine/on-demand]}}",
                  kMade, kMadeFor200));
  EXPECT_THAT(Said(), ElementsAre(kMade, kMadeFor200, "end"));
  Pass(seconds(100));
  Feed(kA.Up() + kA.Announce(kPrefix, {.colors = {100}}) + kA.EndOfRib());
  EXPECT_TRUE(Has(kMadeFor200));
  Pass(seconds(2 + 30));
  EXPECT_TRUE(Has(kMade));
  EXPECT_FALSE(Has(kMadeFor200));
  session_.Start();
  EXPECT_THAT(Said(), ElementsAre("hello ", kMade, "end"));
}

}  // namespace
}  // namespace pcc::rib
