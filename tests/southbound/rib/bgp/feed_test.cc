// What is read from a feed: real speakers' bytes, the views that are left alone, and bad input.
#include <absl/strings/escaping.h>

#include <fstream>

#include "tests/southbound/rib/bgp/fixture.h"

namespace pcc::rib {
namespace {

using bmp::Attribute;
using bmp::Number;

class FeedTest : public BgpTest {
 protected:
  FeedTest() { Load(kTwoPolicies + PolicyTo(200, "2001:db8::3")); }
};

class RecordedFeedTest : public FeedTest, public ::testing::WithParamInterface<const char*> {};

TEST_P(RecordedFeedTest, SteersAndUnsteersHoweverTheBytesAreCut) {
  std::ifstream file(std::string("tests/southbound/rib/bgp/") + GetParam());
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with('#')) continue;
    for (const char byte : absl::HexStringToBytes(line)) Feed({byte});
  }
  Pass(seconds(1));
  EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo100, ""));
  EXPECT_THAT(dataplane_.steered["2001:db8:100::/48"], ElementsAre("color 200 to 2001:db8::3", ""));
}
INSTANTIATE_TEST_SUITE_P(Speakers, RecordedFeedTest,
                         ::testing::Values("frr-8.4.4.txt", "gobgp-3.10.txt"));

TEST_F(FeedTest, ReadsNextHopsOfTheOtherFamily) {
  Feed(kA.Announce("2001:db8:1::/48", {.colors = {100}, .next_hop = "::ffff:192.0.2.3"}) +
       kA.Announce(kPrefix, {.colors = {200}, .next_hop = "2001:db8::3"}));
  EXPECT_EQ(PolicyOf("2001:db8:1::/48"), kTo100);
  EXPECT_EQ(PolicyOf(), "color 200 to 2001:db8::3");
}

TEST_F(FeedTest, IgnoresTheBitsBeyondAPrefix) {
  Feed(kA.Announce("198.51.101.0/23", {.colors = {100}}));
  EXPECT_EQ(PolicyOf("198.51.100.0/23"), kTo100);
}

TEST_F(FeedTest, CountsAndLeavesAloneWhatIsNotPlainAcceptedUnicast) {
  const bmp::Route colored{.colors = {100}};
  const std::string color = Attribute(16, "\x03\x0B" + Number(100, 6));
  const std::string hop = bmp::Packed("192.0.2.3") + '\0';
  const std::string address = bmp::Nlri(kPrefix).substr(1);
  const std::string labelled = Number(0x00010404, 4) + hop + Number(0x30000101, 4) + address;
  const std::string vpn =
      Number(0x0001800C, 4) + Number(0, 8) + hop + Number(0x70000101, 4) + Number(1, 8) + address;
  Feed(kA.Update(color + Attribute(14, labelled)) + kA.Update(color + Attribute(14, vpn)) +
       kA.Announce(kPrefix, {.colors = {100}, .more = Attribute(40, Number(0x05000100, 4))}) +
       bmp::Peer{"10.0.0.4", 1, 0x40, 7}.Announce(kPrefix, colored) +
       bmp::Peer{"192.0.2.1", 3, 0, 7}.Announce(kPrefix, colored) +
       bmp::Peer{"10.0.0.5", 0, 0}.Announce(kPrefix, colored) +
       bmp::Peer{"10.0.0.5", 0, 0x50}.Announce(kPrefix, colored) + bmp::Message(200, "unknown"));
  EXPECT_EQ(PolicyOf(), "");
  EXPECT_EQ(feed_->counts(), (bgp::Feed::Counts{.labelled = 5, .other_views = 2}));
}

TEST_F(FeedTest, TellsANeighboursPathsApart) {
  Feed(kA.Up(bmp::kAddPath) +
       kA.Announce(kPrefix, {.colors = {100}, .local_preference = 200, .path_id = 1}) +
       kA.Announce(kPrefix, {.colors = {200}, .path_id = 2}));
  EXPECT_EQ(PolicyOf(), kTo100);
  Feed(kA.Update("", "", Number(1, 4) + bmp::Nlri(kPrefix)));
  EXPECT_EQ(PolicyOf(), kTo200);
}

TEST_F(FeedTest, DoesNotSteerByOneOfSeveralPathsThatFrrPicked) {
  Feed(bmp::Initiation("FRRouting 8.4.4") + kA.Up(bmp::kAddPath) +
       kA.Announce(kPrefix, {.colors = {100}}));
  EXPECT_EQ(PolicyOf(), "");
}

