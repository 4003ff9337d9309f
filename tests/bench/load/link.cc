#include "tests/bench/load/link.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <utility>

namespace bench {
namespace {

int Checked(int result, const char* action) {
  if (result < 0) Fail("cannot {}: {}", action, std::strerror(errno));
  return result;
}

void CheckTls(int result, const char* action) {
  if (result <= 0) Fail("cannot {}: {}", action, ERR_error_string(ERR_get_error(), nullptr));
}

void TurnOn(int socket, int option) {
  const int on = 1;
  setsockopt(socket, IPPROTO_TCP, option, &on, sizeof on);
}

void SetTimeout(int socket, int option, int seconds) {
  const timeval limit{.tv_sec = seconds};
  Checked(setsockopt(socket, SOL_SOCKET, option, &limit, sizeof limit), "set a timeout");
}

sockaddr_in Loopback(uint8_t host, uint16_t port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(0x7F000000 | host)}};
}

int NewSocket() { return Checked(socket(AF_INET, SOCK_STREAM, 0), "open a socket"); }

}  // namespace

Link::Link(int socket) : socket_(socket) {
  TurnOn(socket_, TCP_NODELAY);
  SetTimeout(socket_, SO_RCVTIMEO, 1);
  SetTimeout(socket_, SO_SNDTIMEO, 30);
}

Link::~Link() {
  SSL_free(tls_);
  close(socket_);
}

std::unique_ptr<Link> Link::Dial(uint16_t port) {
  const int socket = NewSocket();
  const sockaddr_in address = Loopback(1, port);
  Checked(connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address), "connect");
  return std::make_unique<Link>(socket);
}

void Link::AcceptTls(const std::string& folder) {
  SSL_CTX* context = SSL_CTX_new(TLS_server_method());
  CheckTls(SSL_CTX_use_certificate_chain_file(context, (folder + "/pce.pem").c_str()),
           "load the certificate");
  CheckTls(SSL_CTX_use_PrivateKey_file(context, (folder + "/pce.key").c_str(), SSL_FILETYPE_PEM),
           "load the key");
  CheckTls(SSL_CTX_load_verify_file(context, (folder + "/pcc.pem").c_str()), "load the authority");
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  tls_ = SSL_new(context);
  SSL_CTX_free(context);
  SSL_set_fd(tls_, socket_);
  SetTimeout(socket_, SO_RCVTIMEO, 30);
  CheckTls(SSL_accept(tls_), "shake hands");
  SetTimeout(socket_, SO_RCVTIMEO, 1);
}

void Link::Send(pcep::ByteView bytes) {
  while (!bytes.empty()) {
    const int size = static_cast<int>(bytes.size());
    const ssize_t sent =
        tls_ != nullptr ? SSL_write(tls_, bytes.data(), size) : write(socket_, bytes.data(), size);
    if (sent <= 0) Fail("cannot send: {}", std::strerror(errno));
    bytes = bytes.subspan(sent);
  }
}

bool Link::Receive() {
  std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  uint8_t* room = buffer_.data() + end_;
  const int size = static_cast<int>(buffer_.size() - end_);
  errno = 0;
  const ssize_t count = tls_ != nullptr ? SSL_read(tls_, room, size) : read(socket_, room, size);
  if (count <= 0) return errno == EAGAIN || errno == EINTR;
  end_ += count;
  // A peer that leaves Nagle's algorithm on is not made to wait for our delayed ACK.
  TurnOn(socket_, TCP_QUICKACK);
  return true;
}

bool Link::AwaitReadable(std::chrono::microseconds limit) const {
  pollfd source{.fd = socket_, .events = POLLIN};
  const timespec time{limit.count() / 1'000'000, limit.count() % 1'000'000 * 1000};
  return ppoll(&source, 1, &time, nullptr) > 0;
}

Listener::Listener(uint8_t host) : socket_(NewSocket()) {
  sockaddr_in address = Loopback(host, 0);
  socklen_t size = sizeof address;
  Checked(bind(socket_, reinterpret_cast<sockaddr*>(&address), size), "bind");
  Checked(listen(socket_, 4), "listen");
  Checked(getsockname(socket_, reinterpret_cast<sockaddr*>(&address), &size), "find the port");
  port_ = ntohs(address.sin_port);
  // The agent dials only when the RIB has loaded its file.
  SetTimeout(socket_, SO_RCVTIMEO, 150);
}

Listener::~Listener() { close(socket_); }

std::unique_ptr<Link> Listener::Accept() const {
  return std::make_unique<Link>(Checked(accept(socket_, nullptr, nullptr), "accept a connection"));
}

}  // namespace bench
