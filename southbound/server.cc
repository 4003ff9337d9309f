#include "southbound/server.h"

#include <absl/synchronization/mutex.h>
#include <google/protobuf/descriptor.h>
#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <pthread.h>
#include <sys/stat.h>

#include <algorithm>
#include <condition_variable>
#include <limits>
#include <list>
#include <map>
#include <thread>
#include <unordered_map>
#include <vector>

#include "pcc/v1/admin.pb.h"
#include "pcc/v1/rib.pb.h"
#include "southbound/grpc_call.h"
#include "southbound/health.pb.h"
#include "southbound/runtime/mailbox.h"
#include "southbound/tls_credentials.h"

namespace pcc::southbound {
namespace {

using google::protobuf::ServiceDescriptor;
using grpc::health::v1::HealthCheckRequest;
using grpc::health::v1::HealthCheckResponse;

// How long clients have to read their last messages when the server stops.
constexpr std::chrono::milliseconds kStopGrace{500};

// Registers a service's methods as generated code would, but all as streams of bytes.
class RawService final : public grpc::Service {
 public:
  explicit RawService(const ServiceDescriptor& descriptor) {
    for (int i = 0; i < descriptor.method_count(); ++i) {
      const std::string& path =
          paths_.emplace_back("/" + descriptor.full_name() + "/" + descriptor.method(i)->name());
      AddMethod(new grpc::internal::RpcServiceMethod(
          path.c_str(), grpc::internal::RpcMethod::BIDI_STREAMING, nullptr));
      MarkMethodRaw(i);
    }
  }

  void Await(GrpcCall& call, grpc::ServerCompletionQueue* queue) {
    RequestAsyncBidiStreaming(call.method().index, call.context(), call.stream(), queue, queue,
                              call.accept_tag());
  }

 private:
  std::list<std::string> paths_;
};

// gRPC reads an address as a URI.
std::string GrpcAddress(const Endpoint& endpoint) {
  if (!endpoint.is_unix()) return endpoint.ToString();
  static constexpr std::string_view kDigits = "0123456789ABCDEF";
  std::string address = "unix:";
  for (const unsigned char c : endpoint.path) {
    address += {'%', kDigits[c >> 4], kDigits[c & 15]};
  }
  return address;
}

class GrpcServer final : public Server {
 public:
  GrpcServer(event_base* loop, size_t max_calls) : mailbox_(loop), max_calls_(max_calls) {}
  ~GrpcServer() override { Stop(); }

  std::expected<void, std::string> Listen(const ServerOptions& options) {
    if (!mailbox_.usable()) return std::unexpected("out of file descriptors");
    if (auto way = MakeWay(options.endpoint); !way) return way;

    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    if (options.tls) tls_ = std::make_shared<TlsCredentials>(*options.tls);
    builder.AddListeningPort(GrpcAddress(options.endpoint),
                             tls_ ? tls_ : grpc::InsecureServerCredentials());
    builder.SetMaxReceiveMessageSize(static_cast<int>(options.max_message_bytes));
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
    // Reflection has a thread of its own, which would otherwise wake every ten seconds.
    builder.SetSyncServerOption(grpc::ServerBuilder::CQ_TIMEOUT_MSEC,
                                std::numeric_limits<int>::max());
    Register(*v1::RibMessage::descriptor()->file()->service(0), builder);
    Register(*v1::AgentStatus::descriptor()->file()->service(0), builder);
    Register(*HealthCheckRequest::descriptor()->file()->service(0), builder);
    queue_ = builder.AddCompletionQueue();

    // The socket is born with mode 0660; a later chmod would leave a window.
    const mode_t mask = umask(0117);
    server_ = builder.BuildAndStart();
    umask(mask);
    if (!server_) return std::unexpected("gRPC refused the address or the certificates");

    ServeHealth();
    for (auto& [name, method] : methods_) Await(method);
    thread_ = std::thread([this] { Run(); });
    pthread_setname_np(thread_.native_handle(), "southbound");
    return {};
  }

  void SetCredentials(const Credentials& credentials) override {
    if (tls_) tls_->Replace(credentials);
  }

  void Stop() override {
    if (!thread_.joinable()) return;
    const Status stopping{Status::kUnavailable, "the agent is stopping"};
    for (auto& [name, method] : methods_) {
      method.handler = [stopping](const CallPtr& call, const Message&) { call->Finish(stopping); };
    }
    for (const auto& call : AcceptedCalls()) call->Finish(stopping);
    // Shutdown's own grace would also wait for idle clients to hang up.
    std::unique_lock lock(mutex_);
    forgot_.wait_for(lock, kStopGrace, [this] { return calls_.size() <= methods_.size(); });
    lock.unlock();
    server_->Shutdown(std::chrono::system_clock::now());
    // gRPC forbids starting an operation on a queue that is shut down.
    lock.lock();
    forgot_.wait(lock, [this] { return calls_.empty(); });
    lock.unlock();
    queue_->Shutdown();
    thread_.join();
    mailbox_.Flush();
  }

