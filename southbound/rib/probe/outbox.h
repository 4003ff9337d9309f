// Packets that wait to be sent together, since a system call costs more than a probe does.
#pragma once

#include <absl/functional/function_ref.h>

#include <vector>

#include "southbound/rib/probe/socket.h"

namespace pcc::rib::probe {

class Outbox {
 public:
  // Exchanges `packet` for a spare buffer. `to` is a socket address, and `tag` is for Flush().
  void Add(pcep::Bytes& packet, pcep::ByteView to, uint32_t tag);
  // Calls `refused` with the tag and the error number of each packet that the kernel does not take.
  void Flush(const Socket& socket, absl::FunctionRef<void(uint32_t, int)> refused);

 private:
  struct Packet {
    pcep::Bytes bytes;
    // Room for a sockaddr_ll with the longest link-layer address.
    alignas(sockaddr_in6) std::array<uint8_t, 44> to{};
    socklen_t to_size = 0;
    uint32_t tag = 0;
    iovec part{};
  };

  // The first `count_` are waiting. The rest keep their buffers for later.
  std::vector<Packet> packets_;
  size_t count_ = 0;
  std::vector<mmsghdr> messages_;
};

}  // namespace pcc::rib::probe
