#include "pcep/transport/whole_messages.h"

#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "pcep/transport/sockets.h"
#include "pcep/wire/bytes.h"
#include "tests/pcep/session/transport_fixture.h"

namespace pcep {
namespace {

using std::chrono::milliseconds;
using ::testing::ElementsAre;
using ::testing::Pair;

Bytes Messages(size_t count, size_t size, MessageType type = MessageType::kPcRpt) {
  Bytes bytes;
  for (size_t i = 0; i < count; ++i) {
    bytes.insert(bytes.end(), {0x20, static_cast<uint8_t>(type), static_cast<uint8_t>(size >> 8),
                               static_cast<uint8_t>(size)});
    bytes.insert(bytes.end(), size - kHeaderSize, static_cast<uint8_t>(i));
  }
  return bytes;
}

// The type and length of each message; a cut one ends the list with type -1.
std::vector<std::pair<int, size_t>> Outline(std::span<const uint8_t> bytes) {
  std::vector<std::pair<int, size_t>> outline;
  while (!bytes.empty()) {
    const size_t length = bytes.size() < kHeaderSize ? 0 : size_t{bytes[2]} << 8 | bytes[3];
    if (length < kHeaderSize || length > bytes.size()) {
      outline.emplace_back(-1, bytes.size());
      break;
    }
    outline.emplace_back(bytes[1], length);
    bytes = bytes.subspan(length);
  }
  return outline;
}

// How long the queue makes its next piece wait for room that never comes, and how often it looks.
std::pair<milliseconds, int> WaitFor(WholeMessageQueue& queue, const SendRoom& room) {
  milliseconds waited{0};
  int polls = 0;
  for (; queue.Pop(room).empty() && waited < std::chrono::minutes(5); ++polls) {
    waited += queue.NextWait();
  }
  return {waited, polls};
}

TEST(WholeMessageQueueTest, AMessageNeedsRoomInBothWindows) {
  WholeMessageQueue queue;
  queue.Push(Messages(3, 1000));
  EXPECT_TRUE(queue.Pop(SendRoom{5000, 4001, 9000}).empty());
  EXPECT_TRUE(queue.Pop(SendRoom{5000, 4000, 999}).empty());
  EXPECT_EQ(queue.Pop(SendRoom{5000, 4000, 1000}).size(), 1000U);
  EXPECT_EQ(queue.Pop(SendRoom{5000, 0, 500}).size(), 1000U) << "the connection is idle";
  EXPECT_EQ(queue.Pop(std::nullopt).size(), 1000U) << "the kernel is too old to tell";
  EXPECT_EQ(queue.size(), 0U);
}

TEST(WholeMessageQueueTest, WaitsNeitherForEverNorBusily) {
  WholeMessageQueue queue;
  queue.Push(Messages(2, 1000));
  queue.Push(Messages(2, 6000));
  ASSERT_FALSE(queue.Pop(SendRoom{.peer_window = 5000}).empty());
  const auto [waited, polls] = WaitFor(queue, {.peer_window = 0});
  EXPECT_NEAR(waited.count(), 30'000, 50);
  EXPECT_LT(polls, 30 * 21);
  EXPECT_NEAR(WaitFor(queue, {.peer_window = 5000}).first.count(), 250, 50);
  WaitFor(queue, {.peer_window = 0, .unacknowledged = 6000});
  EXPECT_EQ(queue.size(), 6000U) << "TCP probes the window by itself now";
}

TEST(WholeMessageQueueTest, FillsBlocksButNotDuringTheHandshake) {
  WholeMessageQueue queue;
  queue.set_read_size(1024);
  const auto next = [&](const Bytes& written) {
    queue.Push(written);
    return Outline(queue.Pop(std::nullopt));
  };
  EXPECT_THAT(next(Messages(1, 40, MessageType::kOpen)), ElementsAre(Pair(1, 40)));
  EXPECT_THAT(next(Messages(1, 4, MessageType::kKeepalive)),
              ElementsAre(Pair(2, 4), Pair(252, 1020)));
  EXPECT_THAT(next(Messages(3, 400)),
              ElementsAre(Pair(10, 400), Pair(10, 400), Pair(2, 4), Pair(252, 220)));
  EXPECT_THAT(next(Messages(1, 620)), ElementsAre(Pair(10, 400), Pair(10, 620), Pair(252, 4)));
  EXPECT_THAT(next(Messages(1, 1024)), ElementsAre(Pair(10, 1024)));
  EXPECT_THAT(next(Messages(1, 2000)), ElementsAre(Pair(10, 2000), Pair(2, 4), Pair(252, 44)));
  EXPECT_THAT(next(Messages(1, 12, MessageType::kClose)), ElementsAre(Pair(7, 12)));
}

TEST(WholeMessageQueueTest, LosesNothingOfWhatIsNoMessage) {
  for (const Bytes& bytes : {Bytes{1}, Bytes{0x20, 10, 0, 0, 9}, Bytes{0x20, 10, 0, 8, 9}}) {
    WholeMessageQueue queue;
    queue.Push(bytes);
    EXPECT_EQ(queue.Pop(std::nullopt), bytes);
  }
}

// The peer is a bare socket, which reads only when the test says so.
class WholeMessagesTest : public TransportFixture {
 protected:
  void SetUp() override {
    const auto listening = sockets::Listen({.local = {Ip("127.0.0.1")}});
    ASSERT_TRUE(listening.has_value());
    Dial({.remote = sockets::LocalAddress(*listening)});
    ASSERT_TRUE(RunUntil([&] { return client_.local.has_value(); }));
    ASSERT_TRUE(Poll([&] { return (peer_ = accept(*listening, nullptr, nullptr)) >= 0; }));
    close(*listening);
  }
  void TearDown() override { close(peer_); }

  [[nodiscard]] bool Poll(const std::function<bool()>& condition) {
    const std::unique_ptr<event, decltype(&event_free)> tick(
        event_new(loop_.get(), -1, EV_PERSIST, [](int, int16_t, void*) {}, nullptr), event_free);
    const timeval interval{.tv_usec = 1000};
    event_add(tick.get(), &interval);
    return RunUntil(condition);
  }

  Bytes Read(size_t limit) const {
    Bytes bytes(limit);
    bytes.resize(std::max<ssize_t>(recv(peer_, bytes.data(), limit, MSG_DONTWAIT), 0));
    return bytes;
  }

  Bytes ReadAll(size_t size) {
    Bytes all;
    EXPECT_TRUE(Poll([&] {
      const Bytes bytes = Read(1 << 20);
      all.insert(all.end(), bytes.begin(), bytes.end());
      return all.size() >= size;
    }));
    return all;
  }

  int peer_ = -1;
};

TEST_F(WholeMessagesTest, ThePeerNeverHasPartOfAMessage) {
  constexpr size_t kSize = 7'996;
  const Bytes written = Messages(250, kSize);
  client_.connection->SetWholeMessages(true);
  client_.connection->Write(written);
  EXPECT_GT(client_.connection->unsent(), 0U) << "what waits must hold the caller back";
  Bytes received;
  ASSERT_TRUE(Poll([&] {
    int available = 0;
    EXPECT_EQ(ioctl(peer_, FIONREAD, &available), 0);
    EXPECT_EQ(available % kSize, 0U);
    const Bytes bytes = Read(kSize);
    received.insert(received.end(), bytes.begin(), bytes.end());
    return received.size() == written.size() || HasFailure();
  }));
  EXPECT_TRUE(received == written);
  EXPECT_EQ(client_.drained, 1);
}

TEST_F(WholeMessagesTest, NoMessageCrossesTheEndOfASmallRead) {
  client_.connection->SetWholeMessages(true, 1024);
  for (size_t i = 0; i < 100; ++i) client_.connection->Write(Messages(1 + i % 19, 84));
  ptrdiff_t reports = 0;
  ASSERT_TRUE(Poll([&] {
    const auto outline = Outline(Read(1024));
    EXPECT_THAT(outline, ::testing::Each(Pair(::testing::Ne(-1), ::testing::_)));
    reports += std::ranges::count(outline, std::pair<int, size_t>(10, 84));
    return reports == 965 || HasFailure();
  }));
}

TEST_F(WholeMessagesTest, MayBeTurnedOnAndOffAmidABacklog) {
  Bytes written;
  const Bytes burst = Messages(50, 7'996);
  const auto write = [&] {
    client_.connection->Write(burst);
    written.insert(written.end(), burst.begin(), burst.end());
  };
  while (client_.connection->unsent() == 0) write();
  for (const bool whole : {true, false, true}) {
    client_.connection->SetWholeMessages(whole);
    write();
  }
  EXPECT_TRUE(ReadAll(written.size()) == written);
  EXPECT_EQ(client_.drained, 1);
}

TEST_F(WholeMessagesTest, CloseSendsWhatWaitsAndThenEnds) {
  const Bytes written = Messages(100, 7'996);
  client_.connection->SetWholeMessages(true);
  client_.connection->Write(written);
  ASSERT_GT(client_.connection->unsent(), 0U);
  bool done = false;
  client_.connection->Close(std::chrono::minutes(5), [&] { done = true; });
  EXPECT_TRUE(ReadAll(written.size()) == written);
  uint8_t more = 0;
  EXPECT_TRUE(Poll([&] { return recv(peer_, &more, 1, MSG_DONTWAIT) == 0; }));
  shutdown(peer_, SHUT_WR);
  EXPECT_TRUE(RunUntil([&] { return done; }));
}

}  // namespace
}  // namespace pcep
