// What needs no kernel. tests/dataplane has the rest.
#include "southbound/rib/kernel/messages.h"

#include "tests/southbound/rib/fixture.h"

namespace pcc::rib {
namespace {

TEST(Legs, ApportionsWeightsExactlyWhereItCan) {
  const auto weights = [](double a, double b, uint32_t most) {
    return Apportion(std::vector<Leg>{{.share = a}, {.share = b}}, most);
  };
  EXPECT_THAT(weights(3000, 1000, 256), ElementsAre(3, 1));
  EXPECT_THAT(weights(0.5, 1, 256), ElementsAre(1, 2));
  EXPECT_THAT(weights(4e9, 1, 256), ElementsAre(256, 1));
  EXPECT_THAT(weights(70, 31, 12), ElementsAre(12, 5));
}

TEST(Prefix, MasksAndRefuses) {
  EXPECT_EQ(Prefix::Parse("10.255.0.1/9")->Masked().ToString(), "10.128.0.0/9");
  for (const char* bad : {"10.0.0.0/33", "10.0.0.0/", "10.0.0.0/8x", "/8", "::/256"}) {
    EXPECT_FALSE(Prefix::Parse(bad)) << bad;
  }
}

}  // namespace
}  // namespace pcc::rib
