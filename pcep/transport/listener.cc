#include "pcep/transport/listener.h"

#include <event2/event.h>
#include <event2/listener.h>
#include <unistd.h>

#include <utility>

#include "pcep/transport/sockets.h"

namespace pcep {

Listener::Listener(const SocketAddress& local, Accepted accepted)
    : local_(local), accepted_(std::move(accepted)) {}

Listener::~Listener() {
  if (resume_ != nullptr) event_free(resume_);
  if (listener_ != nullptr) evconnlistener_free(listener_);
}

std::expected<std::unique_ptr<Listener>, std::string> Listener::Listen(event_base* loop,
                                                                       const ListenOptions& options,
                                                                       Accepted accepted) {
  const auto socket = sockets::Listen(options);
  if (!socket) return std::unexpected(socket.error());
  std::unique_ptr<Listener> self(new Listener(sockets::LocalAddress(*socket), std::move(accepted)));
  const auto on_accept = [](evconnlistener* listener, int fd, sockaddr*, int, void* argument) {
    const Accepted callback = static_cast<Listener*>(argument)->accepted_;  // it may destroy us
    callback(Connection::Adopt(evconnlistener_get_base(listener), fd));
  };
  self->listener_ = evconnlistener_new(loop, on_accept, self.get(),
                                       LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, *socket);
  if (self->listener_ == nullptr) {
    close(*socket);
    return std::unexpected("cannot listen on " + options.local.ToString() + ": out of memory");
  }
  self->resume_ = evtimer_new(
      loop,
      [](int, short, void* paused) { evconnlistener_enable(static_cast<evconnlistener*>(paused)); },
      self->listener_);
  evconnlistener_set_error_cb(self->listener_, [](evconnlistener* listener, void* argument) {
    constexpr timeval kPause{.tv_sec = 0, .tv_usec = 100'000};
    evconnlistener_disable(listener);
    evtimer_add(static_cast<Listener*>(argument)->resume_, &kPause);
  });
  return self;
}

}  // namespace pcep
