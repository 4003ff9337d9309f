#pragma once

#include <cstdint>
#include <string>

#include "pcep/wire/address.h"

namespace pcep {

// One end of a TCP connection.
struct SocketAddress {
  Address address;
  uint16_t port = 0;

  std::string ToString() const;  // "192.0.2.1:4189", "[2001:db8::1]:4189"
  bool operator==(const SocketAddress&) const = default;
};

}  // namespace pcep
