#include "southbound/relay.h"

#include <event2/event.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <utility>

namespace pcc::southbound {
namespace {

using ReadBuffer = std::array<uint8_t, 64 << 10>;

// A silent client is probed by the kernel, which answers even for a process that is busy.
constexpr int kQuietSeconds = 3;
constexpr int kProbes = 5;

// On a Unix socket the options of TCP fail, and are not needed.
void SetSocketOption(int socket, int level, int option, int value) {
  setsockopt(socket, level, option, &value, sizeof value);
}

}  // namespace

Relay::Side::Side(event_base* loop, int descriptor, std::function<void()> on_readable,
                  std::function<void()> on_writable)
    : socket(descriptor),
      readable(loop, descriptor, EV_READ | EV_PERSIST, std::move(on_readable)),
      writable(loop, descriptor, EV_WRITE, std::move(on_writable)) {
  readable.Add();
}

Relay::Side::~Side() {
  readable.Cancel();
  writable.Cancel();
  close(socket);
}

Relay::Relay(event_base* loop, int client, const ServerOptions& options,
             std::function<void(Relay&, int)> hand_over)
    : loop_(loop),
      options_(options),
      hand_over_(std::move(hand_over)),
      client_(
          loop, client, [this] { ReadClient(); }, [this] { Resume(client_); }),
      meter_(options.max_message_bytes),
      expiry_(loop, [this] { ended_ = true; }) {
  if (options.tls) tls_.emplace(options.tls);
  expiry_.After(options.max_idle / 6);
  SetSocketOption(client, IPPROTO_TCP, TCP_NODELAY, 1);
  SetSocketOption(client, SOL_SOCKET, SO_KEEPALIVE, 1);
  SetSocketOption(client, IPPROTO_TCP, TCP_KEEPIDLE, kQuietSeconds);
  SetSocketOption(client, IPPROTO_TCP, TCP_KEEPINTVL, 1);
  SetSocketOption(client, IPPROTO_TCP, TCP_KEEPCNT, kProbes);
}

// Not for every client: this also ends a connection whose window stays shut, as under a pager.
void Relay::DemandAcknowledgements() const {
  SetSocketOption(client_.socket, IPPROTO_TCP, TCP_USER_TIMEOUT, (kQuietSeconds + kProbes) * 1000);
}

void Relay::Flush() {
  while (server_ && client_.unsent.empty() && ReadServer()) {
  }
}

void Relay::ReadClient() {
  ReadBuffer room;
  const std::span<uint8_t> bytes = Receive(client_, room);
  if (bytes.empty()) return;
  tls_ ? Decrypt(bytes, room) : PassToServer(bytes);
}

void Relay::Decrypt(std::span<const uint8_t> ciphertext, std::span<uint8_t> room) {
  tls_->PutCiphertext(ciphertext);
  if (!tls_->established()) {
    if (const auto handshake = tls_->Handshake(); !handshake) CutOff(handshake.error());
  }
  while (tls_->established() && !ended_) {
    const auto size = tls_->Read(room);
    if (!size) ended_ = true;
    if (size.value_or(0) == 0) break;
    PassToServer(room.first(*size));
  }
  SendCiphertext();
  // TLS answers some records by itself, whether or not the client reads.
  if (client_.unsent.size() > 4 * room.size()) CutOff("it does not read");
}

void Relay::PassToServer(std::span<uint8_t> bytes) {
  const bool was_greeted = meter_.greeted();
  if (!meter_.FromClient(bytes)) return CutOff("its headers are longer than 64 KiB");
  if (!was_greeted && meter_.greeted()) expiry_.After(options_.max_idle);
  TrackIdleness();
  if (!server_) {
    std::array<int, 2> pair{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, pair.data()) != 0) {
      return CutOff("the agent is out of file descriptors");
    }
    server_.emplace(loop_, pair[0], [this] { ReadServer(); }, [this] { Resume(*server_); });
    hand_over_(*this, pair[1]);
  }
  Send(*server_, bytes);
}

bool Relay::ReadServer() {
  ReadBuffer room;
  const std::span<uint8_t> bytes = Receive(*server_, room);
  if (bytes.empty()) return false;
  meter_.FromServer(bytes);
  TrackIdleness();
  if (!tls_) {
    Send(client_, bytes);
  } else if (tls_->Write(bytes)) {
    SendCiphertext();
  } else {
    ended_ = true;
  }
  return true;
}

void Relay::SendCiphertext() {
  Send(client_, tls_->ciphertext());
  tls_->ClearCiphertext();
}

std::span<uint8_t> Relay::Receive(const Side& from, std::span<uint8_t> room) {
  if (ended_) return {};
  const ssize_t size = recv(from.socket, room.data(), room.size(), 0);
  if (size > 0) return room.first(size);
  ended_ = size == 0 || (errno != EAGAIN && errno != EINTR);
  return {};
}

void Relay::Send(Side& to, std::span<const uint8_t> bytes) {
  if (to.unsent.empty() && !bytes.empty()) {
    const ssize_t sent = send(to.socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR) {
      // When gRPC has hung up, its last words are still to be read.
      ended_ = ended_ || &to == &client_;
      return;
    }
    if (sent > 0) bytes = bytes.subspan(sent);
  }
  if (bytes.empty()) return;
  to.unsent.insert(to.unsent.end(), bytes.begin(), bytes.end());
  to.writable.Add();
  if (server_) (&to == &client_ ? *server_ : client_).readable.Cancel();
}

void Relay::Resume(Side& to) {
  Send(to, std::exchange(to.unsent, {}));
  if (to.unsent.empty() && server_) (&to == &client_ ? *server_ : client_).readable.Add();
}

void Relay::TrackIdleness() {
  const bool idle = meter_.calls() == 0;
  if (idle == (idle_since_ != pcep::kNever)) return;
  idle_since_ = idle ? std::chrono::steady_clock::now() : pcep::kNever;
  idle ? expiry_.After(options_.max_idle) : expiry_.Cancel();
}

void Relay::CutOff(const std::string& why) {
  if (!std::exchange(ended_, true)) options_.warn(why);
}

}  // namespace pcc::southbound
