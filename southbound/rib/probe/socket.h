// Non-blocking sockets that say when, and with what TTL, each packet arrived.
#pragma once

#include <netinet/in.h>

#include <expected>
#include <optional>
#include <string>
#include <utility>

#include "southbound/rib/policy/probe_settings.h"
#include "southbound/rib/probe/stamp.h"

namespace pcc::rib::probe {

WallTime WallNow();

struct Datagram {
  // Within the buffer that Receive() was given.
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

  // Nothing if none is waiting. With MSG_ERRQUEUE, a sent packet and when it was sent.
  std::optional<Datagram> Receive(std::span<uint8_t> buffer, int flags = 0) const;
  // From the address that `request` was sent to.
  bool Answer(const Datagram& request, pcep::ByteView payload) const;
  // How many packets the kernel has dropped on their way to this socket.
  uint32_t Drops() const;

 private:
  int fd_ = -1;
};

// Fills in an IPv4 or IPv6 address, and returns its length.
socklen_t ToSockaddr(const Address& address, uint16_t port, sockaddr_in6& out);

}  // namespace pcc::rib::probe
