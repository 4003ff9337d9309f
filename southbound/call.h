#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace google::protobuf {
class Message;
}

namespace pcc::southbound {

using Message = google::protobuf::Message;

struct Status {
  // The values are gRPC's.
  enum Code {
    kOk = 0,
    kInvalidArgument = 3,
    kNotFound = 5,
    kAlreadyExists = 6,
    kPermissionDenied = 7,
    kResourceExhausted = 8,
    kFailedPrecondition = 9,
    kAborted = 10,
    kUnimplemented = 12,
    kUnavailable = 14,
  };
  int code = kOk;
  std::string message;

  bool ok() const { return code == kOk; }
};

// The server's end of one RPC. Its methods are for the loop's thread, and so are its callbacks,
// which never run from within a method. Once the call is finished or the client has gone, the
// methods do nothing and no callback follows.
class Call {
 public:
  virtual ~Call() = default;

  // Queues without limit: hold back while unsent() is high.
  virtual void Write(const Message& message) = 0;
  // The same, for a message that is serialised already.
  virtual void WriteEncoded(std::string_view message) = 0;
  // The memory held by messages that the transport has not taken.
  virtual size_t unsent() const = 0;
  // Runs `callback` once, when unsent() is at most `bytes`. It replaces an earlier one.
  virtual void WhenDrained(size_t bytes, std::function<void()> callback) = 0;
  // Runs `callback` if the client cancels, disconnects or ends its stream of requests.
  virtual void WhenClientLeaves(std::function<void()> callback) = 0;

  // For a handler that has not done with its request: it is called with the same one in the next
  // turn, before anything else of this server's.
  virtual void RepeatRequest() = 0;

  // Ends the call after what was written.
  virtual void Finish(const Status& status) = 0;
  // Ends it without waiting for a client that may not be reading.
  virtual void Abort(const Status& status) = 0;
};

using CallPtr = std::shared_ptr<Call>;

// Called for each request of a call. The request is valid until it returns.
using Handler = std::function<void(const CallPtr&, const Message&)>;

// Answers a unary call.
inline void Reply(Call& call, const Message& response) {
  call.Write(response);
  call.Finish({});
}

}  // namespace pcc::southbound
