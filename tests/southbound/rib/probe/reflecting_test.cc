// What a reflector leaves unanswered. tests/e2e/test_reflectors.py has its packets.
#include <gtest/gtest.h>

#include <functional>

#include "southbound/rib/probe/fair_limiter.h"
#include "southbound/rib/probe/stamp.h"

namespace pcc::rib::probe {
namespace {

using std::chrono_literals::operator""ms;
using std::chrono_literals::operator""s;

struct Sender {
  int per_second = 0;
  // The address of each packet. Its first byte is the sender's prefix.
  std::function<Address(int)> address;
  // Sends in bursts, once in this many milliseconds.
  int period_ms = 10;
};

std::function<Address(int)> Host(uint8_t host) {
  return [host](int) { return Address{4, {10, 0, 0, host}}; };
}

// Each sender's answers a second, once ten seconds have let the limiter settle.
std::vector<int> Share(uint32_t rate, const std::vector<Sender>& senders) {
  FairLimiter limiter;
  std::vector<int> answers(senders.size());
  int packets = 0;
  for (int ms = 0; ms < 20'000; ms += 10) {
    if (ms == 10'000) answers.assign(senders.size(), 0);
    for (size_t i = 0; i < senders.size(); ++i) {
      const Sender& sender = senders[i];
      if (ms % sender.period_ms != 0) continue;
      for (int n = 0; n < sender.per_second * sender.period_ms / 1000; ++n) {
        const Address source = sender.address(packets++);
        const Prefix prefix = Prefix{source, 8}.Masked();
        answers[i] += limiter.Admit(source, prefix, rate, pcep::Time(1000s) + ms * 1ms) ? 1 : 0;
      }
    }
  }
  for (int& count : answers) count /= 10;
  return answers;
}

TEST(FairLimiter, ALoneSenderGetsTheWholeRateAndNoMore) {
  EXPECT_EQ(Share(1000, {{1000, Host(1)}})[0], 1000);
  EXPECT_NEAR(Share(1000, {{5000, Host(1)}})[0], 1000, 10);
  EXPECT_EQ(Share(1, {{100, Host(1)}})[0], 1);
}

TEST(FairLimiter, ModestSendersLoseNothingToAFlood) {
  const auto answers =
      Share(1000, {{10'000, Host(1)}, {100, Host(2)}, {30, Host(3), 1000}, {1, Host(4), 1000}});
  EXPECT_NEAR(answers[0], 869, 10);
  EXPECT_EQ(std::vector(answers.begin() + 1, answers.end()), std::vector({100, 30, 1}));
}

TEST(FairLimiter, GreedySendersShareEqually) {
  for (const int count : Share(900, {{8000, Host(1)}, {2000, Host(2)}, {500, Host(3)}})) {
    EXPECT_NEAR(count, 300, 15);
  }
}

TEST(FairLimiter, ASenderWithEndlessAddressesHarmsNoOtherPrefix) {
  const auto endless = [](int n) {
    return Address{4, {11, uint8_t(n >> 16), uint8_t(n >> 8), uint8_t(n)}};
  };
  EXPECT_EQ(Share(1000, {{10'000, endless}, {100, Host(2)}})[1], 100);
}

TEST(StampReflector, KnowsItsOwnAnswerWhenItComesBack) {
  const WallTime now = std::chrono::years(56);
  const auto probe = WriteStampProbe({.sequence = 7, .timestamp = ToNtp(now)}, 1);
  EXPECT_FALSE(IsOwnReflection(probe, now));
  // When NTP's seconds wrap to 0.
  EXPECT_FALSE(IsOwnReflection(probe, 2'085'978'496s));
  const pcep::Bytes answer = *ReflectStamp(probe, 255, now, now);
  EXPECT_TRUE(IsOwnReflection(answer, now + 1s));
  // The other reflector's clock has never been set.
  EXPECT_TRUE(IsOwnReflection(*ReflectStamp(answer, 255, 9s, 9s), now + 1s));
  // RFC 8762 section 4.2.1: padding that is not zero is ignored.
  auto padded = probe;
  std::fill(padded.begin() + 16, padded.end(), 0xA5);
  EXPECT_FALSE(IsOwnReflection(padded, now));
}

}  // namespace
}  // namespace pcc::rib::probe
