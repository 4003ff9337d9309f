#include <fmt/format.h>

#include <random>

#include "tests/southbound/rib/fixture.h"

namespace pcc::rib {
namespace {

TEST_F(RibTest, AReloadSendsOnlyTheDifference) {
  Load(kHeader + kGold);
  Update("gold/dynamic", "16004", "checkpoint: 0x01");
  Create("made", 7, "", "paths: [{segments: [16]}]");
  Load(kHeader + kGold);
  EXPECT_THAT(news_, IsEmpty());
  Load(With(kHeader, "msd: 3", "msd: 9") + kGold);
  EXPECT_THAT(news_, ElementsAre("capabilities"));
  Load(kHeader + With(kGold, "fallback", "other"));
  EXPECT_THAT(news_, ElementsAre("capabilities", "-gold/fallback", "gold/other"));
  Load(With(kHeader, "192.0.2.1", "192.0.2.9"));
  EXPECT_THAT(news_, ElementsAre("router", "-gold/dynamic", "-gold/other"));
  EXPECT_THAT(dataplane_.history[100], ElementsAre("16002", "16004", "gone"));
  EXPECT_EQ(Oper("made"), v1::OPER_STATE_ACTIVE);
}

TEST_F(RibTest, APcesPathsOutlastNewConstraintsButNotNewDelegation) {
  Load(kHeader + kGold);
  Update("gold/dynamic", "16004", "checkpoint: 0x01");
  Load(kHeader + With(kGold, "preference: 200", "preference: 50"));
  EXPECT_EQ(Oper("gold/dynamic"), v1::OPER_STATE_UP);
  EXPECT_EQ(lsps_["gold/dynamic"].checkpoint(), "\x01");
  Load(kHeader + With(kGold, "dynamic: {}", "dynamic: {max_hops: 2}"));
  EXPECT_EQ(Oper("gold/dynamic"), v1::OPER_STATE_ACTIVE);
  EXPECT_EQ(lsps_["gold/dynamic"].constraints().max_hops(), 2);
  Load(kHeader + With(kGold, "dynamic: {}", "delegate: false, dynamic: {}"));
  EXPECT_EQ(Oper("gold/dynamic"), v1::OPER_STATE_DOWN);
  EXPECT_EQ(lsps_["gold/dynamic"].checkpoint(), "");
}

TEST_F(RibTest, PathsThatNoLongerFitGoDownAndComeBack) {
  Load(kHeader + kGold);
  Do("gold/dynamic", "update: {paths: [{segments: [16, 17, 18]}, {segments: [19, 20, 21]}]}");
  Load(With(kHeader, "max_paths: 2", "max_paths: 1") + kGold);
  EXPECT_THAT(news_, ElementsAre("capabilities", "gold/dynamic"));
  EXPECT_EQ(Oper("gold/dynamic"), v1::OPER_STATE_ACTIVE);
  EXPECT_EQ(State("gold/dynamic").paths(1).reason(), "path 2 is beyond the limit of 1");
  Load(With(kHeader, "msd: 3", "msd: 1") + kGold);
  EXPECT_EQ(State("gold/dynamic").error(), v1::LSP_ERROR_UNACCEPTABLE_PARAMETERS);
  EXPECT_EQ(State("gold/fallback").reason(), "2 segments exceed the MSD of 1");
  Load(kRouter + kGold);
  EXPECT_EQ(State("gold/fallback").reason(), "the router does not support SR-MPLS");
  Load(kHeader + kGold);
  EXPECT_EQ(Oper("gold/dynamic"), v1::OPER_STATE_ACTIVE);
  EXPECT_FALSE(State("gold/dynamic").paths(1).down());
}

TEST_F(RibTest, AFailedFirstHopFallsBackAndThenDrops) {
  const std::string file =
      kHeader + With(kGold, "color", "drop_upon_invalid: true\n  binding_sid: 99\n  color");
  Load(file);
  Update("gold/dynamic", "16004, 16002");
  Load(file + "memory: {unreachable: [16004]}");
  EXPECT_EQ(State("gold/dynamic").reason(), "first segment 16004 is unreachable");
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_ACTIVE);
  EXPECT_FALSE(State("gold/dynamic").dropping());
  Load(file + "memory: {unreachable: [16004, 16002]}");
  EXPECT_TRUE(State("gold/dynamic").dropping());
  EXPECT_THAT(dataplane_.history[100], ElementsAre("16002 bound to 99", "16004 bound to 99",
                                                   "16002 bound to 99", "drop bound to 99"));
}

TEST_F(RibTest, ReportsDelaysByListOrBySegment) {
  const std::string file = kHeader + kGold + "memory:\n delays:\n";
  Load(file);
  EXPECT_FALSE(State("gold/fallback").paths(0).has_delay_us());
  const std::string each =
      "  - {segment: 16002, delay_us: 10}\n  - {segment: 16003, delay_us: 5}\n";
  Load(file + each);
  EXPECT_THAT(news_, ElementsAre("gold/fallback"));
  EXPECT_EQ(State("gold/fallback").paths(0).delay_us(), 15);
  Load(file + each + "  - {segments: [16002, 16003], delay_us: 99}");
  EXPECT_EQ(State("gold/fallback").paths(0).delay_us(), 99);
}

TEST_F(RibTest, AConfiguredPathThatTheDataplaneRefusesGivesWay) {
  Load(kHeader + With(kGold, "dynamic: {}", "segment_lists: [{segments: [666]}]"));
  EXPECT_EQ(State("gold/dynamic").reason(), "no room");
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_ACTIVE);
}

