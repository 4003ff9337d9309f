#include "agent/daemon/captures.h"

#include <gtest/gtest.h>

#include <vector>

#include "pcc/v1/admin.pb.h"

namespace pcc::daemon {
namespace {

// Messages of 4, 12 and 4 bytes.
const std::vector<uint8_t> kThreeMessages = {0x20, 2, 0, 4, 0x20, 7, 0,    12, 15, 0x10,
                                             0,    8, 0, 0, 0,    1, 0x20, 2,  0,  4};

struct StalledCall final : southbound::Call {
  void RepeatRequest() override {}
  void Write(const southbound::Message& message) override {
    data += static_cast<const v1::CaptureResponse&>(message).data();
  }
  void WriteEncoded(std::string_view message) override { data += message; }
  size_t unsent() const override { return data.size(); }
  void WhenDrained(size_t, std::function<void()>) override {}
  void WhenClientLeaves(std::function<void()>) override {}
  void Finish(const southbound::Status& end) override { status = end; }
  void Abort(const southbound::Status& end) override { status = end; }

  std::string data;
  southbound::Status status;
};

TEST(MessageBoundariesTest, FindsTheNextMessageAfterACutAnywhere) {
  const std::span bytes(kThreeMessages);
  for (size_t cut = 0; cut <= bytes.size(); ++cut) {
    MessageBoundaries boundaries;
    EXPECT_EQ(boundaries.Advance(bytes.first(cut)), 0);
    const size_t next = cut == 0 ? 0 : cut <= 4 ? 4 : cut <= 16 ? 16 : 20;
    EXPECT_EQ(cut + boundaries.Advance(bytes.subspan(cut)), next) << cut;
  }
}

TEST(CapturesTest, RecordsOnePceFromAMessageBoundary) {
  const auto call = std::make_shared<StalledCall>();
  Captures captures;
  captures.Add(call, "east", std::nullopt);
  const size_t header = call->data.size();
  EXPECT_EQ(header, 24);
  captures.OnSent("west", kThreeMessages);
  captures.OnReceived("east", std::span(kThreeMessages).subspan(6, 4), 4);
  EXPECT_EQ(call->data.size(), header);
  captures.OnReceived("east", std::span(kThreeMessages).subspan(10), 6);
  EXPECT_TRUE(call->data.contains(std::string_view("\x20\x02\x00\x04", 4)));
  EXPECT_FALSE(call->data.contains(std::string_view("\x00\x08\x00\x00\x00\x01\x20", 7)));
}

TEST(CapturesTest, DropsAReaderThatFallsFarBehind) {
  const auto call = std::make_shared<StalledCall>();
  Captures captures;
  captures.Add(call, "east", std::nullopt);
  const std::vector<uint8_t> megabyte(1 << 20);
  for (int i = 0; i < 40; ++i) captures.OnSent("east", megabyte);
  EXPECT_EQ(call->status.code, southbound::Status::kResourceExhausted);
  EXPECT_LT(call->data.size(), Captures::kMaxUnsentBytes + 2 * megabyte.size());
}

TEST(CapturesTest, ReadersShareOneBudgetAndTheSlowestGoes) {
  const auto stalled = std::make_shared<StalledCall>();
  const auto behind = std::make_shared<StalledCall>();
  Captures captures;
  captures.Add(stalled, "east", std::nullopt);
  captures.Add(behind, "west", std::nullopt);
  const std::vector<uint8_t> megabyte(1 << 20);
  for (int i = 0; i < 10; ++i) captures.OnSent("east", megabyte);
  for (int i = 0; i < 8; ++i) captures.OnSent("west", megabyte);
  EXPECT_EQ(stalled->status.code, southbound::Status::kResourceExhausted);
  EXPECT_TRUE(behind->status.ok());
}

}  // namespace
}  // namespace pcc::daemon
