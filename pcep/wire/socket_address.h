#pragma once

#include <cstdint>
#include <string>

#include "pcep/wire/address.h"

namespace pcep {

// One end of a TCP connection.
struct SocketAddress {
  Address address;
  uint16_t port = 0;

  // "192.0.2.1:4189", "[2001:db8::1]:4189"
  std::string ToString() const {
    const std::string host = address.ToString();
    return (address.is_ipv6() ? '[' + host + ']' : host) + ':' + std::to_string(port);
  }
  friend auto operator<=>(const SocketAddress&, const SocketAddress&) = default;
};

}  // namespace pcep
