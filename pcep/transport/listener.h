#pragma once

#include <expected>
#include <functional>
#include <memory>
#include <string>

#include "pcep/transport/connection.h"

struct evconnlistener;
struct event;

namespace pcep {

// Accepts connections, as a PCE does.
class Listener {
 public:
  // Keep the connection and call SetCallbacks; its `connected` then gives the addresses.
  using Accepted = std::function<void(std::unique_ptr<Connection>)>;

  static std::expected<std::unique_ptr<Listener>, std::string> Listen(event_base* loop,
                                                                      const ListenOptions& options,
                                                                      Accepted accepted);
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener();

  const SocketAddress& local() const { return local_; }

 private:
  Listener(const SocketAddress& local, Accepted accepted);

  SocketAddress local_;
  Accepted accepted_;
  evconnlistener* listener_ = nullptr;
  // Ends the pause that follows a failure to accept, such as for lack of descriptors.
  event* resume_ = nullptr;
};

}  // namespace pcep
