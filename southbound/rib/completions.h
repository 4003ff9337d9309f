// Brings the completions of a gRPC client to the loop.
//
// A thread waits on the completion queue and posts what it finds. That costs a change of thread, so
// where the socket is ours the loop watches it and has gRPC read it there and then. The thread is
// then left only what gRPC finishes elsewhere, as after a write that had to wait.
#pragma once

#include <grpcpp/completion_queue.h>

#include <functional>
#include <memory>
#include <optional>
#include <thread>

#include "southbound/runtime/completion.h"
#include "southbound/runtime/loop.h"
#include "southbound/runtime/mailbox.h"

namespace pcc::rib {

class Completions {
 public:
  // A tag on the queue is the address of one of these. It runs on the loop.
  using Handler = std::function<void(bool ok)>;

  // With `loop_reads`, nothing is read from a connection unless it is given to Watch().
  Completions(event_base* loop, bool loop_reads);
  Completions(const Completions&) = delete;
  Completions& operator=(const Completions&) = delete;
  ~Completions();

  grpc::CompletionQueue* queue() { return queue_.get(); }

  // `start` starts an operation. If that completes at once, no other thread is woken for it.
  void Start(const std::function<void()>& start);
  // Owns `socket`, a duplicate of the one that gRPC has, until Unwatch().
  void Watch(int socket);
  void Unwatch();
  // Waits for the operations under way, and runs no more handlers.
  void Stop();

 private:
  void Post(runtime::Completion completion);
  void OnReadable();

  event_base* loop_;
  runtime::Mailbox mailbox_;
  // Always empty. Asking it for a completion makes gRPC look at its sockets.
  grpc::CompletionQueue poller_;
  std::unique_ptr<grpc::CompletionQueue> queue_;
  int socket_ = -1;
  std::optional<runtime::Event> readable_;
  runtime::Event resume_{loop_, [this] { readable_->Add(); }};
  std::thread waiter_;
};

}  // namespace pcc::rib
