#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pcep/wire/socket_address.h"

namespace pcep {

struct ConnectOptions {
  SocketAddress remote;
  std::optional<Address> source_address;
  uint16_t source_port = 0;  // 0: any
  std::string md5_key;       // TCP-MD5 (RFC 2385), up to 80 bytes; empty: none
  std::chrono::milliseconds timeout = std::chrono::seconds(60);  // RFC 5440 Appendix A
};

struct ListenOptions {
  // The kernel keeps one TCP-MD5 key for each range of peer addresses.
  struct Md5Key {
    Address peer;
    uint8_t prefix_length = 0;  // 0: every peer of that family
    std::string key;
  };

  SocketAddress local;  // port 0: any, see Listener::local()
  std::vector<Md5Key> md5_keys;
};

}  // namespace pcep
