// A PCE's terms lie over the operator's intent, and never take its place.

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

pcep::Object TeBound(float value) {
  return {pcep::Metric{.type = pcep::metric_types::kTe, .value = value, .bound = true},
          pcep::kMandatory};
}

pcep::Object HopBound(float value) {
  return {pcep::Metric{.type = pcep::metric_types::kHopCount, .value = value, .bound = true},
          pcep::kMandatory};
}

std::string WithHops(int hops) {
  return Delegated("a", "constraints {max_hops: " + std::to_string(hops) + "}");
}

// What follows the route in the last report of a transcript.
std::string Attributes(const std::string& heard) { return heard.substr(heard.rfind(']') + 1); }

// RFC 8231 section 6.2.
TEST(Terms, AreOnlyWhatTheLatestUpdateSaid) {
  Rig rig({.lsps = {WithHops(9)}});
  const pcep::Bandwidth bandwidth{.bytes_per_second = 1000};
  EXPECT_EQ(Attributes(rig.Send(Update(1, {Labels({17}), bandwidth, TeBound(50)}))),
            " BANDWIDTH m2<=50 m3<=9");
  EXPECT_EQ(Attributes(rig.Send(Update(1, {Labels({17}), TeBound(60)}))), " m2<=60 m3<=9");
  EXPECT_EQ(Attributes(rig.Send(Update(1))), " m3<=9");
}

TEST(Terms, OfACreationGoWithTheNextUpdateAndStayGone) {
  Rig rig({});
  rig.Send(Create("x", {Labels({17}), TeBound(50)}));
  EXPECT_EQ(Attributes(rig.Send(Update(1))), "");
  EXPECT_EQ(rig.RestartAgent(), "open | report x D S C active [16005] | synced");
}

// RFC 8697 section 6.4, RFC 9604 section 5.
TEST(Terms, GroupsAndBindingsLastUntilWithdrawn) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.Send(Update(1, {Disjoint(5), Labels({17})}).Bind({{.label = 15001}}));
  EXPECT_EQ(rig.Send(Update(1)),
            "rib update a [16005] | report a srp=7 D active binding=15001 disjoint=5 [16005]");
}

TEST(Terms, NeverMoveAConfiguredBound) {
  for (const float hops : {3, 30}) {
    Rig rig({.lsps = {WithHops(9)}});
    EXPECT_EQ(Attributes(rig.Send(Update(1, {Labels({17}), HopBound(hops)}))), " m3<=9");
  }
}

TEST(Intent, ShowsThroughAnEchoOfItself) {
  Rig rig({.lsps = {WithHops(9)}});
  rig.Send(Update(1, {Labels({17}), HopBound(9)}));
  EXPECT_EQ(Attributes(rig.Put(Delegated("a", Route({17})))), "");
}

TEST(Intent, ThatChangesWhileTheAgentIsStoppedTakesEffect) {
  Rig rig({.lsps = {Delegated("a", "constraints {bandwidth_bps: 8}")}});
  rig.Send(Update(1, {Labels({17}), pcep::Bandwidth{.bytes_per_second = 1000}}));
  rig.rib().lsps["a"].mutable_constraints()->set_bandwidth_bps(16);
  rig.RestartAgent();
  EXPECT_EQ(rig.Info("a").lsp().constraints().bandwidth_bps(), 16);
  EXPECT_EQ(rig.rib().lsps["a"].state().paths(0).segments(0).label(), 17);
}

TEST(Intent, AGroupThatIsAddedWhileTheAgentIsStoppedNeedsANewRoute) {
  Rig rig({.lsps = {Dynamic("a")}});
  rig.Send(Reply(1));
  EXPECT_FALSE(rig.RestartAgent().contains("request"));
  ParseText("associations {id: 5 disjoint {link: true}}", rig.rib().lsps["a"]);
  EXPECT_TRUE(rig.RestartAgent().contains("request a"));
}

TEST(Intent, PathsThatAreEditedWhileTheRibIsStoppedReplaceThePces) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.Send(Update(1));
  rig.CloseRib();
  rig.rib().lsps["a"] = Proto<v1::Lsp>(Delegated("a", Route({17})));
  EXPECT_EQ(rig.OpenRib(), "report a D active [17]");
}

TEST(Intent, ThatCrossesAnUpdateIsReported) {
  Rig rig({.lsps = {WithHops(9)}});
  rig.rib().slow = true;
  rig.Send(Update(1, {Labels({17}), HopBound(9), TeBound(50)}));
  rig.Put(WithHops(4));
  const std::string heard = rig.Answer();
  EXPECT_TRUE(Attributes(heard).starts_with(" m3<=4")) << heard;
}

// draft-stone-pce-update-open section 3.1: state goes with the capability that carried it.
TEST(WithdrawnCapability, TakesItsTermsForGood) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.Send(Update(1, {Disjoint(5), Labels({17}), TeBound(50)}));
  rig.Send(Refresh(PceOpen([](pcep::OpenTlvs& tlvs) { tlvs.association_types = {{1}}; })));
  rig.Send(Refresh(PceOpen()));
  EXPECT_EQ(rig.RestartAgent(), "open | report a D S active [17] m2<=50 | synced");
}

TEST(WithdrawnCapability, GoesFromAnotherPcesPathsWhenNeitherHasIt) {
  const pcep::Message single =
      Refresh(PceOpen([](pcep::OpenTlvs& tlvs) { tlvs.multipath.reset(); }));
  for (const int first : {1, 2}) {
    Rig rig({.lsps = {Delegated("a")}, .pces = {"", ""}});
    rig.Send(Update(1, TwoPaths()));
    rig.Send(GiveBack(1));
    EXPECT_FALSE(rig.Send(single, first).contains("rib "));
    EXPECT_TRUE(rig.Send(single, 3 - first).starts_with("rib update a [16005] |"));
  }
}

TEST(WithdrawnCapability, OfWeightsLeavesEqualPaths) {
  Rig rig({.lsps = {Delegated("a")}});
  rig.Send(Update(1, {pcep::PathAttrib{.path_id = 1, .weight = 3}, Labels({21}),
                      pcep::PathAttrib{.path_id = 2, .weight = 1}, Labels({22})}));
  const std::string heard =
      rig.Send(Refresh(PceOpen([](pcep::OpenTlvs& tlvs) { tlvs.multipath->weight = false; })));
  EXPECT_TRUE(heard.ends_with("path=1 [21] path=2 [22]")) << heard;
  const auto& paths = rig.rib().lsps["a"].state().paths();
  EXPECT_EQ(paths.at(0).weight(), paths.at(1).weight());
}

}  // namespace
}  // namespace pcc::test
