#include "southbound/rib_service.h"

#include <gmock/gmock.h>

#include <atomic>
#include <optional>
#include <vector>

#include "pcc/v1/rib.grpc.pb.h"
#include "tests/southbound/fixture.h"

namespace pcc::southbound {
namespace {

using testing::ElementsAre;

constexpr int kTestBatchLimit = 10;

v1::RibMessage HelloFrom(const std::string& name) {
  v1::RibMessage message;
  message.mutable_hello()->set_client_name(name);
  return message;
}

v1::RibMessage Deletions(uint64_t batch, int entries, size_t name_bytes = 1) {
  v1::RibMessage message;
  message.mutable_changes()->set_batch(batch);
  for (int i = 0; i < entries; ++i) {
    message.mutable_changes()->add_changes()->set_delete_(std::string(name_bytes, 'x'));
  }
  return message;
}

class RibClient {
 public:
  explicit RibClient(const std::shared_ptr<grpc::Channel>& channel)
      : stream(v1::Rib::NewStub(channel)->Connect(&context)) {}

  bool Greet(const std::string& name) {
    v1::AgentMessage answer;
    return stream->Write(HelloFrom(name)) && stream->Read(&answer) && answer.has_welcome();
  }

  grpc::StatusCode End() {
    for (v1::AgentMessage ignored; stream->Read(&ignored);) {
    }
    return stream->Finish().error_code();
  }

  grpc::ClientContext context;
  std::unique_ptr<grpc::ClientReaderWriter<v1::RibMessage, v1::AgentMessage>> stream;
};

// Welcomes, and acknowledges each batch with its first name.
class RibServiceTest : public ServerFixture, public RibHandler {
 protected:
  void SetUp() override {
    ServerFixture::SetUp();
    OnLoop([this] { service_.emplace(*server_, *this, kTestBatchLimit); });
  }

  Status CheckHello(const v1::Hello& hello) override {
    return hello.has_router() ? Status{Status::kInvalidArgument, "router"} : Status{};
  }

  Status OnRibMessage(const v1::RibMessage& message) override {
    if (busy_) return {};
    v1::AgentMessage answer;
    if (message.has_hello()) {
      history_.push_back(message.hello().client_name());
      answer.mutable_welcome();
    } else if (message.has_changes()) {
      answer.mutable_ack()->set_batch(message.changes().batch());
      answer.mutable_ack()->add_rejections()->set_name(message.changes().changes(0).delete_());
    } else {
      return {Status::kFailedPrecondition, "unexpected"};
    }
    service_->Send(answer);
    return {};
  }

  bool AmidRibMessage() const override { return busy_; }
  void OnRibClosed() override { history_.emplace_back("closed"); }
  void OnRibRoom() override { room_returned_ = service_->HasRoom(); }
  void OnRibRefused(const Status& status) override { refusal_ = status.message; }

  std::vector<std::string> History() {
    return OnLoop([this] { return history_; });
  }

