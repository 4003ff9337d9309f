#pragma once

#include <expected>
#include <string>

#include "pcep/transport/socket_options.h"

// The system calls behind Connection and Listener. Sockets are non-blocking; failures are in words.
namespace pcep::sockets {

// A socket whose connect() is under way.
std::expected<int, std::string> Dial(const ConnectOptions& options);
std::expected<int, std::string> Listen(const ListenOptions& options);

void SetNoDelay(int socket);
int PendingError(int socket);
SocketAddress LocalAddress(int socket);
SocketAddress RemoteAddress(int socket);

std::string ErrorText(int error);

}  // namespace pcep::sockets
