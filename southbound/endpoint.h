#pragma once

#include <sys/types.h>

#include <cstdint>
#include <expected>
#include <string>

namespace pcc::southbound {

inline constexpr const char* kDefaultEndpoint = "unix:/run/pcc-agent/api.sock";

// Where a server listens: a Unix socket if `path` is set, otherwise a TCP port.
struct Endpoint {
  std::string path;
  // An IPv4 or IPv6 address.
  std::string host;
  uint16_t port = 0;

  // "unix:PATH" or "HOST:PORT", where HOST is an address ("[::1]") or "localhost".
  static std::expected<Endpoint, std::string> Parse(const std::string& text);

  bool is_unix() const { return !path.empty(); }
  bool is_loopback() const;
  std::string ToString() const;
  bool operator==(const Endpoint&) const = default;
};

// A non-blocking socket that listens on a TCP endpoint.
std::expected<int, std::string> ListenOnTcp(const Endpoint& endpoint);

// The same on a Unix socket, whose file gets `mode`. It creates the folder, and replaces a socket
// that nobody listens on.
std::expected<int, std::string> ListenOnUnix(const std::string& path, mode_t mode);

}  // namespace pcc::southbound