  void FillTheStream() {
    OnLoop([this] {
      v1::AgentMessage message;
      message.mutable_statuses()->add_statuses()->set_name(std::string(500'000, 'x'));
      for (int i = 0; i < 8; ++i) service_->Send(message);
      EXPECT_FALSE(service_->HasRoom());
    });
  }

  std::optional<RibService> service_;
  std::vector<std::string> history_;
  std::string refusal_;
  bool room_returned_ = false;
  // While this is set, it gets no further with any message.
  bool busy_ = false;
};

TEST_F(RibServiceTest, AnswersEveryBatchInOrderWhileBothSidesWrite) {
  constexpr uint64_t kBatches = 3000;
  RibClient rib(channel_);
  ASSERT_TRUE(rib.Greet("a"));
  std::thread writer([&] {
    for (uint64_t i = 0; i < kBatches; ++i) rib.stream->Write(Deletions(i, kTestBatchLimit, 50));
    rib.stream->WritesDone();
  });
  uint64_t expected = 0;
  for (v1::AgentMessage answer; rib.stream->Read(&answer);) {
    EXPECT_EQ(answer.ack().batch(), expected++);
  }
  writer.join();
  EXPECT_EQ(expected, kBatches);
  EXPECT_EQ(rib.End(), grpc::OK);
  EXPECT_THAT(History(), ElementsAre("a", "closed"));
}

TEST_F(RibServiceTest, TheSameNameReplacesEvenAStreamThatIsNotRead) {
  RibClient older(channel_);
  ASSERT_TRUE(older.Greet("a"));
  FillTheStream();
  RibClient newer(NewChannel());
  ASSERT_TRUE(newer.Greet("a"));
  EXPECT_EQ(older.End(), grpc::ABORTED);
  EXPECT_THAT(History(), ElementsAre("a", "closed", "a"));
  EXPECT_TRUE(OnLoop([this] { return service_->HasRoom(); }));
}

TEST_F(RibServiceTest, TwoConnectionsMayTakeTurnsAtBeingTheRibs) {
  const std::array channels = {channel_, NewChannel()};
  auto present = std::make_unique<RibClient>(channels[1]);
  ASSERT_TRUE(present->Greet("a"));
  for (int turn = 0; turn < 50; ++turn) {
    auto next = std::make_unique<RibClient>(channels[turn % 2]);
    ASSERT_TRUE(next->Greet("a"));
    ASSERT_EQ(present->End(), grpc::ABORTED);
    present = std::move(next);
  }
}

TEST_F(RibServiceTest, ARefusedNewcomerLeavesThePresentStreamAlone) {
  RibClient present(channel_);
  ASSERT_TRUE(present.Greet("a"));
  v1::RibMessage bad_hello = HelloFrom("a");
  bad_hello.mutable_hello()->mutable_router();
  for (const auto& [first, code] : {std::pair{HelloFrom("b"), grpc::ALREADY_EXISTS},
                                    {bad_hello, grpc::INVALID_ARGUMENT},
                                    {Deletions(1, 1), grpc::FAILED_PRECONDITION}}) {
    RibClient newcomer(channel_);
    newcomer.stream->Write(first);
    EXPECT_EQ(newcomer.End(), code);
  }
  EXPECT_THAT(History(), ElementsAre("a"));
}

TEST_F(RibServiceTest, ABadMessageEndsTheStreamWithItsStatus) {
  v1::RibMessage results;
  for (int i = 0; i <= kTestBatchLimit; ++i) results.mutable_results()->add_results();
  size_t events = 0;
  for (const auto& [message, code] :
       {std::pair{HelloFrom("a"), grpc::FAILED_PRECONDITION},
        {v1::RibMessage(), grpc::FAILED_PRECONDITION},
        {Deletions(1, kTestBatchLimit + 1), grpc::RESOURCE_EXHAUSTED},
        {results, grpc::RESOURCE_EXHAUSTED},
        {Deletions(1, 1, options_.max_message_bytes), grpc::RESOURCE_EXHAUSTED}}) {
    RibClient rib(channel_);
    ASSERT_TRUE(rib.Greet("a"));
    rib.stream->Write(message);
    EXPECT_EQ(rib.End(), code) << events / 2;
    events += 2;
    Await([&] { return history_.size() == events; });
  }
}

TEST_F(RibServiceTest, AVanishedRibFreesItsPlace) {
  RibClient first(channel_);
  ASSERT_TRUE(first.Greet("a"));
  first.context.TryCancel();
  Await([this] { return history_.size() == 2; });
  EXPECT_TRUE(RibClient(channel_).Greet("b"));
}

TEST_F(RibServiceTest, RoomReturnsWhenTheRibReads) {
  RibClient rib(channel_);
  ASSERT_TRUE(rib.Greet("a"));
  FillTheStream();
  v1::AgentMessage message;
  for (int i = 0; i < 8; ++i) ASSERT_TRUE(rib.stream->Read(&message));
  Await([this] { return room_returned_; });
}

TEST_F(RibServiceTest, ARibThatNeverReadsIsCutOff) {
  RibClient rib(channel_);
  ASSERT_TRUE(rib.Greet("a"));
  size_t batches = 0;
  while (batches < 1000 && rib.stream->Write(Deletions(batches, 1, 100'000))) ++batches;
  EXPECT_LT(batches, 1000);
  EXPECT_EQ(rib.End(), grpc::RESOURCE_EXHAUSTED);
  EXPECT_EQ(OnLoop([this] { return refusal_; }), "the RIB has stopped reading");
}

TEST_F(RibServiceTest, ABusyLoopHoldsTheRibBack) {
  constexpr int kBatches = 400;
  RibClient rib(channel_);
  ASSERT_TRUE(rib.Greet("a"));
  OnLoop([this] { busy_ = true; });
  std::atomic<int> written = 0;
  std::thread writer([&] {
    v1::RibMessage message = Deletions(0, 1);
    message.mutable_changes()->add_changes()->set_delete_(std::string(200'000, 'x'));
    while (written < kBatches && rib.stream->Write(message)) ++written;
  });
  // A writer that is held back stays still for a whole pause; a slow one only passes sooner.
  for (int seen = -1; seen != written || seen == 0;) {
    seen = written;
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  EXPECT_LT(written, kBatches);
  OnLoop([this] { busy_ = false; });
  v1::AgentMessage answer;
  for (int i = 0; i < kBatches; ++i) ASSERT_TRUE(rib.stream->Read(&answer));
  writer.join();
}

}  // namespace
}  // namespace pcc::southbound
