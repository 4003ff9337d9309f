// Private to the server: one RPC, shared by the completion queue's thread and the loop's.
#pragma once

#include <google/protobuf/arena.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/async_stream.h>
#include <grpcpp/support/byte_buffer.h>

#include <atomic>
#include <deque>
#include <list>
#include <mutex>
#include <optional>

#include "southbound/call.h"
#include "southbound/request_parser.h"
#include "southbound/runtime/completion.h"
#include "southbound/runtime/mailbox.h"

namespace pcc::southbound {

// On the wire every kind of RPC is a two-way stream of bytes, so one class serves them all.
class GrpcCall final : public Call, public std::enable_shared_from_this<GrpcCall> {
 public:
  using Stream = grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;

  enum class Operation : uint8_t { kAccept, kRead, kWrite, kFinish, kDone };
  // What the completion queue returns.
  struct Tag {
    GrpcCall* call;
    Operation operation;
  };

  struct Method {
    grpc::Service* service;
    int index;
    const Message* request;
    bool streams_requests;
    bool permitted;
    RequestLimits limits;
    grpc::CompletionQueue* queue;
    // Gives the queue's thread a completion that the loop has taken and cannot use.
    std::function<void(runtime::Completion)> give_back;
    // For the loop's thread.
    Handler handler;
    // For the completion queue's thread: the calls that count against the limit, oldest first.
    std::list<GrpcCall*> calls;
    // Calls that have ended, and that the mailbox holds until the loop comes to them.
    std::atomic<size_t> ended_unseen = 0;
  };

  GrpcCall(Method& method, runtime::Mailbox& mailbox);

  void Write(const Message& message) override;
  void WriteEncoded(std::string_view message) override;
  size_t unsent() const override { return unsent_; }
  void WhenDrained(size_t bytes, std::function<void()> callback) override;
  void WhenClientLeaves(std::function<void()> callback) override;
  void RepeatRequest() override { repeat_request_ = true; }
  void Finish(const Status& status) override;
  void Abort(const Status& status) override;

  // The rest is for the completion queue's thread.
  Method& method() { return method_; }
  grpc::ServerContext* context() { return &context_; }
  Stream* stream() { return &stream_; }
  Tag* accept_tag() { return &accept_tag_; }
  // Reads the first request, or ends the call if `verdict` is an error.
  void Begin(const Status& verdict);
  // Cancels the call, and returns true, if its client has sent nothing or it only awaits its end.
  bool Displace(const Status& status);
  // Returns true when gRPC has finished with the call.
  bool Complete(Operation operation, bool ok);

 private:
  using Lock = std::unique_lock<std::mutex>;
  struct ParsedRequest {
    std::unique_ptr<google::protobuf::Arena> arena;
    const Message* message;
  };

  // Each of these starts its operation if it is due, and releases the lock first, because gRPC
  // may make the system call on this thread.
  void ReadNext(Lock lock);
  void WriteNext(Lock lock);
  void EndWrite(Lock lock, bool ok);

  void Enqueue(const grpc::Slice& message);
  void Cancel(const Status& status);
  void PostRequest();
  void PostDrained();
  void End(Status status);
  void Deliver(ParsedRequest request, size_t cost);
  void Handle(ParsedRequest request);
  // Drops the callbacks, which may own the call. Returns false if that was done before.
  bool Detach();

  Method& method_;
  runtime::Mailbox& mailbox_;
  grpc::ServerContext context_;
  Stream stream_{&context_};
  grpc::ByteBuffer incoming_;
  Tag accept_tag_{this, Operation::kAccept};
  Tag read_tag_{this, Operation::kRead};
  Tag write_tag_{this, Operation::kWrite};
  Tag finish_tag_{this, Operation::kFinish};
  Tag done_tag_{this, Operation::kDone};

  std::mutex mutex_;
  bool heard_ = false;
  bool reading_ = false;
  bool wants_requests_ = true;
  bool writing_ = false;
  bool finishing_ = false;
  bool finished_ = false;
  bool done_ = false;
  bool end_posted_ = false;
  std::optional<Status> status_;
  // The cost of the requests that wait for the loop.
  size_t undelivered_ = 0;
  std::deque<grpc::ByteBuffer> outbox_;
  size_t cost_in_flight_ = 0;
  std::atomic<size_t> unsent_ = 0;
  std::optional<size_t> drained_level_;

  // For the loop's thread.
  bool detached_ = false;
  bool repeat_request_ = false;
  std::function<void()> on_drained_;
  std::function<void()> on_client_left_;
};

}  // namespace pcc::southbound
