// An LSP that lacks an acceptable route always has a next step, and one that has may look for a
// better.

#include <set>

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

const std::vector<pcep::Message> kSetbacks = {
    Reply(1, {pcep::NoPath{.vector = pcep::no_path_bits::kPceUnavailable}}),
    Reply(1, {pcep::NoPath{.nature = 1}}),
    Reply(1, {Labels({21, 22, 23, 24, 25})}),
    Notify({pcep::Rp{1}, pcep::Notification{pcep::notifications::kPceCancelsRequests}}),
    Error({pcep::Rp{1}, pcep::PcepError{{2, 0}}}),
    Error({pcep::Rp{1}, pcep::PcepError{{4, 4}}}),
    Error({pcep::Rp{1}, pcep::PcepError{{6, 3}}}),
    Error({pcep::Rp{1}, pcep::PcepError{{200, 9}}}),
};

TEST(NeverStuck, AfterAnySetbackAnotherPceIsAsked) {
  for (const pcep::Message& setback : kSetbacks) {
    Rig rig({.lsps = {Dynamic("a")}, .pces = {"", ""}});
    const std::string heard = rig.Send(setback);
    EXPECT_TRUE(heard.contains("pce2 request a")) << heard;
  }
}

TEST(NeverStuck, TheOnlyPceIsAskedAgain) {
  for (const pcep::Message& setback : kSetbacks) {
    Rig rig({.lsps = {Dynamic("a")}});
    EXPECT_FALSE(rig.Send(setback).contains("request"));
    EXPECT_TRUE(rig.Info("a").route_search().starts_with("resting; the next request is in "));
    EXPECT_TRUE(rig.Wait(300s).contains("request a rp=2"));
  }
}

TEST(NeverStuck, ARouteThatBreaksIsAskedForAgain) {
  Rig rig({.lsps = {Dynamic("a")}});
  rig.Send(Reply(1));
  const std::string heard = rig.Put(Dynamic("a", Route({16005}) + "state {oper: OPER_STATE_DOWN}"));
  EXPECT_TRUE(heard.contains("request a rp=2")) << heard;
}

TEST(NeverStuck, ASilentPceIsGivenTheEmptyPath) {
  Rig rig({.lsps = {Dynamic("a", "delegate: true")}});
  EXPECT_EQ(rig.Wait(30s), "notify rp=1 1/1 | report a D down");
  EXPECT_EQ(rig.Send(Update(1)), "rib update a [16005] | report a srp=7 D active [16005]");
}

// RFC 8231 section 5.7.3.
TEST(NeverStuck, APceThatTakesNoRequestsIsOfferedAgainWhatItReturned) {
  Rig rig({.lsps = {Dynamic("a", "delegate: true")}, .pces = {"switches {path_requests: false}"}});
  EXPECT_EQ(rig.Send(GiveBack(1)), "report a srp=7 down");
  EXPECT_EQ(rig.Wait(1s), "report a D down");
}

// RFC 8231 section 5.6.
TEST(NeverStuck, AnLspThatItsPceCannotTakeGoesToAnother) {
  const pcep::Message complaint =
      Error({pcep::PcepError{pcep::errors::kReportNotProcessed}, pcep::Lsp{.plsp_id = 1}});
  EXPECT_EQ(Rig({.lsps = {Delegated("a")}}).Send(complaint), "");
  EXPECT_EQ(Rig({.lsps = {Delegated("a")}, .pces = {"", ""}}).Send(complaint),
            "report a active [16001] | pce2 report a D active [16001]");
}

TEST(NewConstraints, TakeTheOldRouteOnlyWhenNoPceHasAnother) {
  Rig rig({.lsps = {Dynamic("a")}, .pces = {"", ""}});
  rig.Send(Reply(1));
  rig.Put(Dynamic("a", "constraints {max_hops: 2}"));
  EXPECT_EQ(rig.Send(Reply(2, {pcep::NoPath()})), "pce2 request a rp=1R m3<=2 rro[16005]");
  EXPECT_TRUE(rig.Send(Reply(1, {pcep::NoPath()}), 2).starts_with("rib revert a"));
}

