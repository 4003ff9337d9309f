// Several paths in one LSP, and the difference of their delays.

#include <fmt/format.h>

#include <limits>

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

const std::string kBounded = " constraints {paths: 2 max_delay_difference_us: 500} ";
const std::string kBoth = "path=1 [16005] path=2 [16006]";
const std::string kBothRecorded = "path=1 rro[16005] path=2 rro[16006]";

// The state after TwoPaths, with the second this much slower.
std::string Measured(int difference) {
  return Route({16005}, "id: 1 delay_us: 1000") +
         Route({16006}, "id: 2 delay_us: " + std::to_string(1000 + difference));
}

TEST(Multipath, EachPceSeesWhatItCanTake) {
  const std::string lsp = Explicit("a", Route({21}, "id: 1 weight: 9 down: true") +
                                            Route({22}, "id: 2") + Route({23}, "id: 3 weight: 3"));
  const std::pair<std::optional<pcep::MultipathCapability>, std::string> rows[] = {
      {{{0, true}}, "path=1*9,down [21] path=2*1 [22] path=3*3 [23]"},
      {{{0, false}}, "path=1,down [21] path=2 [22] path=3 [23]"},
      {{{2, true}}, "path=2*1 [22] path=3*3 [23]"},
      {std::nullopt, "[23]"},
  };
  for (const auto& [capability, paths] : rows) {
    pcep::Open open = PceOpen();
    open.tlvs.multipath = capability;
    EXPECT_EQ(Rig({.open = open}).Put(lsp), "report a active " + paths);
  }
}

TEST(Multipath, ComesInUpdatesCreationsAndReplies) {
  Rig rig({.lsps = {Delegated("a"), Dynamic("b", "constraints {paths: 2}")}});
  EXPECT_TRUE(rig.start().ends_with("request b rp=1 paths=2")) << rig.start();
  EXPECT_EQ(rig.Send(Update(1, TwoPaths())),
            "rib update a [16005] [16006] | report a srp=7 D active " + kBoth);
  EXPECT_EQ(rig.Send(Reply(1, TwoPaths())),
            "rib update b [16005] [16006] | report b active paths=2 " + kBoth);
  EXPECT_EQ(rig.Send(Create("x", {pcep::PathAttrib{.path_id = 4, .weight = 0}, Labels({21}),
                                  pcep::PathAttrib{.path_id = 5, .weight = 6}, Labels({22})})),
            "rib create x [21] [22] | report x srp=7 D C active path=4*0,down [21] path=5*6 [22]");
}

TEST(DelayBound, GoesInRequestsAndInReportsToTheOwner) {
  Rig rig({.lsps = {Dynamic("a", "delegate: true" + kBounded)}});
  EXPECT_EQ(rig.start(),
            "open | report a S down paths=2 | synced | request a rp=1 paths=2 m127<=500");
  EXPECT_TRUE(rig.Last(pcep::MessageType::kPcReq).First<pcep::Metric>()->computed);
  EXPECT_EQ(rig.Send(Reply(1, TwoPaths({DelayDifference(300)}))),
            "rib update a [16005] [16006] | report a D active paths=2 " + kBoth + " m127<=500");
  const v1::Metric computed = rig.rib().statuses["a"].computed().at(0);
  EXPECT_EQ(computed.type(), v1::METRIC_TYPE_DELAY_DIFFERENCE);
  EXPECT_EQ(computed.value(), 300);
}

TEST(DelayBound, MayBeOptionalOrHaveAnotherCodePoint) {
  Rig rig({.lsps = {Dynamic("a", kBounded + "constraints {delay_difference_optional: true}")},
           .pces = {"code_points {delay_difference_metric: 99}"}});
  EXPECT_TRUE(rig.start().ends_with("m99<=500?")) << rig.start();
  EXPECT_TRUE(rig.Send(Reply(1, TwoPaths({pcep::Metric{99, 900}}))).starts_with("rib update"));
}

TEST(DelayBound, PathsThatBreakItOrHaveNoUsableValueAreRefused) {
  using Float = std::numeric_limits<float>;
  for (const float value : {501.0F, -1.0F, Float::infinity(), Float::quiet_NaN()}) {
    SCOPED_TRACE(value);
    Rig rig({.lsps = {Delegated("a", kBounded), Dynamic("b", kBounded)}});
    EXPECT_EQ(rig.Send(Update(1, TwoPaths({DelayDifference(value)}))),
              "report a srp=7 D active error=4 paths=2 [16001] m127<=500");
    EXPECT_EQ(rig.Send(Reply(1, TwoPaths({DelayDifference(value)}))),
              "report b down error=4 paths=2");
    EXPECT_TRUE(rig.rib().statuses["b"].reason().contains("delay difference"));
    // With one path the metric means nothing.
    EXPECT_TRUE(rig.Send(Update(1, {Labels({17}), DelayDifference(value)})).starts_with("rib"));
  }
}

TEST(DelayBound, NoPathMayNameIt) {
  Rig rig({.lsps = {Dynamic("a", kBounded)}});
  rig.Send(Reply(1, {pcep::NoPath{.unsatisfied_constraints = true}, DelayDifference(500, true)}));
  EXPECT_EQ(rig.rib().statuses["a"].unmet().at(0).type(), v1::METRIC_TYPE_DELAY_DIFFERENCE);
  EXPECT_TRUE(rig.Info("a").lsp().state().reason().contains("MDD"));
}

