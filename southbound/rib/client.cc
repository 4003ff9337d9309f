#include "southbound/rib/client.h"

#include <absl/synchronization/mutex.h>
#include <grpcpp/alarm.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <map>
#include <mutex>
#include <sstream>
#include <vector>

#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

constexpr milliseconds kFirstRetry{10};
constexpr milliseconds kLongestRetry{250};
// The agent is there but has turned this RIB away.
constexpr milliseconds kRetryAfterRefusal{2000};
// Above the five minutes that gRPC servers demand between pings.
constexpr int kKeepaliveMs = 360'000;

std::expected<std::shared_ptr<grpc::ChannelCredentials>, std::string> Credentials(
    const ClientOptions& options) {
  if (options.ca_file.empty()) return grpc::InsecureChannelCredentials();
  grpc::SslCredentialsOptions tls;
  for (const auto& [path, pem] : {std::pair(&options.ca_file, &tls.pem_root_certs),
                                  std::pair(&options.certificate_file, &tls.pem_cert_chain),
                                  std::pair(&options.key_file, &tls.pem_private_key)}) {
    if (path->empty()) continue;
    const std::ifstream file(*path);
    if (!file) return std::unexpected(fmt::format("{}: {}", *path, std::strerror(errno)));
    *pem = (std::ostringstream() << file.rdbuf()).str();
    if (!pem->contains("-----BEGIN ")) return std::unexpected(*path + ": not a PEM file");
  }
  return grpc::SslCredentials(tls);
}

class GrpcClient final : public Client {
 public:
  GrpcClient(ClientOptions options, Session& session)
      : options_(std::move(options)), session_(session) {}

  ~GrpcClient() override {
    queue_.Shutdown();
    void* tag = nullptr;
    bool ok = false;
    while (queue_.Next(&tag, &ok)) {
    }
  }

  void Run(std::function<void(bool)> on_synchronized) override {
    Connect();
    bool synchronized = false;
    while (!stopping_ || stream_) {
      void* tag = nullptr;
      bool ok = false;
      if (queue_.AsyncNext(&tag, &ok, Deadline()) == grpc::CompletionQueue::GOT_EVENT) {
        (this->**static_cast<Handler*>(tag))(ok);
      }
      while (!timers_.empty() && timers_.begin()->first <= steady_clock::now()) {
        timers_.extract(timers_.begin()).mapped()();
      }
      Pump();
      if (synchronized != (stream_ && session_.synchronized() && stream_->open)) {
        synchronized = !synchronized;
        on_synchronized(synchronized);
      }
    }
  }

  void Post(Task task) override {
    const std::scoped_lock lock(mutex_);
    posted_.push_back(std::move(task));
    if (posted_.size() == 1) wake_.Set(&queue_, gpr_time_0(GPR_CLOCK_MONOTONIC), &on_wake_);
  }

  void After(milliseconds delay, Task task) override {
    timers_.emplace(steady_clock::now() + delay, std::move(task));
  }

  void Stop() override {
    stopping_ = true;
    if (stream_) stream_->context.TryCancel();
  }

 private:
  // A tag on the completion queue is the address of one of these.
  using Handler = void (GrpcClient::*)(bool ok);

  struct Stream {
    grpc::ClientContext context;
    std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call;
    grpc::ByteBuffer received;
    grpc::Status status;
    bool open = false;
    bool writing = false;
    bool finished = false;
  };

  gpr_timespec Deadline() const {
    if (timers_.empty()) return gpr_inf_future(GPR_CLOCK_MONOTONIC);
    const auto wait = std::chrono::ceil<milliseconds>(timers_.begin()->first - steady_clock::now());
    return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                        gpr_time_from_millis(wait.count(), GPR_TIMESPAN));
  }

  // Each attempt has a channel of its own, which leaves gRPC's slow back-off out of it.
  void Connect() {
    if (stopping_) return;
    const auto credentials = Credentials(options_);
    if (!credentials) return Retry(credentials.error(), kRetryAfterRefusal);
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
    arguments.SetMaxReceiveMessageSize(64 << 20);
    if (!options_.server_name.empty()) arguments.SetSslTargetNameOverride(options_.server_name);
    grpc::GenericStub stub(grpc::CreateCustomChannel(options_.target, *credentials, arguments));
    stream_ = std::make_unique<Stream>();
    stream_->call = stub.PrepareCall(&stream_->context, "/pcc.v1.Rib/Connect", &queue_);
    stream_->call->StartCall(&on_start_);
  }

  void Retry(const std::string& reason, milliseconds delay) {
    if (std::exchange(last_failure_, reason) != reason) {
      Log(Level::kWarning, "no stream to the agent at {}: {}; retrying", options_.target, reason);
    }
    After(delay, [this] { Connect(); });
  }

  void Pump() {
    if (!stream_ || !stream_->open || stream_->writing) return;
    const auto message = session_.Next();
    if (!message) return;
    const grpc::Slice slice(*message);
    stream_->writing = true;
    stream_->call->Write(grpc::ByteBuffer(&slice, 1), &on_write_);
  }

  void OnStart(bool ok) {
    if (!ok) return stream_->call->Finish(&stream_->status, &on_finish_);
    stream_->open = true;
    session_.Start();
    stream_->call->Read(&stream_->received, &on_read_);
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
    if (session_.synchronized()) {
      retry_ = kFirstRetry;
      last_failure_.clear();
    }
    // The answer leaves before anything else is done.
    Pump();
    stream_->received.Clear();
    stream_->call->Read(&stream_->received, &on_read_);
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
    if (stopping_) return;
    const grpc::StatusCode code = status.error_code();
    const bool refused =
        code == grpc::ABORTED || code == grpc::ALREADY_EXISTS || code == grpc::INVALID_ARGUMENT;
    Retry(status.ok() ? "the agent ended it" : status.error_message(),
          refused ? kRetryAfterRefusal : retry_);
    retry_ = std::min(retry_ * 2, kLongestRetry);
  }

  void OnWake(bool /*ok*/) {
    std::vector<Task> tasks;
    {
      const std::scoped_lock lock(mutex_);
      tasks.swap(posted_);
    }
    for (Task& task : tasks) task();
  }

  const ClientOptions options_;
  Session& session_;
  grpc::CompletionQueue queue_;
  std::unique_ptr<Stream> stream_;
  std::multimap<steady_clock::time_point, Task> timers_;
  milliseconds retry_ = kFirstRetry;
  std::string last_failure_;
  bool stopping_ = false;

  std::mutex mutex_;
  std::vector<Task> posted_;
  // Set exactly while `posted_` is not empty.
  grpc::Alarm wake_;

  Handler on_start_ = &GrpcClient::OnStart;
  Handler on_read_ = &GrpcClient::OnRead;
  Handler on_write_ = &GrpcClient::OnWrite;
  Handler on_finish_ = &GrpcClient::OnFinish;
  Handler on_wake_ = &GrpcClient::OnWake;
};

}  // namespace

std::expected<std::unique_ptr<Client>, std::string> Client::Make(ClientOptions options,
                                                                 Session& session) {
  if (const auto credentials = Credentials(options); !credentials) {
    return std::unexpected(credentials.error());
  }
  // Debian's Abseil checks the order of every lock that gRPC takes, unless told not to.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  return std::make_unique<GrpcClient>(std::move(options), session);
}

}  // namespace pcc::rib
