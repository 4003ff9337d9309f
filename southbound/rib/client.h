// Carries a Session over gRPC, on one thread: an operation is read, applied and answered without a
// hand-off. Other threads reach the RIB through Post().
#pragma once

#include <chrono>
#include <expected>
#include <functional>
#include <memory>
#include <string>

#include "southbound/rib/session.h"

namespace pcc::rib {

struct ClientOptions {
  // "unix:PATH" or "HOST:PORT".
  std::string target;
  // TLS is used if ca_file is set. The files are read again for each connection.
  std::string ca_file;
  std::string certificate_file;
  std::string key_file;
  std::string server_name;
};

class Client {
 public:
  using Task = std::move_only_function<void()>;

  static std::expected<std::unique_ptr<Client>, std::string> Make(ClientOptions options,
                                                                  Session& session);
  virtual ~Client() = default;

  // Connects, and connects again, until Stop(). `on_synchronized` is told when the agent has been
  // given a whole snapshot, and when that stream ends.
  virtual void Run(std::function<void(bool)> on_synchronized) = 0;

  // From any thread.
  virtual void Post(Task task) = 0;
  // From tasks, or before Run().
  virtual void After(std::chrono::milliseconds delay, Task task) = 0;
  virtual void Stop() = 0;
};

}  // namespace pcc::rib
