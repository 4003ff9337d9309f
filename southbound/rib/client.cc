#include "southbound/rib/client.h"

#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <functional>

#include "southbound/rib/completions.h"
#include "southbound/runtime/channel.h"
#include "southbound/runtime/errand.h"
#include "southbound/runtime/log.h"
#include "southbound/runtime/loop.h"

namespace pcc::rib {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kFirstRetry{10};
constexpr milliseconds kLongestRetry{250};
// The agent is there but has turned this RIB away.
constexpr milliseconds kRetryAfterRefusal{2000};
// On TCP, an empty message is sent this often, and the kernel gives the connection up if that is
// not acknowledged in as long again. HTTP/2 pings would do, but gRPC's servers by default, and so
// agents of release 1.0.0, hang up on a client that sends one within five minutes of the last.
constexpr milliseconds kHeartbeat{5000};
constexpr int kPingMs = 360'000;

// Each attempt has a channel of its own, which leaves gRPC's slow back-off out of it.
grpc::ChannelArguments ArgumentsFor(const runtime::ChannelOptions& options) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  if (!options.is_unix()) {
    // With these, gRPC also sets TCP_USER_TIMEOUT.
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kPingMs);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kHeartbeat.count());
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  }
  arguments.SetMaxReceiveMessageSize(64 << 20);
  return arguments;
}

class GrpcClient final : public Client {
 public:
  GrpcClient(event_base* loop, runtime::ChannelOptions options, Session& session)
      : options_(std::move(options)),
        session_(session),
        redial_(loop, [this] { Connect(); }),
        heartbeat_(loop, [this] { heartbeat_due_ = true; }),
        completions_(loop, dials_itself()),
        opener_(loop) {}

  ~GrpcClient() override {
    if (stream_) stream_->context.TryCancel();
    completions_.Stop();
  }

  void Connect() override {
    if (!dials_itself()) return OpenChannelAside();
    const auto dialled = runtime::DialChannel(options_, ArgumentsFor(options_));
    if (!dialled) return RetrySoon(dialled.error());
    completions_.Watch(dialled->socket);
    StartCall(dialled->channel);
  }

  void Poll() override {
    if (!stream_) return;
    if (stream_->open && !stream_->writing) Write();
    if (!session_.receiving() && std::exchange(stream_->may_read, false)) {
      stream_->received.Clear();
      completions_.Start([this] { stream_->call->Read(&stream_->received, &on_read_); });
    }
    if (synchronized()) {
      retry_ = kFirstRetry;
      last_failure_.clear();
    }
  }

  bool synchronized() const override { return stream_ && stream_->open && session_.synchronized(); }

 private:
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

  bool dials_itself() const { return options_.is_unix() && options_.ca_file.empty(); }

  // Away from the loop, since it reads the TLS files.
  void OpenChannelAside() {
    opener_.Start([this, options = options_]() -> runtime::Errand::Sequel {
      return [this, channel = runtime::OpenChannel(options, ArgumentsFor(options))] {
        channel ? StartCall(*channel) : Retry(channel.error(), kRetryAfterRefusal);
      };
    });
  }

  void StartCall(const std::shared_ptr<grpc::Channel>& channel) {
    stream_ = std::make_unique<Stream>();
    stream_->call = grpc::GenericStub(channel).PrepareCall(&stream_->context, "/pcc.v1.Rib/Connect",
                                                           completions_.queue());
    stream_->call->StartCall(&on_start_);
  }

  void RetrySoon(const std::string& reason) {
    Retry(reason, std::exchange(retry_, std::min(retry_ * 2, kLongestRetry)));
  }

  void Retry(const std::string& reason, milliseconds delay) {
    if (std::exchange(last_failure_, reason) != reason) {
      Log(Level::kWarning, "no stream to the agent at {}: {}; retrying", options_.target, reason);
    }
    redial_.After(delay);
  }

  void Write() {
    const auto message = session_.Next();
    if (!message && !heartbeat_due_) return;
    heartbeat_due_ = false;
    if (!options_.is_unix()) heartbeat_.After(kHeartbeat);
    const grpc::Slice slice = message ? grpc::Slice(*message) : grpc::Slice();
    stream_->writing = true;
    completions_.Start([&] { stream_->call->Write(grpc::ByteBuffer(&slice, 1), &on_write_); });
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
    completions_.Unwatch();
    const grpc::StatusCode code = status.error_code();
    const bool refused =
        code == grpc::ABORTED || code == grpc::ALREADY_EXISTS || code == grpc::INVALID_ARGUMENT;
    const std::string reason = status.ok() ? "the agent ended it" : status.error_message();
    refused ? Retry(reason, kRetryAfterRefusal) : RetrySoon(reason);
  }

  const runtime::ChannelOptions options_;
  Session& session_;
  runtime::Event redial_;
  runtime::Event heartbeat_;
  bool heartbeat_due_ = false;
  Completions completions_;
  runtime::Errand opener_;
  std::unique_ptr<Stream> stream_;
  milliseconds retry_ = kFirstRetry;
  std::string last_failure_;

  Completions::Handler on_start_ = std::bind_front(&GrpcClient::OnStart, this);
  Completions::Handler on_read_ = std::bind_front(&GrpcClient::OnRead, this);
  Completions::Handler on_write_ = std::bind_front(&GrpcClient::OnWrite, this);
  Completions::Handler on_finish_ = std::bind_front(&GrpcClient::OnFinish, this);
};

}  // namespace

std::expected<std::unique_ptr<Client>, std::string> Client::Make(
    event_base* loop, const runtime::ChannelOptions& options, Session& session) {
  runtime::StartGrpc();
  if (const auto channel = runtime::OpenChannel(options, {}); !channel) {
    return std::unexpected(channel.error());
  }
  return std::make_unique<GrpcClient>(loop, options, session);
}

}  // namespace pcc::rib
