#include "southbound/rib/client.h"

#include <absl/synchronization/mutex.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <thread>

#include "southbound/runtime/channel.h"
#include "southbound/runtime/log.h"
#include "southbound/runtime/loop.h"
#include "southbound/runtime/mailbox.h"

namespace pcc::rib {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kFirstRetry{10};
constexpr milliseconds kLongestRetry{250};
// The agent is there but has turned this RIB away.
constexpr milliseconds kRetryAfterRefusal{2000};
// On TCP, an agent whose host has vanished is found out within twice this.
constexpr int kKeepaliveMs = 5000;

// Each attempt has a channel of its own, which leaves gRPC's slow back-off out of it.
auto OpenOwnChannel(const runtime::ChannelOptions& options) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  if (!options.is_unix()) {
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  }
  arguments.SetMaxReceiveMessageSize(64 << 20);
  return runtime::OpenChannel(options, arguments);
}

class GrpcClient final : public Client {
 public:
  GrpcClient(event_base* loop, runtime::ChannelOptions options, Session& session)
      : options_(std::move(options)),
        session_(session),
        mailbox_(loop),
        redial_(loop, [this] { Connect(); }),
        waiter_([this] { PostCompletions(); }) {}

  ~GrpcClient() override {
    if (stream_) stream_->context.TryCancel();
    queue_.Shutdown();
    waiter_.join();
  }

  void Connect() override {
    const auto channel = OpenOwnChannel(options_);
    if (!channel) return Retry(channel.error(), kRetryAfterRefusal);
    stream_ = std::make_unique<Stream>();
    stream_->call =
        grpc::GenericStub(*channel).PrepareCall(&stream_->context, "/pcc.v1.Rib/Connect", &queue_);
    stream_->call->StartCall(&on_start_);
  }

  void Poll() override {
    if (!stream_) return;
    if (stream_->open && !stream_->writing) Write();
    if (!session_.receiving() && std::exchange(stream_->may_read, false)) {
      stream_->received.Clear();
      stream_->call->Read(&stream_->received, &on_read_);
    }
    if (synchronized()) {
      retry_ = kFirstRetry;
      last_failure_.clear();
    }
  }

  bool synchronized() const override { return stream_ && stream_->open && session_.synchronized(); }

 private:
  // A tag on the completion queue is the address of one of these.
  using Handler = void (GrpcClient::*)(bool ok);

  struct Stream {
    grpc::ClientContext context;
    std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call;
    grpc::ByteBuffer received;
    grpc::Status status;
    bool open = false;
    bool may_read = false;
    bool writing = false;
    bool finished = false;
  };

  void PostCompletions() {
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
      mailbox_.Post(1, [this, tag, ok] { (this->**static_cast<Handler*>(tag))(ok); });
    }
  }

  void Retry(const std::string& reason, milliseconds delay) {
    if (std::exchange(last_failure_, reason) != reason) {
      Log(Level::kWarning, "no stream to the agent at {}: {}; retrying", options_.target, reason);
    }
    redial_.After(delay);
  }

  void Write() {
    const auto message = session_.Next();
    if (!message) return;
    const grpc::Slice slice(*message);
    stream_->writing = true;
    stream_->call->Write(grpc::ByteBuffer(&slice, 1), &on_write_);
  }

  void OnStart(bool ok) {
    if (!ok) return stream_->call->Finish(&stream_->status, &on_finish_);
    stream_->open = stream_->may_read = true;
    session_.Start();
  }

  void OnRead(bool ok) {
    if (!ok) {
      stream_->open = false;
      return stream_->call->Finish(&stream_->status, &on_finish_);
    }
    grpc::Slice slice;
    if ((!stream_->received.TrySingleSlice(&slice).ok() &&
         !stream_->received.DumpToSingleSlice(&slice).ok()) ||
        !session_.Receive({reinterpret_cast<const char*>(slice.begin()), slice.size()})) {
      Log(Level::kError, "the agent sent a message that cannot be read");
      stream_->context.TryCancel();
    }
    stream_->may_read = true;
  }

  void OnWrite(bool ok) {
    stream_->writing = false;
    // After a failed write the read fails too, and that asks for the status.
    if (!ok) stream_->open = false;
    CloseIfDone();
  }

  void OnFinish(bool /*ok*/) {
    stream_->finished = true;
    CloseIfDone();
  }

  void CloseIfDone() {
    if (!stream_->finished || stream_->writing) return;
    const grpc::Status status = stream_->status;
    stream_.reset();
    const grpc::StatusCode code = status.error_code();
    const bool refused =
        code == grpc::ABORTED || code == grpc::ALREADY_EXISTS || code == grpc::INVALID_ARGUMENT;
    Retry(status.ok() ? "the agent ended it" : status.error_message(),
          refused ? kRetryAfterRefusal : retry_);
    retry_ = std::min(retry_ * 2, kLongestRetry);
  }

  const runtime::ChannelOptions options_;
  Session& session_;
  runtime::Mailbox mailbox_;
  runtime::Event redial_;
  grpc::CompletionQueue queue_;
  std::unique_ptr<Stream> stream_;
  milliseconds retry_ = kFirstRetry;
  std::string last_failure_;

  Handler on_start_ = &GrpcClient::OnStart;
  Handler on_read_ = &GrpcClient::OnRead;
  Handler on_write_ = &GrpcClient::OnWrite;
  Handler on_finish_ = &GrpcClient::OnFinish;
  std::thread waiter_;
};

}  // namespace

std::expected<std::unique_ptr<Client>, std::string> Client::Make(
    event_base* loop, const runtime::ChannelOptions& options, Session& session) {
  // Debian's Abseil checks the order of every lock that gRPC takes, unless told not to.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  // The client comes first, as its queue keeps gRPC from shutting down with this channel.
  auto client = std::make_unique<GrpcClient>(loop, options, session);
  if (const auto channel = OpenOwnChannel(options); !channel) {
    return std::unexpected(channel.error());
  }
  return client;
}

}  // namespace pcc::rib
