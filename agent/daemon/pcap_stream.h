#pragma once

#include <array>
#include <cstdint>

#include "pcep/transport/socket_address.h"
#include "pcep/wire/bytes.h"

namespace pcc::daemon {

// Makes the bytes of a pcap file in memory, with made-up IP and TCP headers that have no checksums.
class PcapStream {
 public:
  enum Side : uint8_t { kLocal, kRemote };

  PcapStream();

  // Records a TCP handshake; later data belongs to this connection.
  void StartConnection(const pcep::SocketAddress& local, const pcep::SocketAddress& remote);
  void AddData(Side from, pcep::ByteView bytes);
  // What was recorded since the last call; at first, the file header.
  pcep::Bytes Take();

 private:
  void AddPacket(Side from, uint16_t flags, pcep::ByteView payload);

  pcep::Bytes pending_;
  std::array<pcep::SocketAddress, 2> ends_;
  // They run on across connections, so that a second one on the same ports is told from the first.
  std::array<uint32_t, 2> sequences_{};
};

}  // namespace pcc::daemon
