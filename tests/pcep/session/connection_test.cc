#include "tests/pcep/session/transport_fixture.h"

namespace pcep {
namespace {

using ::testing::HasSubstr;
using ConnectionTest = TransportFixture;

TEST_F(ConnectionTest, CarriesBytesBothWaysFromTheChosenSource) {
  ASSERT_NO_FATAL_FAILURE(Join({.source_address = Ip("127.0.0.7")}));
  EXPECT_EQ(client_.local->address, Ip("127.0.0.7"));
  EXPECT_EQ(client_.local, server_.remote);
  EXPECT_EQ(client_.remote, listener_->local());
  client_.connection->Write(Pattern(100));
  EXPECT_EQ(client_.connection->unsent(), 0U) << "the write waited for the loop";
  server_.connection->Write(Pattern(7));
  ASSERT_TRUE(RunUntil([&] { return server_.received.size() + client_.received.size() == 107; }));
  EXPECT_EQ(server_.received, Pattern(100));
  EXPECT_EQ(client_.received, Pattern(7));
  EXPECT_EQ(client_.drained, 0);
}

TEST_F(ConnectionTest, WorksOverIpv6) {
  if (const std::string failure = Listen({.local = {Ip("::1")}}); !failure.empty()) {
    GTEST_SKIP() << failure;
  }
  ASSERT_NO_FATAL_FAILURE(Join());
  EXPECT_THAT(client_.remote->ToString(), ::testing::StartsWith("[::1]:"));
  EXPECT_EQ(client_.local, server_.remote);
}

TEST_F(ConnectionTest, ShortWritesResumeAtTheRightOffset) {
  ASSERT_NO_FATAL_FAILURE(Join());
  server_.connection->PauseReading(true);
  std::vector<uint8_t> written = Overfill(*client_.connection);
  event_base_loop(loop_.get(), EVLOOP_NONBLOCK);
  EXPECT_TRUE(server_.received.empty());
  server_.connection->PauseReading(false);
  ASSERT_TRUE(RunUntil([&] { return server_.received.size() >= written.size(); }));
  EXPECT_TRUE(server_.received == written);
  EXPECT_EQ(client_.drained, 1);
  EXPECT_GT(server_.largest_read, 4096U);
}

TEST_F(ConnectionTest, CloseFlushesEvenAfterDestruction) {
  ASSERT_NO_FATAL_FAILURE(Join());
  server_.connection->Write(Pattern(10));  // unread input must not turn the close into a reset
  const std::vector<uint8_t> written = Overfill(*client_.connection);
  bool done = false;
  client_.connection->Close(std::chrono::minutes(5), [&] { done = true; });
  client_.connection.reset();
  ASSERT_TRUE(RunUntil([&] { return done; }));
  EXPECT_TRUE(server_.received == written);
  EXPECT_EQ(server_.closed, "the peer closed the connection");
  EXPECT_TRUE(client_.received.empty());
  EXPECT_FALSE(client_.closed);
}

TEST_F(ConnectionTest, LingerEndsThoughThePeerNeverReads) {
  ASSERT_NO_FATAL_FAILURE(Join());
  server_.connection->PauseReading(true);
  Overfill(*client_.connection);
  bool done = false;
  client_.connection->Close(std::chrono::milliseconds(1), [&] { done = true; });
  EXPECT_TRUE(RunUntil([&] { return done; }));
}

TEST_F(ConnectionTest, MayBeDestroyedInItsCallback) {
  ASSERT_NO_FATAL_FAILURE(Join());
  server_.after_bytes = [&] { server_.connection.reset(); };
  client_.connection->Write(Pattern(4));
  ASSERT_TRUE(RunUntil([&] { return client_.closed.has_value(); }));
  EXPECT_FALSE(server_.closed);
  bool done = false;
  client_.connection->Close(Connection::kDefaultLinger, [&] { done = true; });
  EXPECT_TRUE(RunUntil([&] { return done; }));
}

TEST_F(ConnectionTest, WritingToAGonePeerIsReportedWhilePaused) {
  ASSERT_NO_FATAL_FAILURE(Join());
  client_.connection->PauseReading(true);
  Overfill(*client_.connection);
  server_.connection.reset();
  ASSERT_TRUE(RunUntil([&] { return client_.closed.has_value(); }));
  EXPECT_THAT(*client_.closed, HasSubstr("connection lost: "));
  EXPECT_EQ(client_.connection->unsent(), 0U);
}

TEST_F(ConnectionTest, FailuresAreInWords) {
  ASSERT_EQ(Listen({.local = {Ip("127.0.0.1")}}), "");
  const SocketAddress pce = listener_->local();
  EXPECT_EQ(Listen({.local = pce}),
            "cannot listen on " + pce.ToString() + ": Address already in use");
  EXPECT_EQ(DialFailure({.remote = pce, .source_address = Ip("192.0.2.77")}),
            "cannot bind source address 192.0.2.77: Cannot assign requested address");
  EXPECT_THAT(DialFailure({.remote = pce, .source_address = Ip("::1")}),
              HasSubstr("not of the same family"));
  EXPECT_THAT(DialFailure({.remote = pce, .md5_key = std::string(81, 'k')}),
              HasSubstr("the limit is 80"));
  listener_.reset();
  EXPECT_EQ(DialFailure({.remote = pce, .source_address = Ip("127.0.0.7")}),
            "cannot connect to " + pce.ToString() + ": Connection refused");
}

TEST_F(ConnectionTest, DetectsAConnectionToItself) {
  ASSERT_EQ(Listen({.local = {Ip("127.0.0.9")}}), "");
  const SocketAddress self = listener_->local();
  listener_.reset();
  const std::string failure =
      DialFailure({.remote = self, .source_address = self.address, .source_port = self.port});
  EXPECT_THAT(failure, HasSubstr("connected to ourselves"));
  EXPECT_FALSE(client_.local);
}

TEST_F(ConnectionTest, TcpMd5AdmitsOnlyTheRightKey) {
  const std::string failure =
      Listen({.local = {Ip("127.0.0.1")}, .md5_keys = {{.peer = Ip("0.0.0.0"), .key = "right"}}});
  if (failure == "this kernel does not support TCP-MD5") GTEST_SKIP() << failure;
  ASSERT_EQ(failure, "");
  ASSERT_NO_FATAL_FAILURE(Join({.md5_key = "right"}));
  client_.connection->Write(Pattern(200'000));
  ASSERT_TRUE(RunUntil([&] { return server_.received.size() == 200'000; }));

  ConnectOptions options{.remote = listener_->local(), .timeout = std::chrono::milliseconds(100)};
  EXPECT_THAT(DialFailure(options), HasSubstr("no answer"));
  options.md5_key = "wrong";
  EXPECT_THAT(DialFailure(options), HasSubstr("do the TCP-MD5 keys match?"));
  EXPECT_FALSE(server_.connection);
}

}  // namespace
}  // namespace pcep