Outcome<v1::ReoptimizeResponse> Reoptimize(Rig& rig, const std::string& name) {
  return rig.agent().Reoptimize(Proto<v1::ReoptimizeRequest>("lsp: '" + name + "'"), rig.now());
}

// RFC 5440 section 7.4.1.
TEST(Reoptimization, KeepsTheRouteUnlessABetterOneComes) {
  Rig rig({.lsps = {Dynamic("a")}});
  rig.Send(Reply(1));
  EXPECT_EQ(Reoptimize(rig, "a").value().pce(), "pce1");
  EXPECT_EQ(rig.Wait(), "request a rp=2R rro[16005]");
  EXPECT_EQ(All({rig.Send(Reply(2, {pcep::NoPath()})), rig.Wait(600s)}), "");
  ASSERT_TRUE(Reoptimize(rig, "a"));
  rig.Wait();
  EXPECT_EQ(rig.Send(Reply(3, {Labels({17})})), "rib update a [17] | report a active [17]");
}

TEST(Reoptimization, GoesBackFromARouteThatIsDown) {
  Rig rig({.lsps = {Dynamic("a")}});
  rig.Send(Reply(1));
  ASSERT_TRUE(Reoptimize(rig, "a"));
  rig.Wait();
  rig.rib().dead_label = 17;
  const std::string heard = rig.Send(Reply(2, {Labels({17})}));
  EXPECT_TRUE(heard.contains("rib update a [16005]")) << heard;
  EXPECT_TRUE(heard.ends_with("report a active [16005]")) << heard;
  EXPECT_EQ(rig.Wait(600s), "");
}

// RFC 8231 section 5.8.2: no request is made for a delegated LSP.
TEST(Reoptimization, BorrowsTheDelegation) {
  Rig rig({.lsps = {Dynamic("a", "delegate: true")}});
  rig.Send(Reply(1));
  ASSERT_TRUE(Reoptimize(rig, "a"));
  EXPECT_EQ(rig.Wait(), "report a active [16005] | request a rp=2R rro[16005]");
  EXPECT_EQ(rig.Send(Reply(2, {pcep::NoPath()})), "report a D active [16005]");
}

TEST(Reoptimization, NeedsADynamicLspAndAPce) {
  Rig rig({.lsps = {Dynamic("a"), Delegated("b")}});
  EXPECT_EQ(Reoptimize(rig, "b").error().code, Failure::kFailedPrecondition);
  EXPECT_EQ(Reoptimize(rig, "c").error().code, Failure::kNotFound);
  rig.Lose();
  EXPECT_EQ(Reoptimize(rig, "a").error().code, Failure::kFailedPrecondition);
}

TEST(Reoptimization, IsPeriodicWithJitterForWhatNoPceControls) {
  Rig rig({.lsps = {Dynamic("a"), Dynamic("b", "delegate: true")},
           .config = "timers {reoptimize {seconds: 100}}"});
  rig.Send(Reply(1));
  rig.Send(Reply(2));
  std::set<Duration> gaps;
  for (uint32_t request_id = 3; request_id < 13; ++request_id) {
    const Time start = rig.now();
    std::string heard;
    while (heard.empty() && rig.now() < start + 200s) heard = rig.Wait(1s);
    EXPECT_EQ(heard, "request a rp=" + std::to_string(request_id) + "R rro[16005]");
    gaps.insert(rig.now() - start);
    rig.Send(Reply(request_id));
  }
  EXPECT_GT(gaps.size(), 3);
  EXPECT_GE(*gaps.begin(), 74s);
  EXPECT_LE(*gaps.rbegin(), 101s);
}

}  // namespace
}  // namespace pcc::test
