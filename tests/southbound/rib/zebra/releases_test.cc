// Each release's numbers, and the zebras that must be refused.
#include <fcntl.h>
#include <fmt/format.h>

#include "tests/southbound/rib/zebra/fixture.h"

namespace pcc::rib::zebra {
namespace {

class ReleaseTest : public ZebraTest, public ::testing::WithParamInterface<Dialect> {
 protected:
  void LiveAPolicysLife() {
    Load(kGold);
    EXPECT_EQ(Oper("gold/main"), kActive);
    EXPECT_EQ(zebra_->Steering(100), kMain);
    EXPECT_EQ(zebra_->Binding(24001), kMain);
    EXPECT_EQ(Update("16099").state().oper(), kDown);
    zebra_->Route(16002, "");
    RunUntil("gold/spare", kActive);
    EXPECT_EQ(zebra_->Binding(24001), kSpare);
    Load("[]");
    EXPECT_EQ(zebra_->policies(), 0U);
    EXPECT_THAT(zebra_->reserved, IsEmpty());
  }
};

TEST_P(ReleaseTest, IsIdentified) {
  StartZebra(GetParam());
  LiveAPolicysLife();
}

TEST_P(ReleaseTest, CanBeNamedForAForkWithOtherSigns) {
  Dialect fork = GetParam();
  fork.capabilities_size = 20;
  fork.error = 133;
  zebra_settings_ = fmt::format("release: '{}.7'", fork.name);
  StartZebra(fork);
  LiveAPolicysLife();
}

TEST_P(ReleaseTest, WithMplsOffSrMplsIsNotAdvertisedUntilItIsOn) {
  StartZebra(GetParam());
  zebra_->mpls = false;
  Load(kGold);
  EXPECT_FALSE(rib_->capabilities().has_sr_mpls());
  EXPECT_EQ(Oper("gold/main"), kDown);
  rib_->TakeAnnouncements();
  StartZebra(GetParam());
  RunUntil("gold/main", kActive);
  EXPECT_TRUE(rib_->TakeAnnouncements().capabilities);
  EXPECT_EQ(rib_->capabilities().sr_mpls().msd(), 16U);
}

TEST_P(ReleaseTest, ARouteThatHasFallenBackIsRefreshedWhereBgpdNeedsIt) {
  const bool needed = GetParam().error != 120;
  StartZebra(GetParam());
  Load(Simple(100, "16099"));
  // No policy's label resolves, so one must be found in the kernel, where 900 is not zebra's.
  for (const Label label : {900, 16004}) {
    dataplane_->NoteKernelLabel(label, {{*Address::Parse("10.0.2.2"), "b0", {}}});
  }
  RunUntil([&] { return Oper("p100/only") == kDown && zebra_->history[100].empty() != needed; });
  zebra_->history.clear();
  zebra_->MoveEndpoints();
  Settle();
  EXPECT_EQ(zebra_->history[100],
            needed ? std::vector<std::string>({"16004 via b", ""}) : std::vector<std::string>());
  EXPECT_EQ(Oper("p100/only"), kDown);

  zebra_->Route(16099, "a");
  RunUntil("p100/only", kActive);
  zebra_->MoveEndpoints();
  Settle();
  EXPECT_EQ(zebra_->Steering(100), "16099 via a");
}

INSTANTIATE_TEST_SUITE_P(Frr, ReleaseTest, ::testing::ValuesIn(kDialects), [](const auto& test) {
  std::string name = test.param.name;
  std::ranges::replace(name, '.', '_');
  return name;
});

class RefusalTest : public ZebraTest {
 protected:
  std::string WhyNoLoad() {
    const auto begun = BeginLoad(kGold);
    return begun ? "" : begun.error();
  }