 private:
  struct Entry {
    std::shared_ptr<GrpcCall> call;
    bool accepted = false;
  };

  void Route(const std::string& method, Handler handler) override {
    methods_.at(method).handler = std::move(handler);
  }

  void Register(const ServiceDescriptor& descriptor, grpc::ServerBuilder& builder) {
    RawService& service = services_.emplace_back(descriptor);
    builder.RegisterService(&service);
    service_names_.push_back(descriptor.full_name());
    for (int i = 0; i < descriptor.method_count(); ++i) {
      const auto& method = *descriptor.method(i);
      methods_[method.full_name()] = {
          .service = &service,
          .index = i,
          .request = google::protobuf::MessageFactory::generated_factory()->GetPrototype(
              method.input_type()),
          .streams_requests = method.client_streaming()};
    }
  }

  // gRPC's own health service would add threads that poll. This one also answers from the loop, so
  // it tells the truth about an agent that hangs.
  void ServeHealth() {
    const auto health_of = [this](const HealthCheckRequest& request) {
      const bool known =
          request.service().empty() || std::ranges::count(service_names_, request.service()) > 0;
      HealthCheckResponse response;
      response.set_status(known ? HealthCheckResponse::SERVING
                                : HealthCheckResponse::SERVICE_UNKNOWN);
      return response;
    };
    Handle<HealthCheckRequest>("grpc.health.v1.Health.Check",
                               [health_of](const CallPtr& call, const auto& request) {
                                 const HealthCheckResponse response = health_of(request);
                                 if (response.status() == HealthCheckResponse::SERVING)
                                   return Reply(*call, response);
                                 call->Finish({Status::kNotFound, "no such service"});
                               });
    Handle<HealthCheckRequest>(
        "grpc.health.v1.Health.Watch",
        [health_of](const CallPtr& call, const auto& request) { call->Write(health_of(request)); });
  }

  std::vector<std::shared_ptr<GrpcCall>> AcceptedCalls() {
    std::vector<std::shared_ptr<GrpcCall>> accepted;
    const std::lock_guard lock(mutex_);
    for (const auto& [key, entry] : calls_) {
      if (entry.accepted) accepted.push_back(entry.call);
    }
    return accepted;
  }

  void Await(GrpcCall::Method& method) {
    const auto call = std::make_shared<GrpcCall>(method, mailbox_);
    {
      const std::lock_guard lock(mutex_);
      calls_[call.get()].call = call;
    }
    static_cast<RawService*>(method.service)->Await(*call, queue_.get());
  }

  void Accept(GrpcCall& call) {
    Await(call.method());
    Status verdict;
    if (++call.method().calls > max_calls_) {
      verdict = {Status::kResourceExhausted,
                 "more than " + std::to_string(max_calls_) + " calls to this method are open"};
    }
    call.Begin(verdict);
    const std::lock_guard lock(mutex_);
    calls_[&call].accepted = true;
  }

  void Forget(GrpcCall& call) {
    const std::lock_guard lock(mutex_);
    calls_.erase(&call);
    forgot_.notify_all();
  }

  void Run() {
    void* raw_tag = nullptr;
    bool ok = false;
    while (queue_->Next(&raw_tag, &ok)) {
      const auto [call, operation] = *static_cast<GrpcCall::Tag*>(raw_tag);
      if (operation == GrpcCall::Operation::kAccept) {
        ok ? Accept(*call) : Forget(*call);
      } else if (call->Complete(operation, ok)) {
        --call->method().calls;
        Forget(*call);
      }
    }
  }

  runtime::Mailbox mailbox_;
  size_t max_calls_;
  std::shared_ptr<TlsCredentials> tls_;
  std::list<RawService> services_;
  std::vector<std::string> service_names_;
  std::map<std::string, GrpcCall::Method> methods_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::thread thread_;

  std::mutex mutex_;
  std::condition_variable forgot_;
  // Owns each call for as long as gRPC may return one of its tags. Each method has one that
  // awaits a client.
  std::unordered_map<GrpcCall*, Entry> calls_;
};

}  // namespace

std::expected<std::unique_ptr<Server>, std::string> Server::Start(event_base* loop,
                                                                  const ServerOptions& options) {
  // Debian's Abseil checks the order of every lock that gRPC takes, unless told not to.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  auto server = std::make_unique<GrpcServer>(loop, options.max_calls);
  if (auto listening = server->Listen(options); !listening) {
    return std::unexpected("cannot listen on " + options.endpoint.ToString() + ": " +
                           listening.error());
  }
  return server;
}

void RedirectLibraryLogs(std::function<void(std::string_view)> log) {
  // Never destroyed: gRPC's threads may log while the process exits.
  static auto* const sink = new std::function<void(std::string_view)>;
  *sink = std::move(log);
  gpr_set_log_function([](gpr_log_func_args* line) { (*sink)(line->message); });
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel, const char*, int, const std::string& line) { (*sink)(line); });
}

}  // namespace pcc::southbound
