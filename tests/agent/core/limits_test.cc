// At a limit the agent refuses or waits. Below it, nothing is dropped.

#include "tests/agent/core/rig.h"

namespace pcc::test {
namespace {

// One PCInitiate that creates "PREFIX0", "PREFIX1" and so on.
pcep::Message CreateMany(const std::string& prefix, int count) {
  pcep::Message all{pcep::MessageType::kPcInitiate};
  for (int i = 0; i < count; ++i) {
    const pcep::Message one = Create(prefix + std::to_string(i));
    all.objects.insert(all.objects.end(), one.objects.begin(), one.objects.end());
  }
  return all;
}

TEST(Limits, OnCreations) {
  const std::pair<std::string, const char*> rows[] = {{"lsps: 2", "19/6"},
                                                      {"initiated_per_pce: 2", "19/6"},
                                                      {"initiations_per_second: 2", "19/10"}};
  for (const auto& [limit, code] : rows) {
    SCOPED_TRACE(limit);
    Rig rig({.config = "limits {" + limit + "}"});
    EXPECT_EQ(Occurrences(rig.Send(CreateMany("x", 2)), "report"), 2);
    EXPECT_EQ(rig.Send(Create("y")), std::string("error srp=7 ") + code);
    rig.Send(Remove(1));
    rig.Wait(1s);
    EXPECT_EQ(Occurrences(rig.Send(Create("y")), "report y"), 1);
  }
}

TEST(Limits, OnTheRibsLsps) {
  Rig rig({.lsps = {Explicit("a")}, .config = "limits {lsps: 1}"});
  EXPECT_EQ(rig.Put(Explicit("b")), "");
  EXPECT_TRUE(rig.rib().last_ack.rejections().at(0).reason().contains("limits.lsps"));
  EXPECT_EQ(rig.Put(Explicit("a", Route({17}))), "report a active [17]");
}

TEST(Limits, AnLspTooBigToReportIsRefused) {
  Rig rig({.capabilities = "sr_mpls {unlimited_depth: true} pce_initiated: true"});
  EXPECT_EQ(rig.Send(Create("x", {Labels(std::vector<uint32_t>(5000, 17))})), "error srp=7 24/1");
  EXPECT_EQ(Occurrences(rig.Send(Create("x", {Labels(std::vector<uint32_t>(3000, 17))})), "17"),
            6000);
}

TEST(Limits, PathRequestsWaitTheirTurn) {
  Rig rig({.lsps = {Dynamic("a"), Dynamic("b")}, .config = "limits {pending_requests: 1}"});
  EXPECT_EQ(Occurrences(rig.start(), "request"), 1);
  EXPECT_EQ(rig.Send(Reply(1, {pcep::NoPath()})), "request b rp=2");
}

TEST(BackPressure, ABurstIsAnsweredInFull) {
  Rig rig({.config = "limits {pending_operations: 100}"});
  rig.rib().slow = true;
  std::string heard;
  for (int i = 0; i < 8; ++i) heard += rig.Send(CreateMany(std::to_string(i) + "-", 1000));
  EXPECT_EQ(Occurrences(heard, "rib create"), 100);
  EXPECT_TRUE(rig.pce().paused);
  EXPECT_EQ(Occurrences(rig.Answer(), "srp=7 D C active"), 8000);
  EXPECT_FALSE(rig.pce().paused);
}

TEST(BackPressure, ARibThatStopsReadingCostsOneTimeout) {
  Rig rig({});
  rig.rib().has_room = false;
  EXPECT_EQ(rig.Send(CreateMany("x", 2)), "");
  EXPECT_EQ(rig.Wait(10s), "error srp=7 24/2 | error srp=7 24/2");
  rig.rib().has_room = true;
  EXPECT_EQ(Occurrences(rig.Send(Create("y")), "report y"), 1);
}

TEST(BackPressure, APceThatStopsReadingDelaysNoOtherAndIsGivenUp) {
  Rig rig({.pces = {"", ""}});
  rig.pce().unsent = 32 << 20;
  rig.pce().reachable = false;
  EXPECT_EQ(rig.Send(Create("x")), "");
  EXPECT_EQ(rig.Put(Explicit("a")), "pce2 report a active [16001]");
  EXPECT_EQ(rig.Wait(119s), "");
  EXPECT_EQ(rig.Wait(1s), "close");
}

TEST(PlspIds, RestAndAreThenUsedAgain) {
  constexpr uint32_t kResting = 16384;
  constexpr int kBatch = 2000;
  v1::RibMessage churn;
  for (int i = 0; i < kBatch; ++i) {
    churn.mutable_changes()->add_changes()->set_delete_("b");
    *churn.mutable_changes()->add_changes()->mutable_put() = Proto<v1::Lsp>(Explicit("b"));
  }
  Rig rig({.lsps = {Explicit("a"), Explicit("b")}});
  for (uint32_t cycles = kBatch; cycles < 3 * kResting; cycles += kBatch) {
    ASSERT_TRUE(rig.Tell(churn));
    EXPECT_EQ(rig.Wait(), "report b removed | report b active [16001]");
    const uint32_t id = rig.Info("b").plsp_id();
    EXPECT_TRUE(cycles < kResting ? id == 2 + cycles : id > 1 && id <= kResting + 2) << id;
  }
}

}  // namespace
}  // namespace pcc::test
