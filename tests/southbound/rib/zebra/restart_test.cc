// Restarts of zebra and of the RIB.
#include <fmt/format.h>

#include <fstream>

#include "tests/southbound/rib/zebra/fixture.h"

namespace pcc::rib::zebra {
namespace {

const std::string kPcePath = "16004 99 via b";

class RestartTest : public ZebraTest {
 protected:
  void StartWithAPcesPath(const Dialect& dialect) {
    StartZebra(dialect);
    Load(kGold + Simple(7, "16002"));
    Update("16004, 99");
    StopRib();
    zebra_->history.clear();
  }
  std::string ReadState() {
    std::ifstream file(folder_ + "/state");
    return {std::istreambuf_iterator<char>(file), {}};
  }
};

TEST_F(RestartTest, PathsAreDownWithoutZebraAndReturnWithIt) {
  Load(kGold);
  EXPECT_THAT(State("gold/main").reason(), HasSubstr("cannot reach zebra at " + folder_));
  for (const Dialect& dialect : kDialects) {
    StartZebra(dialect);
    RunUntil("gold/main", kActive);
    EXPECT_EQ(zebra_->Binding(24001), kMain);
    zebra_.reset();
    RunUntil("gold/main", kDown);
  }
}

TEST_F(RestartTest, ALostConnectionLeavesTheRoutesOnTheirPolicy) {
  StartZebra();
  Load(kGold + Simple(7, "16002"));
  // A message that is too short for its own header.
  zebra_->Send(std::string("\0\4\xfe\6\0\0\0\0\0\0", 10));
  RunUntil([&] { return zebra_->requests[18] == 2 && Oper("gold/main") == kActive; });
  EXPECT_EQ(zebra_->Binding(24001), kMain);

  zebra_->Disconnect();
  Load(kGold);
  RunUntil("gold/main", kActive);
  EXPECT_EQ(zebra_->policies(), 1U);
  EXPECT_THAT(zebra_->history[100], ElementsAre(kMain));
}

TEST_F(RestartTest, APcesPathIsKeptUntilTheAgentSendsItAgain) {
  StartWithAPcesPath(kDialects[0]);
  zebra_->Route(16004, "c");
  Load(kGold);
  EXPECT_EQ(zebra_->Binding(24001), "16004 99 via c");
  EXPECT_EQ(zebra_->Steering(7), "");
  EXPECT_EQ(Update("16004, 99").state().oper(), kActive);
  dataplane_->EndHold();
  Settle();
  EXPECT_THAT(zebra_->history[100], ElementsAre("16004 99 via c"));
}

TEST_F(RestartTest, WhereZebraHasDeletedAPcesPathItIsPutBackUntilTheHoldEnds) {
  StartWithAPcesPath(kDialects[4]);
  Load(kGold);
  // A second restart must still know whose path it is.
  StopRib();
  Load(kGold);
  EXPECT_EQ(zebra_->Binding(24001), kPcePath);
  dataplane_->EndHold();
  Settle();
  EXPECT_THAT(zebra_->history[100], ElementsAre(kPcePath, "", kPcePath, kMain));
}

TEST_F(RestartTest, AHeldPathThatFailsGivesWayAtOnce) {
  StartWithAPcesPath(kDialects[0]);
  Load(kGold);
  zebra_->Route(16004, "");
  Settle();
  EXPECT_EQ(zebra_->Binding(24001), kMain);
  EXPECT_EQ(Oper("gold/main"), kActive);
}

TEST_F(RestartTest, AHeldPolicyThatNobodyClaimsGoesAndYieldsItsLabelToTheFile) {
  StartWithAPcesPath(kDialects[0]);
  Load(Simple(7, "16002", "binding_sid: 24001"));
  EXPECT_EQ(zebra_->Steering(100), kPcePath);
  EXPECT_EQ(zebra_->Binding(24001), "16002 via a");
  dataplane_->EndHold();
  Settle();
  EXPECT_EQ(zebra_->policies(), 1U);
  EXPECT_EQ(zebra_->Binding(24001), "16002 via a");
}

TEST_F(RestartTest, PoliciesThatTheStateFileLacksAreTakenOverOrDeletedIfTheyAreOurs) {
  StartZebra();
  zebra_->Inherit(100, "gold", {16002, 16003});
  zebra_->Inherit(7, "pcc-rib 00000000 1", {16002});
  zebra_->Inherit(8, "pathd's", {16002});
  zebra_->Route(16002, "c");
  Load(kGold);
  EXPECT_THAT(zebra_->history[100], ElementsAre(kMain, "16002 16003 via c"));
  dataplane_->EndHold();
  zebra_->Route(16002, "a");
  Settle();
  EXPECT_EQ(zebra_->Steering(7), "");
  EXPECT_NE(zebra_->Steering(8), "");
}

TEST_F(RestartTest, TheStateFileStaysSmall) {
  StartZebra();
  Load(kGold);
  for (int label = 100; label < 1300; ++label) Update(fmt::format("16002, {}", label));
  EXPECT_LT(std::ranges::count(ReadState(), '\n'), 300);
  EXPECT_THAT(ReadState(), ::testing::EndsWith("\n100 192.0.2.3 pce 24001 16002 1299\n"));
}

TEST_F(RestartTest, DamageToTheStateFileCostsOnlyThoseLines) {
  StartWithAPcesPath(kDialects[4]);
  std::ofstream(folder_ + "/state", std::ios::app)
      << "\n8 nowhere pce - 16002\n9 192.0.2.3 pce 3 16002\n10 192.0.2.3 pce - 16002 1048576\n"
      << "100 192.0.2.3 pce 24001 16002";
  Load(kGold);
  EXPECT_EQ(zebra_->Steering(100), kPcePath);
  EXPECT_EQ(zebra_->policies(), 1U);
}

TEST_F(RestartTest, AnotherFileInTheStateFilesPlaceIsLeftAlone) {
  std::ofstream(folder_ + "/state") << "router: {}\n";
  StartZebra();
  Load(kGold);
  dataplane_->Review();
  EXPECT_EQ(Oper("gold/main"), kActive);
  EXPECT_EQ(ReadState(), "router: {}\n");
}

}  // namespace
}  // namespace pcc::rib::zebra