TEST(DelayBound, IsNeverDroppedForAPceThatDoesNotKnowIt) {
  for (const pcep::ErrorCode code : {pcep::ErrorCode{3, 2}, pcep::ErrorCode{4, 4}}) {
    Rig rig({.lsps = {Dynamic("a", "delegate: true" + kBounded)}});
    EXPECT_EQ(rig.Send(Error({pcep::Rp{1}, pcep::PcepError{code}})), "");
    EXPECT_TRUE(rig.Info("a").lsp().state().reason().contains("required delay difference bound"));
    // It is asked again now and then, with the bound, and never given the LSP.
    const std::string later = rig.Wait(1h);
    EXPECT_TRUE(later.starts_with("request a rp=2 paths=2 m127<=500")) << later;
    EXPECT_LT(Occurrences(later, "request"), 16);
    EXPECT_FALSE(later.contains("report")) << later;
  }
}

TEST(DelayBound, LocalPolicyMayRefuseIt) {
  Rig rig({.lsps = {Dynamic("a", kBounded)},
           .config = "delay_difference {refuse_for: SETUP_TYPE_SR_MPLS}"});
  EXPECT_EQ(rig.start(), "open | report a S down paths=2 | synced");
  EXPECT_TRUE(rig.rib().statuses["a"].reason().contains("local policy"));
  EXPECT_EQ(rig.Send(Create("x", TwoPaths({DelayDifference(5, true, pcep::kMandatory)}))),
            "error srp=7 5/255");
  EXPECT_EQ(rig.Send(Create("x", TwoPaths({DelayDifference(5, true)}))),
            "rib create x [16005] [16006] | report x srp=7 D C active " + kBoth);
}

TEST(MeasuredDelay, IsReportedToTheOwnerWithHysteresis) {
  const std::string lsp = Dynamic("a", "delegate: true" + kBounded);
  Rig rig({.lsps = {lsp}});
  rig.Send(Reply(1, TwoPaths()));
  const std::pair<int, bool> steps[] = {{500, false}, {501, true},  {460, true},
                                        {600, true},  {450, false}, {700, true}};
  for (const auto& [difference, exceeded] : steps) {
    EXPECT_EQ(rig.Put(lsp + Measured(difference)),
              fmt::format("report a D active paths=2 {} m127={} {} m127<=500", kBoth, difference,
                          kBothRecorded));
    EXPECT_EQ(rig.Info("a").delay_difference_exceeded(), exceeded) << difference;
  }
  EXPECT_EQ(rig.Counter("delay_difference_violations"), 2U);
  EXPECT_EQ(rig.Events("exceeds the bound"), 2);
}

TEST(MeasuredDelay, AnUndelegatedLspAsksForNewPathsAndKeepsTheOldOnes) {
  const std::string lsp = Dynamic("a", kBounded);
  Rig rig({.lsps = {lsp}});
  rig.Send(Reply(1, TwoPaths()));
  const std::string heard = rig.Put(lsp + Measured(700));
  EXPECT_TRUE(heard.ends_with("request a rp=2R paths=2 m127<=500 " + kBothRecorded)) << heard;
  EXPECT_EQ(rig.Send(Reply(2, {pcep::NoPath()})), "");
  EXPECT_FALSE(rig.Put(lsp + Measured(800)).contains("request"));
  EXPECT_EQ(rig.Info("a").lsp().state().oper(), v1::OPER_STATE_ACTIVE);
}

TEST(MeasuredDelay, OverItsOwnBoundIsAViolationToo) {
  const std::string lsp = Dynamic("a", "delegate: true constraints {max_delay_us: 1000} ");
  Rig rig({.lsps = {lsp}});
  rig.Send(Reply(1, {Labels({16005})}));
  const auto measure = [&](int delay) {
    return rig.Put(lsp + Route({16005}, "delay_us: " + std::to_string(delay)));
  };
  EXPECT_EQ(measure(1000), "");
  EXPECT_EQ(measure(1001), "report a D active [16005] m12=1001 rro[16005] m12<=1000");
  EXPECT_EQ(measure(950), "report a D active [16005] m12=950 rro[16005] m12<=1000");
  EXPECT_EQ(rig.Info("a").delay_over_bound_us(), 950);
  EXPECT_FALSE(measure(900).contains("m12="));
  EXPECT_FALSE(rig.Info("a").has_delay_over_bound_us());
  EXPECT_EQ(measure(990), "");
  EXPECT_EQ(rig.Counter("delay_violations"), 1U);
}

TEST(MeasuredDelay, OverItsOwnBoundMakesAnUndelegatedLspAsk) {
  const std::string lsp = Dynamic("a", " constraints {max_delay_us: 1000} ");
  Rig rig({.lsps = {lsp}});
  rig.Send(Reply(1, {Labels({16005})}));
  EXPECT_TRUE(rig.Put(lsp + Route({16005}, "delay_us: 2000")).contains("request a"));
  EXPECT_EQ(rig.Info("a").lsp().state().oper(), v1::OPER_STATE_ACTIVE);
}

}  // namespace
}  // namespace pcc::test