TEST_F(RibTest, TheFileTakesNamesAndBindingSidsBackFromPces) {
  Load(kHeader);
  Create("gold/fallback", 1, "", "paths: [{segments: [16]}]");
  Create("holder", 2, "", "paths: [{segments: [16]}], binding_sids: [99]");
  Load(kHeader + With(kGold, "color", "binding_sid: 99\n  color"));
  EXPECT_EQ(news_.front(), "-gold/fallback");
  EXPECT_FALSE(lsps_["gold/fallback"].pce_initiated());
  EXPECT_EQ(State("gold/fallback").binding_sids(0).label(), 99);
  EXPECT_EQ(State("holder").reason(), "binding SID 99 is not available");
}

// RFC 9256 section 6.2: only the optional behaviour of section 6.2.3 would invalidate the path.
TEST_F(RibTest, APolicyForwardsWithoutABindingSidThatIsTakenAndRegainsIt) {
  const auto set_taken = [&](Label label, bool taken) {
    if (taken) dataplane_.foreign.insert(label);
    if (!taken) dataplane_.foreign.erase(label);
    dataplane_.TellBinding(label);
    Drain();
  };
  Load(kHeader + With(kGold, "color", "binding_sid: 99\n  color"));
  set_taken(99, true);
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_ACTIVE);
  EXPECT_EQ(State("gold/fallback").reason(), "binding SID 99 is not available");
  EXPECT_EQ(State("gold/fallback").binding_sids_size(), 0);

  // Neither the file's request nor the PCE's own earlier one stands in the way of a new path.
  Update("gold/dynamic", "16004", "binding_sids: [77]");
  set_taken(77, true);
  Update("gold/dynamic", "16005", "binding_sids: [77]");
  EXPECT_EQ(Update("gold/dynamic", "16006", "binding_sids: [77, 99]").refusal().code(),
            v1::REFUSAL_CODE_BINDING_UNAVAILABLE);
  set_taken(77, false);
  EXPECT_THAT(dataplane_.history[100],
              ElementsAre("16002 bound to 99", "16002", "16004 bound to 77", "16004", "16005",
                          "16005 bound to 77"));
  set_taken(99, false);
  EXPECT_EQ(State("gold/dynamic").binding_sids_size(), 2);
  EXPECT_EQ(State("gold/dynamic").reason(), "");
}

std::string ManyPolicies(int count, const std::string& more, int first_label = 16) {
  std::string text = "policies:\n";
  for (int i = 1; i <= count; ++i) {
    text += fmt::format(
        "- {{name: p{0}, color: {0}, endpoint: 192.0.2.3, candidate_paths: [{{name: c, "
        "segment_lists: [{{segments: [{1}]}}]}}], {2}}}\n",
        i, first_label, more);
  }
  return text;
}

