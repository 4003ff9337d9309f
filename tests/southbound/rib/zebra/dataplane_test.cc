// Paths, binding labels and next hops, against a scripted zebra.
#include <fmt/format.h>

#include "tests/southbound/rib/zebra/fixture.h"

namespace pcc::rib::zebra {
namespace {

class DataplaneTest : public ZebraTest {
 protected:
  DataplaneTest() { StartZebra(kDialects[4]); }

  void Review(int times) {
    for (; times > 0; --times) {
      dataplane_->Review();
      Settle();
    }
  }
  int sets() { return zebra_->requests[kDialects[4].set]; }
};

TEST_F(DataplaneTest, OnlyWhatZebraCanDoIsAdvertised) {
  capabilities_ =
      "{sr_mpls: {unlimited_depth: true}, srv6: {}, rsvp_te: true, max_paths: 8, pce_initiated: "
      "true}";
  Load("[]");
  v1::Capabilities expected;
  ASSERT_TRUE(
      loader::LoadText("{sr_mpls: {msd: 16}, max_paths: 1, pce_initiated: true, "
                       "weighted_paths: no, explicit_null: no, drop_upon_invalid: no}",
                       expected));
  EXPECT_EQ(rib_->capabilities().DebugString(), expected.DebugString());
}

TEST_F(DataplaneTest, APathIsNotUpUntilZebraSaysSo) {
  zebra_->paused = true;
  Load(kGold);
  EXPECT_EQ(Oper("gold/main"), kGoingUp);
  EXPECT_EQ(Oper("gold/spare"), kGoingUp);
  zebra_->paused = false;
  Settle();
  EXPECT_EQ(Oper("gold/main"), kActive);
  EXPECT_EQ(Oper("gold/spare"), kStandby);

  zebra_->paused = true;
  Load(kGold + Simple(7, "16002"));
  EXPECT_EQ(Oper("p7/only"), kGoingUp);
  zebra_->paused = false;
  RunUntil("p7/only", kActive);
}

TEST_F(DataplaneTest, APolicyThatCannotDropIsNotReportedUp) {
  Load(Simple(7, "16099", "drop_upon_invalid: true"));
  RunUntil("p7/only", kDown);
}

TEST_F(DataplaneTest, APathThatWouldNotComeUpNeverReplacesAWorkingOne) {
  Load(kGold);
  const v1::LspState state = Update("16099, 16003").state();
  EXPECT_EQ(state.oper(), kDown);
  EXPECT_THAT(state.reason(), HasSubstr("16099 is not in zebra's label table"));
  EXPECT_THAT(zebra_->history[100], ElementsAre(kMain));
  zebra_->Route(16099, "c");
  RunUntil("gold/pce", kActive);
  EXPECT_THAT(zebra_->history[100], ElementsAre(kMain, "16099 16003 via c"));
}

TEST_F(DataplaneTest, AFailureFallsBackAndARepairReturns) {
  Load(kGold);
  zebra_->Route(16004, "");
  RunUntil("gold/spare", kDown);
  zebra_->Route(16004, "b");
  zebra_->Route(16002, "");
  RunUntil("gold/spare", kActive);
  EXPECT_EQ(Oper("gold/main"), kDown);
  zebra_->Route(16002, "a");
  RunUntil("gold/main", kActive);
  EXPECT_THAT(zebra_->history[100], ElementsAre(kMain, "", kSpare, kMain));
  EXPECT_EQ(zebra_->Binding(24001), kMain);
}

TEST_F(DataplaneTest, ALabelMustHaveNextHopsOfTheEndpointsFamily) {
  Load(Simple(7, "16002") +
       "\n- {name: six, color: 7, endpoint: '2001:db8::3', candidate_paths: "
       "[{name: only, segment_lists: [{segments: [16002]}]}]}");
  RunUntil("six/only", kDown);
  EXPECT_THAT(State("six/only").reason(), HasSubstr("IPv6 next hop"));
  EXPECT_EQ(Oper("p7/only"), kActive);
}

TEST_F(DataplaneTest, StaleNextHopsAreRepairedInPlaceAndOnlyWhereTheyChanged) {
  Load(kGold + Simple(7, "16004"));
  const int before = sets();
  zebra_->Route(16002, "c");
  Settle();
  EXPECT_THAT(zebra_->history[100], ElementsAre(kMain, "16002 16003 via c"));
  EXPECT_EQ(zebra_->Binding(24001), "16002 16003 via c");
  EXPECT_EQ(sets(), before + 2);
  EXPECT_EQ(Oper("gold/main"), kActive);
}

TEST_F(DataplaneTest, TheLongestListIsRepairedToo) {
  Load(Simple(7, "16002, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35",
              "binding_sid: 24001"));
  zebra_->Route(16002, "c");
  Settle();
  EXPECT_THAT(zebra_->Steering(7), ::testing::EndsWith("35 via c"));
  EXPECT_THAT(zebra_->Binding(24001), ::testing::EndsWith("35 via c"));
  EXPECT_EQ(Oper("p7/only"), kActive);
}

TEST_F(DataplaneTest, TheKernelGivesTheNextHopsAndShowsALabelThatZebraWouldNotSwap) {
  const Address via = *Address::Parse("10.0.1.2");
  Load(kGold);
  dataplane_->NoteKernelLabel(16002, {{via, "a0", {16002}}, {via, "a1", {}}});
  Settle();
  const v1::ForwardingState shown = State("gold/main").forwarding();
  EXPECT_TRUE(shown.steered_by_color());
  ASSERT_EQ(shown.next_hops_size(), 2);
  EXPECT_EQ(shown.next_hops(0).via(), "10.0.1.2");
  EXPECT_THAT(shown.next_hops(0).labels(), ElementsAre(16002, 16003));
  EXPECT_THAT(shown.next_hops(1).labels(), ElementsAre(16003));

  dataplane_->NoteKernelLabel(16002, {{via, "a0", {17002}}});
  Settle();
  EXPECT_THAT(State("gold/main").reason(), HasSubstr("swapped for 17002"));
  EXPECT_EQ(zebra_->Steering(100), kSpare);
}

TEST_F(DataplaneTest, ABindingLabelIsNoFirstLabel) {
  Load(kGold);
  zebra_->Route(24001, "a");
  EXPECT_THAT(Update("24001").state().reason(), HasSubstr("binding label of this router"));
  EXPECT_THAT(zebra_->history[100], ElementsAre(kMain));
}

TEST_F(DataplaneTest, WhatZebraCannotHoldIsRefusedAndChangesNothing) {
  Load(kGold);
  EXPECT_THAT(Update("16004", "binding_sids: [24002]").refusal().reason(),
              HasSubstr("one binding label"));
  EXPECT_THAT(Do("{name: lone, create: {lsp: {setup_type: sr_mpls, endpoint: 192.0.2.3}, "
                 "route: {paths: [{segments: [16002]}]}}}")
                  .refusal()
                  .reason(),
              HasSubstr("no colour"));
  EXPECT_THAT(zebra_->history[100], ElementsAre(kMain));
  EXPECT_EQ(zebra_->policies(), 1U);
}

TEST_F(DataplaneTest, APolicyForwardsWithoutARefusedBindingLabelUntilItIsFree) {
  zebra_->taken = {24001};
  Load(kGold);
  EXPECT_THAT(State("gold/main").reason(), HasSubstr("24001 is not available"));
  Review(66);
  EXPECT_EQ(zebra_->Steering(100), kMain);
  EXPECT_EQ(zebra_->Binding(24001), "");
  zebra_->taken.clear();
  Review(2);
  EXPECT_EQ(zebra_->Binding(24001), kMain);
  EXPECT_EQ(Oper("gold/main"), kActive);
}

TEST_F(DataplaneTest, AnAutomaticLabelIsChosenAgainAndAPcesIsRefused) {
  Load(Simple(7, "16002", "binding_sid: auto"));
  const Label first = State("p7/only").binding_sids(0).label();
  StartZebra(kDialects[4]);
  zebra_->taken = {first, 500};
  RunUntil([&] { return !zebra_->reserved.empty() && Oper("p7/only") == kActive; });
  const Label second = State("p7/only").binding_sids(0).label();
  EXPECT_THAT(zebra_->reserved, ElementsAre(second));
  EXPECT_EQ(zebra_->Binding(second), "16002 via a");

  const std::string create =
      "{name: made, create: {lsp: {setup_type: sr_mpls, endpoint: 192.0.2.3, color: 8}, "
      "route: {paths: [{segments: [16002]}], binding_sids: [500]}}}";
  EXPECT_EQ(Do(create).refusal().code(), v1::REFUSAL_CODE_BINDING_UNAVAILABLE);
  // Refusals that nobody waits on are not asked about for ever.
  Review(64);
  const int asked = zebra_->requests[kDialects[4].get];
  EXPECT_LT(asked, 16);
  Review(64);
  EXPECT_EQ(zebra_->requests[kDialects[4].get], asked);
  zebra_->taken.clear();
  EXPECT_EQ(State("p7/only").binding_sids(0).label(), second);
  EXPECT_EQ(Do(create).state().oper(), kActive);
}

TEST_F(DataplaneTest, AStaticRoutesLabelIsNotTaken) {
  Load("[]");
  dataplane_->NoteKernelLabel(24001, {{}});
  Load(kGold);
  EXPECT_THAT(State("gold/main").reason(), HasSubstr("24001 is not available"));
  EXPECT_EQ(zebra_->Binding(24001), "");
  dataplane_->NoteKernelLabel(24001, {});
  RunUntil([&] { return zebra_->Binding(24001) == kMain; });
}

TEST_F(DataplaneTest, NoLabelIsReservedBeforeTheIgpHasItsOwn) {
  Load(Simple(7, "16099", "binding_sid: 15001"));
  RunUntil("p7/only", kDown);
  EXPECT_THAT(zebra_->reserved, IsEmpty());
}

TEST_F(DataplaneTest, PoliciesCanTradeBindingLabels) {
  Load(Simple(7, "16002", "binding_sid: 701") + Simple(8, "16004", "binding_sid: 801"));
  Load(Simple(7, "16002", "binding_sid: 801") + Simple(8, "16004", "binding_sid: 701"));
  EXPECT_EQ(zebra_->Binding(801), "16002 via a");
  EXPECT_EQ(zebra_->Binding(701), "16004 via b");
  Load(Simple(7, "16002") + Simple(9, "16004, 99", "binding_sid: 801"));
  EXPECT_EQ(zebra_->Binding(801), "16004 99 via b");
  EXPECT_THAT(zebra_->reserved, ElementsAre(801));
  EXPECT_THAT(zebra_->history[7], ElementsAre("16002 via a"));
}

TEST_F(DataplaneTest, ProbesDoNotPileUp) {
  Load(kGold);
  for (Label label = 100; label < 200; ++label) {
    zebra_->Route(label, "a");
    EXPECT_EQ(Update(std::to_string(label)).state().oper(), kActive);
  }
  Review(1);
  EXPECT_LT(zebra_->probes(), 12U);
  Load("[]");
  Review(1);
  EXPECT_EQ(zebra_->probes(), 0U);
}

TEST_F(DataplaneTest, ManyPoliciesCostOneRequestEachAndWaitForASlowZebra) {
  constexpr int kCount = 3000;
  const auto policies = [](const std::string& labels) {
    std::string text;
    for (int color = 1; color <= kCount; ++color) text += Simple(color, labels);
    return text;
  };
  Load(policies("16002"));
  RunUntil(fmt::format("p{}/only", kCount), kActive);
  EXPECT_EQ(sets(), kCount + 1);
  dataplane_->NoteKernelLabel(900, {{}});
  Settle();
  EXPECT_EQ(sets(), kCount + 1);

  // More than the socket holds.
  zebra_->paused = true;
  Load(policies("16002, 21, 22, 23, 24, 25, 26, 27, 28"));
  zebra_->paused = false;
  RunUntil([&] { return sets() == 2 * kCount + 1; });
  for (int color = 1; color <= kCount; ++color) ASSERT_EQ(zebra_->history[color].size(), 2U);
}

}  // namespace
}  // namespace pcc::rib::zebra
