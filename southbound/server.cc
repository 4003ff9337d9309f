#include "southbound/server.h"

#include <fmt/format.h>
#include <google/protobuf/descriptor.h>
#include <grpcpp/alarm.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_posix.h>
#include <pthread.h>
#include <unistd.h>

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
#include "proto/compat.h"
#include "southbound/gate.h"
#include "southbound/grpc_call.h"
#include "southbound/health.pb.h"
#include "southbound/runtime/channel.h"
#include "southbound/runtime/mailbox.h"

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
      const std::string& path = paths_.emplace_back(
          fmt::format("/{}/{}", FullNameOf(descriptor), NameOf(*descriptor.method(i))));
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

// What a read-only listener serves, beside health and reflection.
constexpr std::string_view kReadOnlyMethods[] = {
    "pcc.v1.Admin.GetStatus",   "pcc.v1.Admin.ListPeers", "pcc.v1.Admin.ListLsps",
    "pcc.v1.Admin.GetLsp",      "pcc.v1.Admin.Watch",     "pcc.v1.Admin.PreviewCapabilities",
    "pcc.v1.Admin.ListPolicies"};

bool ChangesNothing(std::string_view method) {
  return method.starts_with("grpc.health.") || std::ranges::count(kReadOnlyMethods, method) > 0;
}

void SetLimits(const ServerOptions& options, grpc::ServerBuilder& builder) {
  constexpr int kMaxReflectionThreads = 8;
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kMaxReflectionThreads));
  builder.SetMaxReceiveMessageSize(static_cast<int>(options.max_message_bytes));
  for (const auto& [name, value] : std::initializer_list<std::pair<const char*, int>>{
           // gRPC would inflate a message without limit, so ParseRequest does it.
           {GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0},
           // The window would otherwise grow, and with it what a call holds unread.
           {GRPC_ARG_HTTP2_BDP_PROBE, 0},
           {GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 256 << 10},
           // A GOAWAY, which loses no call, comes before the gate hangs up.
           {GRPC_ARG_MAX_CONNECTION_IDLE_MS, static_cast<int>(options.max_idle.count() * 3 / 4)},
           // A client may send keepalives as often as it likes.
           {GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0},
           {GRPC_ARG_ENABLE_CHANNELZ, 0}}) {
    builder.AddChannelArgument(name, value);
  }
}

class GrpcServer final : public Server {
 public:
  GrpcServer(event_base* loop, ServerOptions options)
      : loop_(loop), mailbox_(loop), options_(std::move(options)) {}
  ~GrpcServer() override { Stop(); }

  std::expected<void, std::string> Listen() {
    if (!mailbox_.usable()) return std::unexpected("out of file descriptors");
    const Endpoint& endpoint = options_.endpoint;
    const auto listener = endpoint.is_unix()
                              ? ListenOnUnix(endpoint.path, options_.read_only ? 0666 : 0660)
                              : ListenOnTcp(endpoint);
    if (!listener) return std::unexpected(listener.error());

    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    SetLimits(options_, builder);
    // Reflection has a thread of its own, which would otherwise wake every ten seconds.
    builder.SetSyncServerOption(grpc::ServerBuilder::CQ_TIMEOUT_MSEC,
                                std::numeric_limits<int>::max());
    queue_ = builder.AddCompletionQueue();
    Register(*v1::RibMessage::descriptor()->file()->service(0), builder);
    Register(*v1::AgentStatus::descriptor()->file()->service(0), builder);
    Register(*HealthCheckRequest::descriptor()->file()->service(0), builder);
    server_ = builder.BuildAndStart();
    if (!server_) {
      close(*listener);
      return std::unexpected("gRPC did not start");
    }

    ServeHealth();
    for (auto& [name, method] : methods_) Await(method);
    thread_ = std::thread([this] { Run(); });
    pthread_setname_np(thread_.native_handle(), "southbound");
    gate_.emplace(loop_, *listener, options_,
                  [this](int socket) { grpc::AddInsecureChannelFromFd(server_.get(), socket); });
    return {};
  }

  void SetTls(std::shared_ptr<const pcep::TlsContext> tls) override {
    if (gate_) gate_->SetTls(std::move(tls));
  }

  void Reserve(Call& call) override {
    if (gate_) gate_->Reserve(static_cast<GrpcCall&>(call).context()->peer());
  }

