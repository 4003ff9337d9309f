#include "pcep/transport/sockets.h"

#include <fmt/format.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace pcep {

namespace sockets {
namespace {

using Outcome = std::expected<void, std::string>;

union KernelAddress {
  sockaddr_storage storage;
  sockaddr any;
  sockaddr_in v4;
  sockaddr_in6 v6;
};

int FamilyOf(const Address& address) { return address.is_ipv6() ? AF_INET6 : AF_INET; }

KernelAddress ToKernel(int family, const SocketAddress& from) {
  KernelAddress to{};
  to.any.sa_family = family;
  const auto bytes = from.address.bytes();
  if (family == AF_INET6) {
    to.v6.sin6_port = htons(from.port);
    std::ranges::copy(bytes, to.v6.sin6_addr.s6_addr);
  } else {
    to.v4.sin_port = htons(from.port);
    std::ranges::copy(bytes, reinterpret_cast<uint8_t*>(&to.v4.sin_addr));
  }
  return to;
}

SocketAddress QueryAddress(int socket, decltype(&getsockname) query) {
  KernelAddress from{};
  socklen_t size = sizeof from;
  if (query(socket, &from.any, &size) != 0) return {};
  if (from.any.sa_family == AF_INET6) {
    return {Address::FromBytes(from.v6.sin6_addr.s6_addr), ntohs(from.v6.sin6_port)};
  }
  return {Address::FromIpv4(ntohl(from.v4.sin_addr.s_addr)), ntohs(from.v4.sin_port)};
}

void Enable(int socket, int level, int option) {
  const int on = 1;
  setsockopt(socket, level, option, &on, sizeof on);
}

std::unexpected<std::string> SystemFailure(std::string_view verb, const SocketAddress& address) {
  const int error = errno;
  return std::unexpected(fmt::format(
      "cannot {} {}: {}", verb, address.port == 0 ? address.address.ToString() : address.ToString(),
      ErrorText(error)));
}

Outcome SetMd5Key(int socket, const ListenOptions::Md5Key& key) {
  tcp_md5sig option{};
  if (key.key.size() > sizeof option.tcpm_key) {
    return std::unexpected(fmt::format("the TCP-MD5 key has {} bytes, and the limit is {}",
                                       key.key.size(), sizeof option.tcpm_key));
  }
  option.tcpm_addr = ToKernel(FamilyOf(key.peer), {key.peer}).storage;
  option.tcpm_flags = TCP_MD5SIG_FLAG_PREFIX;
  option.tcpm_prefixlen = key.prefix_length;
  option.tcpm_keylen = key.key.size();
  std::ranges::copy(key.key, option.tcpm_key);
  if (setsockopt(socket, IPPROTO_TCP, TCP_MD5SIG_EXT, &option, sizeof option) == 0) return {};
  if (errno == ENOPROTOOPT) return std::unexpected("this kernel does not support TCP-MD5");
  return SystemFailure("set the TCP-MD5 key for", {key.peer});
}

Outcome StartConnect(int socket, const ConnectOptions& options) {
  const Address& peer = options.remote.address;
  const int family = FamilyOf(peer);
  SetNoDelay(socket);
  if (!options.md5_key.empty()) {
    const uint8_t whole = peer.is_ipv6() ? 128 : 32;
    if (Outcome set = SetMd5Key(socket, {peer, whole, options.md5_key}); !set) return set;
  }
  if (options.source_address && FamilyOf(*options.source_address) != family) {
    return std::unexpected(fmt::format("source address {} is not of the same family as {}",
                                       options.source_address->ToString(), peer.ToString()));
  }
  if (options.source_address || options.source_port != 0) {
    const Address wildcard = Address::Zero(peer.family());
    const SocketAddress source{options.source_address.value_or(wildcard), options.source_port};
    // A fixed port is shared by the connections to all PCEs.
    if (source.port != 0) Enable(socket, SOL_SOCKET, SO_REUSEADDR);
    const KernelAddress local = ToKernel(family, source);
    if (bind(socket, &local.any, sizeof local) != 0) {
      return SystemFailure("bind source address", source);
    }
  }
  const KernelAddress remote = ToKernel(family, options.remote);
  if (connect(socket, &remote.any, sizeof remote) == 0 || errno == EINPROGRESS) return {};
  return SystemFailure("connect to", options.remote);
}

Outcome StartListen(int socket, const ListenOptions& options) {
  const int family = FamilyOf(options.local.address);
  Enable(socket, SOL_SOCKET, SO_REUSEADDR);
  // IPv4 peers would otherwise come in under mapped addresses, past the MD5 keys for IPv6.
  if (family == AF_INET6) Enable(socket, IPPROTO_IPV6, IPV6_V6ONLY);
  for (const ListenOptions::Md5Key& key : options.md5_keys) {
    if (Outcome set = SetMd5Key(socket, key); !set) return set;
  }
  const KernelAddress local = ToKernel(family, options.local);
  if (bind(socket, &local.any, sizeof local) == 0 && listen(socket, SOMAXCONN) == 0) return {};
  return SystemFailure("listen on", options.local);
}

template <typename Options>
std::expected<int, std::string> OpenSocket(const SocketAddress& address, const Options& options,
                                           Outcome (*start)(int, const Options&)) {
  const int fd = socket(FamilyOf(address.address), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return SystemFailure("open a socket for", address);
  Outcome started = start(fd, options);
  if (started) return fd;
  close(fd);
  return std::unexpected(std::move(started).error());
}

}  // namespace

std::expected<int, std::string> Dial(const ConnectOptions& options) {
  return OpenSocket(options.remote, options, StartConnect);
}

std::expected<int, std::string> Listen(const ListenOptions& options) {
  return OpenSocket(options.local, options, StartListen);
}

void SetNoDelay(int socket) { Enable(socket, IPPROTO_TCP, TCP_NODELAY); }

int PendingError(int socket) {
  int error = 0;
  socklen_t size = sizeof error;
  return getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

SocketAddress LocalAddress(int socket) { return QueryAddress(socket, getsockname); }
SocketAddress RemoteAddress(int socket) { return QueryAddress(socket, getpeername); }

std::string ErrorText(int error) { return std::generic_category().message(error); }

}  // namespace sockets
}  // namespace pcep
