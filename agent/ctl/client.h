// Calls the Admin service. gRPC's headers stay behind this one.
#pragma once

#include <expected>
#include <functional>
#include <string>

#include "southbound/runtime/channel_options.h"

namespace google::protobuf {
class Message;
}

namespace pcc::ctl {

enum ExitStatus { kSuccess = 0, kFailed = 1, kUsage = 2, kUnreachable = 3 };

struct Error {
  ExitStatus status = kFailed;
  // One line, safe for a terminal; empty if the output has said it all.
  std::string message;
};

using Result = std::expected<void, Error>;

struct ClientOptions : runtime::ChannelOptions {
  // For the whole call; 0 is no limit.
  double timeout_seconds = 0;
};

class Client {
 public:
  using Message = google::protobuf::Message;

  explicit Client(ClientOptions options) : options_(std::move(options)) {}

  // `method` is a method of Admin, such as "GetStatus". Each answer is parsed into `response`, and
  // then `each` is called, which returns whether to go on.
  Result Stream(const std::string& method, const Message& request, Message& response,
                const std::function<bool()>& each) const;
  Result Call(const std::string& method, const Message& request, Message& response) const {
    return Stream(method, request, response, [] { return true; });
  }

 private:
  ClientOptions options_;
};

}  // namespace pcc::ctl