  void Stop() override {
    if (!gate_) return;
    if (options_.endpoint.is_unix()) unlink(options_.endpoint.path.c_str());
    gate_->StopAccepting();
    const Status stopping{Status::kUnavailable, "the agent is stopping"};
    for (auto& [name, method] : methods_) {
      method.handler = [stopping](const CallPtr& call, const Message&) { call->Finish(stopping); };
    }
    for (const auto& call : AcceptedCalls()) call->Finish(stopping);
    // Shutdown's own grace would also wait for idle clients to hang up.
    std::unique_lock lock(mutex_);
    forgot_.wait_for(lock, kStopGrace, [this] { return calls_.size() <= methods_.size(); });
    lock.unlock();
    // gRPC does not give up a write that waits for room until its socket is closed.
    gate_.reset();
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
    service_names_.emplace_back(FullNameOf(descriptor));
    for (int i = 0; i < descriptor.method_count(); ++i) {
      const auto& method = *descriptor.method(i);
      // Only the RIB has reason to send much.
      const size_t max_memory = method.client_streaming() ? 96 << 20 : 16 << 20;
      GrpcCall::Method& served = methods_[std::string(FullNameOf(method))];
      served.service = &service;
      served.index = i;
      served.request =
          google::protobuf::MessageFactory::generated_factory()->GetPrototype(method.input_type());
      served.streams_requests = method.client_streaming();
      served.permitted = !options_.read_only || ChangesNothing(FullNameOf(method));
      served.queue = queue_.get();
      served.give_back = [this](runtime::Completion completion) { GiveBack(completion); };
      served.limits = {options_.max_message_bytes, max_memory};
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
    call.Begin(Admit(call));
    const std::lock_guard lock(mutex_);
    calls_[&call].accepted = true;
  }

  Status Admit(GrpcCall& call) const {
    if (!call.method().permitted) {
      return {Status::kPermissionDenied, "this listener is read-only; use southbound.listen"};
    }
    // Otherwise calls that are cancelled at once could pile up in the mailbox without limit.
    if (call.method().ended_unseen >= options_.max_calls) {
      return {Status::kResourceExhausted, "calls to this method come faster than they are served"};
    }
    std::list<GrpcCall*>& open = call.method().calls;
    if (open.size() >= options_.max_calls) {
      Status full{Status::kResourceExhausted,
                  fmt::format("more than {} calls to this method are open", options_.max_calls)};
      // Otherwise calls that say nothing could keep the RIB out.
      const auto displaced =
          std::ranges::find_if(open, [&](GrpcCall* other) { return other->Displace(full); });
      if (displaced == open.end()) return full;
      open.erase(displaced);
    }
    open.push_back(&call);
    return {};
  }

  void Forget(GrpcCall& call) {
    const std::lock_guard lock(mutex_);
    calls_.erase(&call);
    forgot_.notify_all();
  }

  // An alarm without a tag tells the queue's thread to take it.
  void GiveBack(runtime::Completion completion) {
    const std::lock_guard lock(mutex_);
    auto& [kept, alarm] = given_back_.emplace_back();
    kept = completion;
    alarm.Set(queue_.get(), gpr_inf_past(GPR_CLOCK_MONOTONIC), nullptr);
  }

  runtime::Completion TakeGivenBack() {
    const std::lock_guard lock(mutex_);
    const runtime::Completion completion = given_back_.front().first;
    given_back_.pop_front();
    return completion;
  }

  void Run() {
    for (runtime::Completion next; queue_->Next(&next.tag, &next.ok);) {
      const auto [tag, ok] = next.tag != nullptr ? next : TakeGivenBack();
      const auto [call, operation] = *static_cast<GrpcCall::Tag*>(tag);
      if (operation == GrpcCall::Operation::kAccept) {
        ok ? Accept(*call) : Forget(*call);
      } else if (call->Complete(operation, ok)) {
        call->method().calls.remove(call);
        Forget(*call);
      }
    }
  }

  event_base* loop_;
  runtime::Mailbox mailbox_;
  const ServerOptions options_;
  std::list<RawService> services_;
  std::vector<std::string> service_names_;
  std::map<std::string, GrpcCall::Method> methods_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::thread thread_;
  std::optional<Gate> gate_;

  std::mutex mutex_;
  std::condition_variable forgot_;
  std::list<std::pair<runtime::Completion, grpc::Alarm>> given_back_;
  // Owns each call for as long as gRPC may return one of its tags. Each method has one that
  // awaits a client.
  std::unordered_map<GrpcCall*, Entry> calls_;
};

}  // namespace

std::expected<std::unique_ptr<Server>, std::string> Server::Start(event_base* loop,
                                                                  const ServerOptions& options) {
  runtime::StartGrpc();
  auto server = std::make_unique<GrpcServer>(loop, options);
  if (auto listening = server->Listen(); !listening) {
    return std::unexpected("cannot listen on " + options.endpoint.ToString() + ": " +
                           listening.error());
  }
  return server;
}

}  // namespace pcc::southbound