TEST_F(RibTest, OperationsAndTheNetworksNewsAreServedInTheMiddleOfALoad) {
  Load(kHeader + ManyPolicies(300, ""));
  BeginLoad(kHeader + ManyPolicies(300, "", 17));
  while (dataplane_.history[1].size() == 1) ASSERT_TRUE(session_.Work());
  dataplane_.Answer(1, {Standing::kDown, "the link failed"});
  Send("operations: {operations: [{id: 0, name: p1/c, remove: {}}]}");
  session_.Work();
  Listen();
  EXPECT_TRUE(result_.has_refusal());
  EXPECT_EQ(State("p1/c").reason(), "the link failed");
  EXPECT_THAT(dataplane_.history[300], ElementsAre("16"));
  EXPECT_FALSE(rib_.TakeFinishedLoad());
  Drain();
  EXPECT_THAT(dataplane_.history[300], ElementsAre("16", "17"));
  EXPECT_EQ(rib_.TakeFinishedLoad()->difference().changed, 300);
}

TEST_F(RibTest, AReloadThatRenamesPathsAndSwapsBindingSidsNeverWithdrawsAPolicy) {
  const auto file = [](const char* path, int first, int second) {
    std::string text = kHeader + "policies:\n";
    for (const auto& [color, label] : {std::pair(1, first), std::pair(2, second)}) {
      text += fmt::format(
          "- {{name: p{0}, color: {0}, endpoint: 192.0.2.3, binding_sid: {1}, candidate_paths: "
          "[{{name: {2}, segment_lists: [{{segments: [16]}}]}}]}}\n",
          color, label, path);
    }
    return text;
  };
  Load(file("a", 98, 99));
  Load(file("a", 99, 98));
  Load(file("b", 98, 99));
  EXPECT_THAT(dataplane_.history[1],
              ElementsAre("16 bound to 98", "16 bound to 99", "16 bound to 98"));
  EXPECT_THAT(dataplane_.history[2],
              ElementsAre("16 bound to 99", "16 bound to 98", "16 bound to 99"));
}

TEST_F(RibTest, AMassFailureIsRepairedBeforeItIsReported) {
  constexpr int kCount = 300;
  Load(kHeader + ManyPolicies(kCount, "binding_sid: auto"));
  for (int i = 1; i <= kCount; ++i) {
    const Label label = State(fmt::format("p{}/c", i)).binding_sids(0).label();
    dataplane_.foreign.insert(label);
    dataplane_.TellBinding(label);
  }
  while (dataplane_.history[kCount].size() == 1) {
    ASSERT_FALSE(session_.Next());
    ASSERT_TRUE(session_.Work());
  }
  Drain();
  EXPECT_EQ(news_.size(), kCount);
  const v1::LspState& last = State(fmt::format("p{}/c", kCount));
  EXPECT_FALSE(dataplane_.foreign.contains(last.binding_sids(0).label()));
  EXPECT_EQ(last.forwarding().binding_sids(0).label(), last.binding_sids(0).label());
}

TEST_F(RibTest, AResultWaitsBehindFewOfAReloadsChanges) {
  Load(kHeader + kGold);
  Send("ack: {batch: 1}");
  BeginLoad(kHeader + ManyPolicies(1000, ""));
  Drain();
  EXPECT_LE(news_.size(), 200U);
  EXPECT_TRUE(Do("never", "update: {}").has_refusal());
  for (int batch = 2; batch < 20 && lsps_.size() < 1000; ++batch) {
    Send(fmt::format("ack: {{batch: {}}}", batch));
    Drain();
  }
  EXPECT_EQ(lsps_.size(), 1000U);
}

TEST_F(RibTest, RunningOutOfBindingLabelsCostsLittleAndAFreedOneIsUsed) {
  const std::string range = "segment_routing: {binding_labels: {first: 100, last: 299}}\n";
  Load(kHeader + range);
  Create("made", 1000, "", "paths: [{segments: [16]}], binding_sids: [auto]");
  for (Label label = 100; label < 200; ++label) dataplane_.foreign.insert(label);
  dataplane_.binding_questions = 0;
  Load(kHeader + range + ManyPolicies(400, "binding_sid: auto"));
  // Each policy is assessed a few times, and each foreign label is asked about once.
  EXPECT_LT(dataplane_.binding_questions, 1000);
  const auto bound = [&] {
    return std::ranges::count(
        lsps_, 1, [](const auto& lsp) { return lsp.second.state().binding_sids_size(); });
  };
  EXPECT_EQ(bound(), 100);
  EXPECT_EQ(State("p400/c").reason(), "no binding SID is left to choose");
  EXPECT_EQ(Oper("p400/c"), v1::OPER_STATE_ACTIVE);
  Do("made", "remove: {}");
  EXPECT_EQ(bound(), 100);
  dataplane_.foreign.erase(Label{150});
  dataplane_.TellBinding(Label{150});
  Drain();
  EXPECT_EQ(bound(), 101);
}

