#pragma once

#include <functional>

#include "southbound/runtime/loop.h"

namespace pcc::runtime {

// Owns a listening socket and accepts from it, one connection a turn. While the process is out of
// descriptors it pauses, and then tries again.
class Acceptor {
 public:
  // `accepted` is given a non-blocking socket, and owns it.
  Acceptor(event_base* loop, int listener, std::function<void(int)> accepted);
  Acceptor(const Acceptor&) = delete;
  Acceptor& operator=(const Acceptor&) = delete;
  ~Acceptor();

 private:
  void Accept();

  int listener_;
  std::function<void(int)> accepted_;
  Event readable_;
  Event pause_;
};

}  // namespace pcc::runtime
