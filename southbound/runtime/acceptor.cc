#include "southbound/runtime/acceptor.h"

#include <event2/event.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

namespace pcc::runtime {

Acceptor::Acceptor(event_base* loop, int listener, std::function<void(int)> accepted)
    : listener_(listener),
      accepted_(std::move(accepted)),
      readable_(loop, listener, EV_READ | EV_PERSIST, [this] { Accept(); }),
      pause_(loop, [this] { readable_.Add(); }) {
  readable_.Add();
}

Acceptor::~Acceptor() {
  readable_.Cancel();
  close(listener_);
}

void Acceptor::Accept() {
  const int socket = accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK);
  if (socket >= 0) return accepted_(socket);
  if (errno == EAGAIN || errno == EINTR || errno == ECONNABORTED) return;
  // The listener stays readable, so without a pause the loop would spin.
  readable_.Cancel();
  pause_.After(std::chrono::milliseconds(100));
}

}  // namespace pcc::runtime
