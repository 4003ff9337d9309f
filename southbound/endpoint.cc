#include "southbound/endpoint.h"

#include <arpa/inet.h>
#include <event2/util.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <filesystem>
#include <system_error>

namespace pcc::southbound {
namespace {

std::unexpected<std::string> SystemError(int error) {
  return std::unexpected(std::generic_category().message(error));
}

sockaddr_un UnixAddress(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  return address;
}

std::expected<int, std::string> Listening(int listener, bool bound) {
  if (bound && listen(listener, SOMAXCONN) == 0) return listener;
  const int error = errno;
  close(listener);
  return SystemError(error);
}

std::expected<void, std::string> MakeWayForSocket(const std::string& path) {
  const std::filesystem::path folder = std::filesystem::path(path).parent_path();
  std::error_code error;
  // Whoever can write to the folder can put another socket in its place.
  const mode_t mask = umask(022);
  if (!folder.empty()) std::filesystem::create_directories(folder, error);
  umask(mask);
  if (error) return std::unexpected("cannot create " + folder.string() + ": " + error.message());
  if (access(folder.empty() ? "." : folder.c_str(), W_OK | X_OK) != 0) return SystemError(errno);

  struct stat file{};
  if (lstat(path.c_str(), &file) != 0) return {};
  if (!S_ISSOCK(file.st_mode)) return std::unexpected("the file exists and is not a socket");

  sockaddr_un address = UnixAddress(path);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (probe < 0) return SystemError(errno);
  const int result =
      connect(probe, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0 ? 0 : errno;
  close(probe);
  if (result == 0 || result == EAGAIN) {
    return std::unexpected("another process is listening there; is an agent already running?");
  }
  if (result != ECONNREFUSED) return SystemError(result);
  if (unlink(path.c_str()) != 0) return SystemError(errno);
  return {};
}

}  // namespace

std::expected<Endpoint, std::string> Endpoint::Parse(const std::string& text) {
  Endpoint endpoint;
  if (text.find('\0') != std::string::npos) return std::unexpected("it holds a NUL character");
  if (text.starts_with("unix:")) {
    endpoint.path = text.substr(text.starts_with("unix:///") ? 7 : 5);
    if (endpoint.path.empty() || endpoint.path.size() >= sizeof(sockaddr_un::sun_path)) {
      return std::unexpected("a socket's path must have 1 to 107 bytes");
    }
    return endpoint;
  }

  const size_t colon = text.rfind(':');
  if (colon == std::string::npos) return std::unexpected("expected unix:PATH or HOST:PORT");
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data() + colon + 1, end, endpoint.port);
  if (error != std::errc() || stop != end || endpoint.port == 0) {
    return std::unexpected("expected a port from 1 to 65535");
  }
  std::string host = text.substr(0, colon);
  if (host == "localhost") host = "127.0.0.1";
  const bool ipv6 = host.starts_with('[') && host.ends_with(']');
  if (ipv6) host = host.substr(1, host.size() - 2);
  const int family = ipv6 ? AF_INET6 : AF_INET;
  in6_addr bytes{};
  char canonical[INET6_ADDRSTRLEN];
  if (inet_pton(family, host.c_str(), &bytes) != 1) {
    return std::unexpected("the host must be an IPv4 address, an [IPv6] address or localhost");
  }
  endpoint.host = inet_ntop(family, &bytes, canonical, sizeof canonical);
  return endpoint;
}

bool Endpoint::is_loopback() const { return host.starts_with("127.") || host == "::1"; }

std::string Endpoint::ToString() const {
  if (is_unix()) return "unix:" + path;
  return (host.contains(':') ? "[" + host + "]" : host) + ":" + std::to_string(port);
}

std::expected<int, std::string> ListenOnTcp(const Endpoint& endpoint) {
  sockaddr_storage storage{};
  auto* const address = reinterpret_cast<sockaddr*>(&storage);
  int size = sizeof storage;
  if (evutil_parse_sockaddr_port(endpoint.ToString().c_str(), address, &size) != 0) {
    return SystemError(EINVAL);
  }
  const int listener = socket(storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (listener < 0) return SystemError(errno);
  evutil_make_listen_socket_reuseable(listener);
  // "[::]" takes IPv4 too, whatever the system's default.
  const int off = 0;
  setsockopt(listener, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
  return Listening(listener, bind(listener, address, size) == 0);
}

std::expected<int, std::string> ListenOnUnix(const std::string& path, mode_t mode) {
  if (const auto way = MakeWayForSocket(path); !way) return std::unexpected(way.error());
  sockaddr_un address = UnixAddress(path);
  const int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (listener < 0) return SystemError(errno);
  // The socket is born with its mode; a later chmod would leave a window.
  const mode_t mask = umask(~mode & 0777);
  const bool bound = bind(listener, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
  umask(mask);
  return Listening(listener, bound);
}

}  // namespace pcc::southbound