// As from GoBGP. With a path identifier, these bytes would be the default route.
TEST_F(FeedTest, SteersNeitherReadingOfRoutesThatMayLackPathIdentifiers) {
  const std::string ambiguous = kA.Announce("198.51.100.0/25", {.colors = {100}});
  Feed(kA.Up(bmp::kAddPath) + ambiguous + kA.Announce(kOther, {.colors = {100}}) + ambiguous);
  EXPECT_THAT(dataplane_.steered, IsEmpty());
}

TEST_F(FeedTest, KeepsToTheReadingThatOneMessageHasProved) {
  Feed(kA.Up(bmp::kAddPath) + kA.Announce("10.0.0.0/24", {.colors = {100}, .path_id = 1}) +
       kA.Announce("0.0.0.0/0", {.colors = {200}, .path_id = 0x19C63364}));
  EXPECT_EQ(PolicyOf("10.0.0.0/24"), kTo100);
  EXPECT_EQ(PolicyOf("0.0.0.0/0"), kTo200);
  EXPECT_EQ(bgp_.routes().size(), 2U);
}

// As from FRR.
TEST_F(FeedTest, LeavesAloneThePlainRoutesOfANeighbourThatSendsOnlyLabelledOnes) {
  Feed(kA.Up(bmp::kLabelled) + kA.Announce(kPrefix, {.colors = {100}}) +
       kB.Up(bmp::kLabelled + bmp::kUnicast) + kB.Announce(kOther, {.colors = {100}}));
  EXPECT_EQ(PolicyOf(), "");
  EXPECT_EQ(PolicyOf(kOther), kTo100);
  EXPECT_EQ(feed_->counts(), (bgp::Feed::Counts{.taken = 1, .colored = 1, .labelled = 1}));
}

TEST_F(FeedTest, EndsAtTheLimitOfOnePrefixsRoutes) {
  std::string paths;
  for (int id = 1; id <= 4097; ++id) paths += Number(id, 4) + bmp::Nlri(kPrefix);
  EXPECT_THAT(Offer(kA.Up(bmp::kAddPath) + kA.Update("", paths)),
              HasSubstr("has more than 4096 routes"));
  EXPECT_GT(slices_, 3000);
}

TEST_F(FeedTest, EndsAtTheLimitOfPeers) {
  std::string peers;
  for (int i = 0; i < 16384; ++i)
    peers += bmp::Peer{fmt::format("10.1.{}.{}", i >> 8, i & 255)}.Up();
  Feed(peers);
  EXPECT_THAT(Offer(kA.Up()), HasSubstr("more than 16384 peers"));
}

TEST_F(FeedTest, AMalformedMessageIsNamedAndChangesNothing) {
  const std::string withdrawn = bmp::Nlri(kPrefix);
  const auto with = [&](const std::string& attributes) {
    return kA.Update(attributes, "", withdrawn);
  };
  const std::string reach =
      Attribute(14, Number(0x00020110, 4) + Number(1, 8) + Number(0, 8) + '\0');
  const std::pair<std::string, const char*> cases[] = {
      {"\1", "version is 1"},
      {"\3" + Number(5, 4), "length is 5"},
      {"\3" + Number(1 << 30, 4), "length is 1073741824"},
      {bmp::Message(2, "short"), "type 2 is cut short"},
      {bmp::Message(3, kA.Header() + std::string(60, 0)), "marker"},
      {bmp::Message(4, Number(0x00010009, 4)), "type 4 is cut short"},
      {bmp::Message(0, kA.Header() + bmp::BgpMessage(4, "")), "has type 4"},
      {bmp::Message(0, kA.Header() + bmp::BgpMessage(2, Number(9, 2))), "lengths exceed"},
      {bmp::Message(0, kA.Header() + bmp::BgpMessage(2, Number(0, 4)) + "x"), "bytes follow"},
      {kA.Update("", "\x21.....", withdrawn), "IPv4 prefix"},
      {kA.Update("", "\x18.", withdrawn), "IPv4 prefix"},
      {with("\x40\x63\x09"), "attribute 99 runs past"},
      {with(Attribute(2, "\2\2....")), "AS_PATH"},
      {with(Attribute(3, ".....")), "NEXT_HOP"},
      {with(Attribute(5, "..")), "LOCAL_PREF"},
      {with(Attribute(16, "1234567")), "EXTENDED_COMMUNITIES"},
      {with(Attribute(14, Number(0x0002010100, 5) + '\0')), "MP_REACH_NLRI is malformed"},
      {with(reach + reach), "MP_REACH_NLRI is repeated"},
      {with(Attribute(15, Number(0x00020181, 4))), "MP_UNREACH_NLRI"},
  };
  for (const auto& [bytes, cause] : cases) {
    Feed(kA.Announce(kPrefix, {.colors = {100}}));
    EXPECT_THAT(Offer(bytes), HasSubstr(cause));
    Reconnect(bgp::Ending::kFault);
    Pass(seconds(5));
  }
  EXPECT_THAT(dataplane_.steered[kPrefix], ElementsAre(kTo100));
}

