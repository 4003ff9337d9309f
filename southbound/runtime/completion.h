#pragma once

#include <grpc/grpc.h>
#include <grpcpp/completion_queue.h>

#include <optional>

namespace pcc::runtime {

struct Completion {
  void* tag = nullptr;
  bool ok = false;
};

// Runs `work`, and takes the first completion that it makes on this thread, for which the thread
// that waits on `queue` is then not woken. CompletionQueue::DoThenAsyncNext does the same, but if
// there is none it goes on to ask the queue, which costs a system call.
template <typename Work>
std::optional<Completion> TakeCompletionOf(grpc::CompletionQueue& queue, const Work& work) {
  grpc_completion_queue_thread_local_cache_init(queue.cq());
  work();
  void* operation = nullptr;
  int ok = 0;
  if (grpc_completion_queue_thread_local_cache_flush(queue.cq(), &operation, &ok) == 0) return {};
  Completion completion{operation, ok != 0};
  const bool ours = static_cast<grpc::internal::CompletionQueueTag*>(operation)->FinalizeResult(
      &completion.tag, &completion.ok);
  return ours ? std::optional(completion) : std::nullopt;
}

}  // namespace pcc::runtime