TEST_F(RibTest, TheActivePathSaysWhatIsSteeredAndListsOnlyTheFirstPrefixes) {
  const std::string file = kHeader + With(kGold, "color", "binding_sid: 99\n  color");
  Load(file);
  EXPECT_EQ(State("gold/fallback").forwarding().ShortDebugString(), "binding_sids { label: 99 }");
  std::string prefixes;
  for (int i = 0; i < 50; ++i) prefixes += fmt::format("10.0.{}.0/24,", i);
  Load(file + "steering: [{color: 100, endpoint: 192.0.2.3, prefixes: [" + prefixes + "]}]");
  EXPECT_THAT(news_, ElementsAre("gold/fallback"));
  const v1::ForwardingState forwarding = Update("gold/dynamic", "16004").state().forwarding();
  EXPECT_EQ(forwarding.steered_count(), 50);
  EXPECT_EQ(forwarding.steered_size(), 8);
  EXPECT_EQ(forwarding.steered(0), "10.0.0.0/24");
  EXPECT_FALSE(State("gold/fallback").has_forwarding());
}

class RandomRibTest : public RibTest,
                      public ::testing::WithParamInterface<RecordingDataplane::Pace> {};

INSTANTIATE_TEST_SUITE_P(AtEachPace, RandomRibTest,
                         ::testing::Values(RecordingDataplane::Pace::kAtOnce,
                                           RecordingDataplane::Pace::kLagging));

TEST_P(RandomRibTest, WhateverHappensTheAgentsViewEqualsAFreshSnapshot) {
  dataplane_.pace = GetParam();
  std::mt19937 random(1);
  const auto pick = [&](std::initializer_list<const char*> choices) {
    return std::string(choices.begin()[random() % choices.size()]);
  };
  Load(kHeader);
  for (int step = 0; step < 1500; ++step) {
    const std::string name = pick({"a", "b", "c", "gold/dynamic"});
    const std::string route = fmt::format("paths: [{{segments: [{}]}}], binding_sids: [{}]",
                                          pick({"16", "17, 18", "3", "666", "16004"}),
                                          pick({"", "", "auto", "99", "98"}));
    const std::string candidate = pick({"preference: 1", "preference: 300, discriminator: 1",
                                        "drop_upon_invalid: true, discriminator: 2"});
    const uint32_t kind = random() % 8;
    if (kind < 3) Create(name, 100 + static_cast<int>(random() % 2), candidate, route);
    if (kind == 3) Do(name, "update: {" + route + "}");
    if (kind == 4)
      Do(name, fmt::format("update: {{{}, candidate_path: {{{}}}}}", route, candidate));
    if (kind == 5) Do(name, pick({"remove: {}", "revert: {}"}));
    if (kind == 6) {
      Load(With(kHeader, "msd: 3", pick({"msd: 1", "msd: 3"})) +
           With(kGold, "color: 100", pick({"color: 100", "color: 101\n  binding_sid: 99"})) +
           pick({"", "memory: {unreachable: [16004, 16002]}"}));
    }
    if (kind == 7) Load(kHeader);
    const auto believed = std::exchange(lsps_, {});
    session_.Start();
    Drain();
    ASSERT_EQ(believed.size(), lsps_.size()) << step;
    std::map<uint32_t, int> active;
    for (const auto& [key, lsp] : lsps_) {
      ASSERT_EQ(believed.at(key).state().DebugString(), lsp.state().DebugString()) << step;
      if (lsp.state().oper() == v1::OPER_STATE_DOWN) continue;
      active[lsp.color()] += lsp.state().oper() == v1::OPER_STATE_ACTIVE;
      if (lsp.state().oper() != v1::OPER_STATE_ACTIVE) continue;
      const Label first = lsp.state().paths(0).segments(0).label();
      ASSERT_TRUE(dataplane_.history[lsp.color()].back().starts_with(std::to_string(first)))
          << step;
    }
    for (const auto& [color, count] : active) ASSERT_EQ(count, 1) << step;
  }
}

}  // namespace
}  // namespace pcc::rib
