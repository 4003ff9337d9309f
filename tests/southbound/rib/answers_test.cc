// A data plane that answers later, or changes its mind.
#include "tests/southbound/rib/fixture.h"

namespace pcc::rib {
namespace {

class SilentDataplaneTest : public RibTest {
 protected:
  SilentDataplaneTest() {
    dataplane_.pace = RecordingDataplane::Pace::kSilent;
    Load(kHeader + kGold);
  }

  void Answer(uint32_t color, Standing standing = {}) {
    dataplane_.Answer(color, std::move(standing));
    Drain();
  }
  bool answered() const { return result_.outcome_case() != v1::Result::OUTCOME_NOT_SET; }
};

TEST_F(SilentDataplaneTest, APathIsActiveOnlyWhileTheDataplaneSaysSo) {
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_GOING_UP);
  Answer(100);
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_ACTIVE);

  Update("gold/dynamic", "16004");
  EXPECT_FALSE(answered());
  EXPECT_THAT(news_, IsEmpty());
  Answer(100);
  EXPECT_EQ(result_.state().oper(), v1::OPER_STATE_ACTIVE);
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_UP);

  Answer(100, {Standing::kDown, "the label is gone"});
  EXPECT_EQ(State("gold/dynamic").reason(), "the label is gone");
  EXPECT_EQ(Oper("gold/fallback"), v1::OPER_STATE_GOING_UP);
  dataplane_.TellChanged(dataplane_.ids[100]);
  Drain();
  Answer(100);
  EXPECT_EQ(Oper("gold/dynamic"), v1::OPER_STATE_ACTIVE);
  EXPECT_THAT(dataplane_.history[100], ElementsAre("16002", "16004", "16002", "16004"));
}

TEST_F(SilentDataplaneTest, ALateRefusalUndoesTheOperationButADownPathIsAccepted) {
  Update("gold/dynamic", "16004", "checkpoint: 0x01, binding_sids: [auto]");
  Answer(100);
  const std::string before = State("gold/dynamic").DebugString();
  Update("gold/dynamic", "16005", "checkpoint: 0x02");
  Answer(100, {Standing::kRefused, "no room"});
  EXPECT_EQ(result_.refusal().reason(), "no room");
  Answer(100);
  EXPECT_EQ(State("gold/dynamic").DebugString(), before);
  EXPECT_EQ(lsps_["gold/dynamic"].checkpoint(), "\x01");

  Update("gold/dynamic", "16006");
  Answer(100, {Standing::kDown, "unresolved"});
  EXPECT_EQ(result_.state().reason(), "unresolved");
}

TEST_F(SilentDataplaneTest, OnlyTheSamePolicysOperationsAndLoadStepsWait) {
  Update("gold/dynamic", "16004");
  Create("other", 7, "", "paths: [{segments: [16]}]");
  Answer(7);
  EXPECT_EQ(Oper("other"), v1::OPER_STATE_ACTIVE);

  Update("gold/dynamic", "16005");
  BeginLoad(kHeader + With(kGold, "16002", "16009"));
  Drain();
  EXPECT_TRUE(session_.receiving());
  EXPECT_FALSE(rib_.TakeFinishedLoad());
  EXPECT_THAT(dataplane_.history[100], ElementsAre("16002", "16004"));
  Answer(100);
  Answer(100);
  EXPECT_TRUE(rib_.TakeFinishedLoad());
  EXPECT_EQ(State("gold/dynamic").paths(0).segments(0).label(), 16005);
  EXPECT_EQ(State("gold/fallback").paths(0).segments(0).label(), 16009);
}

TEST_F(SilentDataplaneTest, ARefusedBindingLabelIsChosenAnewOrRefusesThePce) {
  const auto refuse = [&](Label label) {
    dataplane_.foreign.insert(label);
    dataplane_.TellBinding(label);
    Drain();
  };
  Update("gold/dynamic", "16004", "binding_sids: [99]");
  refuse(99);
  EXPECT_EQ(result_.refusal().code(), v1::REFUSAL_CODE_BINDING_UNAVAILABLE);

  Update("gold/dynamic", "16004", "binding_sids: [auto]");
  const std::string& installed = dataplane_.history[100].back();
  const Label first = std::stoul(installed.substr(installed.rfind(' ')));
  refuse(first);
  Answer(100);
  EXPECT_EQ(result_.state().binding_sids(0).label(), first + 1);
}

TEST_F(SilentDataplaneTest, ANewStreamGetsNoOldResultButHearsOfTheOutcome) {
  Update("gold/dynamic", "16004");
  session_.Start();
  Drain();
  EXPECT_EQ(Oper("gold/dynamic"), v1::OPER_STATE_GOING_UP);
  Answer(100);
  EXPECT_FALSE(answered());
  EXPECT_EQ(Oper("gold/dynamic"), v1::OPER_STATE_ACTIVE);
}

TEST_F(SilentDataplaneTest, LostCapabilitiesAreAnnouncedBeforeTheirEffects) {
  dataplane_.has_mpls = false;
  dataplane_.TellCapabilities();
  Drain();
  EXPECT_EQ(news_.at(0), "capabilities");
  EXPECT_EQ(State("gold/fallback").reason(), "the router does not support SR-MPLS");
}

}  // namespace
}  // namespace pcc::rib
