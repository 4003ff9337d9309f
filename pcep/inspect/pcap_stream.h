#pragma once

#include <array>
#include <chrono>
#include <cstdint>

#include "pcep/wire/bytes.h"
#include "pcep/wire/socket_address.h"

namespace pcep {

// Makes the bytes of a pcap file in memory, with made-up IP and TCP headers.
class PcapStream {
 public:
  enum Side : uint8_t { kLocal, kRemote };

  using Time = std::chrono::system_clock::time_point;

  PcapStream();

  // Records a TCP handshake; later data belongs to this connection.
  void StartConnection(const SocketAddress& local, const SocketAddress& remote, Time time);
  void AddData(Side from, ByteView bytes, Time time);
  // What was recorded since the last call; at first, the file header.
  Bytes Take();

 private:
  void AddPacket(Side from, uint16_t flags, ByteView payload, Time time);

  Bytes pending_;
  std::array<SocketAddress, 2> ends_;
  // They run on across connections, so that a second one on the same ports is told from the first.
  std::array<uint32_t, 2> sequences_{};
};

}  // namespace pcep
