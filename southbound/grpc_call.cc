#include "southbound/grpc_call.h"

#include <google/protobuf/arena.h>
#include <google/protobuf/message.h>
#include <grpc/grpc.h>

#include <algorithm>
#include <utility>

namespace pcc::southbound {
namespace {

// What a message costs beyond its bytes, so that tiny ones cannot pile up either.
constexpr size_t kMessageOverhead = 256;
// Above this the call is not read, and HTTP/2 flow control holds the client back.
constexpr size_t kMaxUndelivered = 128 << 10;
// More than an ordinary request takes.
constexpr size_t kArenaBytesPerWireByte = 32;

size_t CostOf(const grpc::ByteBuffer& message) { return message.Length() + kMessageOverhead; }

}  // namespace

GrpcCall::GrpcCall(Method& method, runtime::Mailbox& mailbox) : method_(method), mailbox_(mailbox) {
  context_.AsyncNotifyWhenDone(&done_tag_);
}

void GrpcCall::Write(const Message& message) {
  if (detached_) return;
  grpc_slice bytes = grpc_slice_malloc(message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(GRPC_SLICE_START_PTR(bytes));
  Enqueue(grpc::Slice(bytes, grpc::Slice::STEAL_REF));
}

void GrpcCall::WriteEncoded(std::string_view message) {
  if (!detached_) Enqueue(grpc::Slice(message.data(), message.size()));
}

void GrpcCall::Enqueue(const grpc::Slice& message) {
  Lock lock(mutex_);
  if (done_ || status_) return;
  unsent_ += CostOf(outbox_.emplace_back(&message, 1));
  if (!method_.streams_requests) return WriteNext(std::move(lock));
  // A write to the RIB mostly completes at once, and waking a thread for that would delay it.
  const auto completion =
      runtime::TakeCompletionOf(*method_.queue, [&] { WriteNext(std::move(lock)); });
  if (!completion) return;
  Lock again(mutex_);
  // The last completion of a call is for the queue's thread, which then frees it.
  if (completion->tag == &write_tag_ && !done_) return EndWrite(std::move(again), completion->ok);
  again.unlock();
  method_.give_back(*completion);
}

void GrpcCall::EndWrite(Lock lock, bool ok) {
  writing_ = false;
  unsent_ -= std::exchange(cost_in_flight_, 0);
  if (ok) PostDrained();
  WriteNext(std::move(lock));
}

void GrpcCall::WhenDrained(size_t bytes, std::function<void()> callback) {
  if (detached_) return;
  on_drained_ = std::move(callback);
  const Lock lock(mutex_);
  drained_level_ = bytes;
  PostDrained();
}

void GrpcCall::WhenClientLeaves(std::function<void()> callback) {
  if (!detached_) on_client_left_ = std::move(callback);
}

void GrpcCall::Finish(const Status& status) {
  const auto self = shared_from_this();
  if (!Detach()) return;
  Lock lock(mutex_);
  if (!status_) status_ = status;
  WriteNext(std::move(lock));
}

void GrpcCall::Abort(const Status& status) {
  const auto self = shared_from_this();
  if (!Detach()) return;
  Lock lock(mutex_);
  outbox_.clear();
  unsent_ = cost_in_flight_;
  if (!status_) status_ = status;
  if (!writing_ || done_) return WriteNext(std::move(lock));
  // Finish would have to wait for the write.
  finished_ = true;
  lock.unlock();
  Cancel(status);
}

bool GrpcCall::Displace(const Status& status) {
  Lock lock(mutex_);
  if (heard_ && !status_) return false;
  lock.unlock();
  Cancel(status);
  return true;
}

void GrpcCall::Cancel(const Status& status) {
  grpc_call_cancel_with_status(context_.c_call(), static_cast<grpc_status_code>(status.code),
                               status.message.c_str(), nullptr);
}

void GrpcCall::Begin(const Status& verdict) {
  Lock lock(mutex_);
  if (verdict.ok()) return ReadNext(std::move(lock));
  status_ = verdict;
  WriteNext(std::move(lock));
}

bool GrpcCall::Complete(Operation operation, bool ok) {
  if (operation == Operation::kRead && ok) PostRequest();
  Lock lock(mutex_);
  switch (operation) {
    case Operation::kRead:
      reading_ = false;
      wants_requests_ &= ok && method_.streams_requests;
      if (!ok)
        End(method_.streams_requests ? Status() : Status{Status::kInvalidArgument, "no request"});
      status_ ? WriteNext(std::move(lock)) : ReadNext(std::move(lock));
      break;
    case Operation::kWrite:
      EndWrite(std::move(lock), ok);
      break;
    case Operation::kDone:
      done_ = true;
      outbox_.clear();
      End({});
      lock.unlock();
      break;
    case Operation::kAccept:
    case Operation::kFinish:
      finishing_ = false;
      lock.unlock();
      break;
  }
  const Lock again(mutex_);
  return done_ && !reading_ && !writing_ && !finishing_;
}

void GrpcCall::ReadNext(Lock lock) {
  if (reading_ || done_ || status_ || !wants_requests_ || undelivered_ > kMaxUndelivered) return;
  reading_ = true;
  lock.unlock();
  stream_.Read(&incoming_, &read_tag_);
}

void GrpcCall::WriteNext(Lock lock) {
  if (writing_ || finished_ || done_) return;
  if (!outbox_.empty()) {
    grpc::ByteBuffer message;
    message.Swap(&outbox_.front());
    outbox_.pop_front();
    cost_in_flight_ = CostOf(message);
    writing_ = true;
    lock.unlock();
    stream_.Write(message, &write_tag_);
  } else if (status_) {
    finishing_ = finished_ = true;
    const grpc::Status status(static_cast<grpc::StatusCode>(status_->code), status_->message);
    lock.unlock();
    stream_.Finish(status, &finish_tag_);
  }
}

void GrpcCall::PostRequest() {
  size_t cost = CostOf(incoming_);
  google::protobuf::ArenaOptions options;
  options.max_block_size = 64 << 10;
  options.start_block_size = std::min(cost * 4, options.max_block_size);
  auto arena = std::make_unique<google::protobuf::Arena>(options);
  Message* const request = method_.request->New(arena.get());
  const Status parsed = ParseRequest(incoming_, method_.limits, *request);
  incoming_.Clear();
  // A compressed request is larger than it looked.
  cost = std::max<size_t>(cost, arena->SpaceUsed() / kArenaBytesPerWireByte);

  {
    const Lock lock(mutex_);
    if (done_) return;
    if (!parsed.ok()) {
      wants_requests_ = false;
      return End(parsed);
    }
    heard_ = true;
    undelivered_ += cost;
  }
  // A query may make a whole page, so it gets the rest of the turn.
  const size_t work = method_.streams_requests ? cost : runtime::Mailbox::kTurnBudget;
  mailbox_.Post(work, [self = shared_from_this(), whole = ParsedRequest{std::move(arena), request},
                       cost]() mutable { self->Deliver(std::move(whole), cost); });
}

void GrpcCall::Deliver(ParsedRequest request, size_t cost) {
  Lock lock(mutex_);
  undelivered_ -= cost;
  const bool cancelled = done_ && !method_.streams_requests;
  ReadNext(std::move(lock));
  if (!cancelled) Handle(std::move(request));
}

void GrpcCall::Handle(ParsedRequest request) {
  if (detached_) return;
  if (!method_.handler) return Finish({Status::kUnimplemented, "this method is not served"});
  method_.handler(shared_from_this(), *request.message);
  if (!std::exchange(repeat_request_, false)) return;
  mailbox_.ContinueWith([self = shared_from_this(), rest = std::move(request)]() mutable {
    self->Handle(std::move(rest));
  });
}

void GrpcCall::PostDrained() {
  if (!drained_level_ || unsent_ > *drained_level_) return;
  drained_level_.reset();
  // The callback may make a whole page, so it gets the rest of the turn.
  mailbox_.Post(runtime::Mailbox::kTurnBudget, [self = shared_from_this()] {
    if (const auto callback = std::exchange(self->on_drained_, nullptr)) callback();
  });
}

// The loop is told only of a call that it has heard of and has not ended itself.
void GrpcCall::End(Status status) {
  if (status_ || std::exchange(end_posted_, true)) return;
  if (!heard_) {
    status_ = std::move(status);
    return;
  }
  ++method_.ended_unseen;
  mailbox_.Post(kMessageOverhead, [self = shared_from_this(), status = std::move(status)] {
    --self->method_.ended_unseen;
    const auto callback = std::exchange(self->on_client_left_, nullptr);
    self->Finish(status);
    if (callback) callback();
  });
}

bool GrpcCall::Detach() {
  on_drained_ = nullptr;
  on_client_left_ = nullptr;
  return !std::exchange(detached_, true);
}

}  // namespace pcc::southbound