TEST_F(FeedTest, EndsAtTheLimitOfRoutes) {
  Load(With(kTwoPolicies, "11019'", "11019', max_routes: 1"));
  Feed(kA.Announce(kPrefix, {.colors = {200}}) + kA.Announce(kPrefix, {.colors = {100}}));
  EXPECT_THAT(Offer(kA.Announce(kOther, {.colors = {100}})), HasSubstr("bgp.max_routes"));
  EXPECT_EQ(PolicyOf(), kTo100);
  EXPECT_EQ(PolicyOf(kOther), "");
}

TEST_F(FeedTest, TakesALargeUpdateInSlices) {
  std::string prefixes;
  for (int i = 0; i < 10'000; ++i) prefixes += "\x18\x0A" + Number(i, 2);
  Feed(
      kA.Update(Attribute(3, bmp::Packed("192.0.2.3")) + Attribute(16, "\x03\x0B" + Number(100, 6)),
                prefixes));
  EXPECT_GT(slices_, 10);
  EXPECT_EQ(Shown("100-192.0.2.3/a").steered_from_bgp(), 10'000U);
  EXPECT_EQ(feed_->counts(), (bgp::Feed::Counts{.taken = 10'000, .colored = 10'000}));
  Feed(kA.Update("", "", prefixes));
  EXPECT_GT(slices_, 10);
  Pass(seconds(1));
  EXPECT_EQ(bgp_.routes().size(), 0U);
  EXPECT_EQ(feed_->messages(), 2U);
}

TEST(BgpFileTest, NamesEachMistake) {
  const std::pair<const char*, const char*> cases[] = {
      {"bgp: {bmp_listen: '0.0.0.0:11019'}", "`allow` must list"},
      {"bgp: {bmp_listen: '[::]:11019'}", "`allow` must list"},
      {"bgp: {bmp_listen: localhost}", "an address and a port"},
      {"bgp: {allow: [nobody]}", "bgp.allow[0]"},
      {"bgp: {idle_timeout: 0}", "bgp.idle_timeout"},
      {"templates: [{on_demand_colors: [1]}]", "name: is required"},
      {"templates: [{name: a, on_demand_colors: [0]}]", "may not be 0"},
      {"templates: [{name: a, association_id: 65535}]", "1 to 65534"},
      {"templates: [{name: a, binding_sid: 24001}]", "only be auto"},
      {"templates: [{name: a, setup_type: rsvp_te}]", "sr_mpls or srv6"},
      {"templates: [{name: a}, {name: a, association_id: 1}]", "duplicate template"},
      {"templates: [{name: a}, {name: b, association_id: 1, default: true}]", "role of default"},
      {"templates: [{name: a, association_id: 1}, {name: b, association_id: 1}]", "1 is already"},
      {"templates: [{name: a, on_demand_colors: 5}, {name: b, on_demand_colors: 5}]",
       "5 is already"},
      {"lsps: [{name: a, endpoint: 192.0.2.3, dynamic: {}, associations: [{id: 1, policy: {}}, "
       "{id: 2, policy: {}}]}]",
       "one policy association"},
  };
  for (const auto& [text, cause] : cases) {
    const auto plan = ParsePlan(kRouter + text);
    ASSERT_FALSE(plan) << text;
    EXPECT_THAT(plan.error().ToString(), HasSubstr(cause));
  }
  EXPECT_TRUE(ParsePlan(kRouter + "bgp: {bmp_listen: '[::]:11019', allow: [192.0.2.0/24]}"));
}

}  // namespace
}  // namespace pcc::rib
