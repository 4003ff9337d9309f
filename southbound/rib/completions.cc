#include "southbound/rib/completions.h"

#include <event2/event.h>
#include <grpc/grpc.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <utility>

namespace pcc::rib {
namespace {

std::unique_ptr<grpc::CompletionQueue> MakeQueue(grpc_cq_polling_type polling) {
  const grpc_completion_queue_attributes attributes{
      .version = GRPC_CQ_CURRENT_VERSION,
      .cq_completion_type = GRPC_CQ_NEXT,
      .cq_polling_type = polling,
  };
  return std::make_unique<grpc::CompletionQueue>(grpc_completion_queue_create(
      grpc_completion_queue_factory_lookup(&attributes), &attributes, nullptr));
}

void Handle(runtime::Completion completion) {
  (*static_cast<Completions::Handler*>(completion.tag))(completion.ok);
}

}  // namespace

Completions::Completions(event_base* loop, bool loop_reads)
    : loop_(loop),
      mailbox_(loop),
      queue_(MakeQueue(loop_reads ? GRPC_CQ_NON_POLLING : GRPC_CQ_DEFAULT_POLLING)),
      waiter_([this] {
        for (runtime::Completion next; queue_->Next(&next.tag, &next.ok);) Post(next);
      }) {}

Completions::~Completions() { Stop(); }

void Completions::Start(const std::function<void()>& start) {
  if (const auto completion = runtime::TakeCompletionOf(*queue_, start)) Post(*completion);
}

void Completions::Watch(int socket) {
  socket_ = socket;
  readable_.emplace(loop_, socket, EV_READ | EV_PERSIST, [this] { OnReadable(); }).Add();
}

void Completions::Unwatch() {
  if (socket_ < 0) return;
  resume_.Cancel();
  readable_->Cancel();
  // This also fails a write that waits for room, which cancelling its call does not.
  shutdown(socket_, SHUT_RDWR);
  close(std::exchange(socket_, -1));
}

void Completions::Stop() {
  if (!waiter_.joinable()) return;
  Unwatch();
  queue_->Shutdown();
  waiter_.join();
}

void Completions::Post(runtime::Completion completion) {
  mailbox_.Post(1, [completion] { Handle(completion); });
}

void Completions::OnReadable() {
  const auto completion = runtime::TakeCompletionOf(*queue_, [this] {
    runtime::Completion none;
    poller_.AsyncNext(&none.tag, &none.ok, gpr_inf_past(GPR_CLOCK_MONOTONIC));
  });
  if (completion) return Handle(*completion);
  // A closed socket stays readable until the call is read to its end, which may have to wait.
  pollfd closed{.fd = socket_, .events = POLLRDHUP};
  if (poll(&closed, 1, 0) <= 0) return;
  readable_->Cancel();
  resume_.After(std::chrono::milliseconds(5));
}

}  // namespace pcc::rib