  std::string Refusal(const Dialect& dialect) {
    StopRib();
    StartZebra(dialect);
    EXPECT_TRUE(BeginLoad(kGold));
    RunUntil([&] { return !rib_->fatal().empty(); });
    for (const auto& [command, count] : zebra_->requests) {
      EXPECT_THAT(command, ::testing::AnyOf(18, 19, 65535)) << "a request that may do harm";
    }
    return rib_->fatal();
  }
};

TEST_F(RefusalTest, OlderReleasesThatGreetLikeKnownOnesAreRefused) {
  // In these, 8.4's SET is a request about labels.
  for (const int error : {112, 117, 121}) {
    EXPECT_THAT(
        Refusal({"7.5 to 8.1", 18, 19, 20, 21, 22, 49, 50, 51, 53, 55, 56, error, 29, 9, 10, 4}),
        HasSubstr(fmt::format("ERROR is command {}", error)));
  }
}

TEST_F(RefusalTest, AFutureReleaseIsRefusedWithTheSettingToUse) {
  Dialect future = kDialects[5];
  future.error = 123;
  EXPECT_THAT(Refusal(future), HasSubstr("zebra.release"));
  future.capabilities_size = 13;
  EXPECT_THAT(Refusal(future), HasSubstr("CAPABILITIES are command 20 with 13 bytes"));
}

TEST_F(RefusalTest, AZebraThatIsNotTheNamedReleaseIsRefused) {
  zebra_settings_ = "release: '8.4'";
  timers_.handshake_limit = std::chrono::milliseconds(50);
  EXPECT_THAT(Refusal(kDialects[4]), HasSubstr("zebra is not FRR 8.4 to 9.0"));
}

TEST_F(RefusalTest, AnotherProtocolIsRefused) {
  StartZebra();
  zebra_->paused = true;
  ASSERT_TRUE(BeginLoad(kGold));
  RunUntil([&] { return zebra_->connected(); });
  zebra_->Send("HTTP/1.1 400 Bad Request\r\n");
  RunUntil([&] { return !rib_->fatal().empty(); });
  EXPECT_THAT(rib_->fatal(), HasSubstr("not ZAPI version 6"));
}

TEST_F(RefusalTest, ASilentZebraIsWaitedFor) {
  timers_.handshake_patience = std::chrono::milliseconds(1);
  StartZebra();
  zebra_->paused = true;
  Load(kGold);
  RunUntil("gold/main", kDown);
  EXPECT_THAT(State("gold/main").reason(), HasSubstr("zebra has not answered"));
  zebra_->paused = false;
  RunUntil("gold/main", kActive);
}

TEST_F(RefusalTest, BadSettingsAreErrors) {
  for (const char* name : {"8.3", "11.0", "10", "10.2x", "ten"}) {
    zebra_settings_ = fmt::format("release: '{}'", name);
    EXPECT_THAT(WhyNoLoad(), HasSubstr(R"(name one from "8.4" to "10.8")"));
  }
  zebra_settings_ = "release: '10.8-dev'";
  Load(kGold);
  zebra_settings_ = "";
  EXPECT_THAT(WhyNoLoad(), HasSubstr("needs a restart"));
}

TEST_F(RefusalTest, PathdIsKnownByTheLockOnItsPidFile) {
  StartZebra();
  const std::string pid_file = folder_ + "/pathd.pid";
  const auto start_pathd = [&] {
    const int file = open(pid_file.c_str(), O_RDWR | O_CREAT, 0644);
    const struct flock lock = {.l_type = F_WRLCK};
    EXPECT_EQ(fcntl(file, F_OFD_SETLK, &lock), 0);
    return file;
  };
  int pathd = start_pathd();
  EXPECT_THAT(WhyNoLoad(), HasSubstr("pathd is running"));
  Settle();
  EXPECT_FALSE(zebra_->connected());
  close(pathd);
  Load(kGold);

  // A pathd that comes later costs no traffic, and what it takes with it is put back.
  pathd = start_pathd();
  dataplane_->LookForPathd();
  close(pathd);
  zebra_->LoseBindings();
  dataplane_->LookForPathd();
  Settle();
  EXPECT_EQ(zebra_->Binding(24001), kMain);
  EXPECT_THAT(zebra_->history[100], ElementsAre(kMain));

  pathd = start_pathd();
  StartZebra();
  RunUntil([&] { return !rib_->fatal().empty(); });
  EXPECT_THAT(rib_->fatal(), HasSubstr("pathd is running"));
  close(pathd);
}

}  // namespace
}  // namespace pcc::rib::zebra
