// Non-blocking sockets that say when, and with what TTL, each packet arrived.
#pragma once

#include <absl/functional/function_ref.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <expected>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "southbound/rib/policy/probe_settings.h"
#include "southbound/rib/probe/stamp.h"

namespace pcc::rib::probe {

WallTime WallNow();

struct Datagram {
  // Within the Inbox, until that is used again.
  pcep::ByteView payload;
  WallTime at{};
  // The rest is only from a UDP socket. An IPv4 packet has IPv4 addresses on either kind.
  Address source;
  uint16_t source_port = 0;
  Address destination;
  uint8_t ttl = 0;
  sockaddr_in6 reply_to{};
  bool truncated = false;
};

// Room for the packets that one system call reads.
class Inbox {
 public:
  static constexpr int kPackets = 64;

  explicit Inbox(size_t longest_packet);
  Inbox(const Inbox&) = delete;
  Inbox& operator=(const Inbox&) = delete;

 private:
  friend class Socket;

  struct Slot {
    iovec part{};
    sockaddr_in6 sender{};
    alignas(cmsghdr) std::array<uint8_t, 256> ancillary{};
  };

  // Makes the message ready for the kernel to fill.
  void Prepare(int index);

  // Not filled in advance, so that only the pages in use take memory.
  std::unique_ptr<uint8_t[]> bytes_;
  std::array<Slot, kPackets> slots_{};
  std::array<mmsghdr, kPackets> messages_{};
};

class Socket {
 public:
  Socket() = default;
  Socket(Socket&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Socket& operator=(Socket&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Socket();

  // Each fails with an error number. A socket on "::" takes both families.
  static std::expected<Socket, int> Open(int family, int type, int protocol);
  static std::expected<Socket, int> OpenUdp(const ListenAddress& listen);

  int fd() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }
  void Set(int level, int option, int value) const;

  // Visits the packets that are waiting, up to an inbox of them, and returns how many. With
  // MSG_ERRQUEUE they are packets that were sent, each with the time at which it was.
  int Receive(Inbox& inbox, absl::FunctionRef<void(const Datagram&)> visit, int flags = 0) const;
  // Sends from the address that `request` was sent to.
  bool Answer(const Datagram& request, pcep::ByteView payload) const;
  // How many packets the kernel has dropped on their way to this socket.
  uint32_t Drops() const;

 private:
  int fd_ = -1;
};

// Fills in an IPv4 or IPv6 address, and returns its length.
socklen_t ToSockaddr(const Address& address, uint16_t port, sockaddr_in6& out);

}  // namespace pcc::rib::probe
