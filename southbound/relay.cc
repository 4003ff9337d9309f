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
// Enough to empty a socket pair.
constexpr int kReadsPerPair = 8;

// gRPC answers each message with a WINDOW_UPDATE. A client that has sent little has no need of it
// yet, and is not woken for it: it goes with what is sent next, or after this delay.
constexpr size_t kLittleInput = 8 << 10;
constexpr std::chrono::milliseconds kCreditDelay{2};

// A silent client is probed by the kernel, which answers even for a process that is busy.
constexpr int kQuietSeconds = 3;
constexpr int kProbes = 5;

// On a Unix socket the options of TCP fail, and are not needed.
void SetSocketOption(int socket, int level, int option, int value) {
  setsockopt(socket, level, option, &value, sizeof value);
}

}  // namespace

Relay::Side::~Side() {
  readable.reset();
  writable.reset();
  close(socket);
}

Relay::Relay(event_base* loop, int client, const ServerOptions& options,
             std::function<void(int)> hand_over)
    : options_(options),
      hand_over_(std::move(hand_over)),
      client_(client),
      meter_(options.max_message_bytes) {
  if (options.tls) tls_.emplace(options.tls);
  JoinLoop(loop, nullptr);
  SetSocketOption(client, IPPROTO_TCP, TCP_NODELAY, 1);
  SetSocketOption(client, SOL_SOCKET, SO_KEEPALIVE, 1);
  SetSocketOption(client, IPPROTO_TCP, TCP_KEEPIDLE, kQuietSeconds);
  SetSocketOption(client, IPPROTO_TCP, TCP_KEEPINTVL, 1);
  SetSocketOption(client, IPPROTO_TCP, TCP_KEEPCNT, kProbes);
}

void Relay::LeaveLoop() {
  expiry_.reset();
  credit_due_.reset();
  for (Side* side : {&client_, Opposite(client_)}) {
    if (side == nullptr) continue;
    side->readable.reset();
    side->writable.reset();
  }
}

void Relay::JoinLoop(event_base* loop, std::function<void()> on_end) {
  loop_ = loop;
  on_end_ = std::move(on_end);
  expiry_.emplace(loop, [this] { End(); });
  if (meter_.calls() == 0) expiry_->After(options_.max_idle / (meter_.greeted() ? 1 : 6));
  credit_due_.emplace(loop, [this] { PassToClient({}); });
  if (!credit_.empty()) credit_due_->After({});
  Watch(client_);
  if (server_) Watch(*server_);
}

void Relay::Watch(Side& side) {
  side.readable.emplace(loop_, side.socket, EV_READ | EV_PERSIST,
                        [this, &side] { &side == &client_ ? ReadClient() : Flush(); });
  side.writable.emplace(loop_, side.socket, EV_WRITE, [this, &side] { Resume(side); });
  const Side* opposite = Opposite(side);
  if (opposite == nullptr || opposite->unsent.empty()) side.readable->Add();
  if (!side.unsent.empty()) side.writable->Add();
}

Relay::Side* Relay::Opposite(const Side& side) {
  if (&side != &client_) return &client_;
  return server_ ? &*server_ : nullptr;
}

void Relay::TreatAsRib() {
  favours_latency_ = true;
  // Not for every client: this also ends a connection whose window stays shut, as under a pager.
  SetSocketOption(client_.socket, IPPROTO_TCP, TCP_USER_TIMEOUT, (kQuietSeconds + kProbes) * 1000);
}

void Relay::Flush() {
  for (int i = 0; i < kReadsPerPair && server_ && client_.unsent.empty() && ReadServer(); ++i) {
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
    if (!size) End();
    if (size.value_or(0) == 0) break;
    PassToServer(room.first(*size));
  }
  SendCiphertext();
  // TLS answers some records by itself, whether or not the client reads.
  if (client_.unsent.size() > 4 * room.size()) CutOff("it does not read");
}

void Relay::PassToServer(std::span<uint8_t> bytes) {
  taken_since_sending_ += bytes.size();
  const bool was_greeted = meter_.greeted();
  if (!meter_.FromClient(bytes)) return CutOff("its headers are longer than 64 KiB");
  if (!was_greeted && meter_.greeted()) expiry_->After(options_.max_idle);
  if (meter_.held() > options_.max_held_bytes) {
    return CutOff("its calls took the most that a client may hold");
  }
  TrackIdleness();
  if (!server_) {
    std::array<int, 2> pair{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, pair.data()) != 0) {
      return CutOff("the agent is out of file descriptors");
    }
    Watch(server_.emplace(pair[0]));
    hand_over_(pair[1]);
  }
  Send(*server_, bytes);
}

// Returns whether more may be waiting.
bool Relay::ReadServer() {
  ReadBuffer room;
  // Taking bytes from the pair wakes gRPC's thread, which is slow. So the RIB's are passed on
  // first, and taken in the next turn.
  if (peeked_ > 0) recv(server_->socket, room.data(), peeked_, 0);
  const std::span<uint8_t> bytes = Receive(*server_, room, favours_latency_ ? MSG_PEEK : 0);
  peeked_ = favours_latency_ ? bytes.size() : 0;
  if (bytes.empty()) return false;
  const bool only_credit = meter_.FromServer(bytes);
  TrackIdleness();
  if (only_credit && taken_since_sending_ < kLittleInput) {
    if (credit_.empty()) credit_due_->After(kCreditDelay);
    credit_.insert(credit_.end(), bytes.begin(), bytes.end());
  } else {
    PassToClient(bytes);
  }
  return bytes.size() == room.size();
}

void Relay::PassToClient(std::span<const uint8_t> bytes) {
  taken_since_sending_ = 0;
  if (!credit_.empty()) {
    credit_due_->Cancel();
    credit_.insert(credit_.end(), bytes.begin(), bytes.end());
    bytes = credit_;
  }
  if (!tls_) {
    Send(client_, bytes);
  } else if (tls_->Write(bytes)) {
    SendCiphertext();
  } else {
    End();
  }
  credit_ = std::vector<uint8_t>();
}

void Relay::SendCiphertext() {
  Send(client_, tls_->ciphertext());
  tls_->ClearCiphertext();
}

std::span<uint8_t> Relay::Receive(const Side& from, std::span<uint8_t> room, int flags) {
  if (ended_) return {};
  const ssize_t size = recv(from.socket, room.data(), room.size(), flags);
  if (size > 0) return room.first(size);
  if (size == 0 || (errno != EAGAIN && errno != EINTR)) End();
  return {};
}

void Relay::Send(Side& to, std::span<const uint8_t> bytes) {
  if (to.unsent.empty() && !bytes.empty()) {
    const ssize_t sent = send(to.socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR) {
      // When gRPC has hung up, its last words are still to be read.
      if (&to == &client_) End();
      return;
    }
    if (sent > 0) bytes = bytes.subspan(sent);
  }
  if (bytes.empty()) return;
  to.unsent.insert(to.unsent.end(), bytes.begin(), bytes.end());
  to.writable->Add();
  if (Side* from = Opposite(to)) from->readable->Cancel();
}

void Relay::Resume(Side& to) {
  Send(to, std::exchange(to.unsent, {}));
  if (Side* from = Opposite(to); from != nullptr && to.unsent.empty()) from->readable->Add();
}

void Relay::TrackIdleness() {
  const bool idle = meter_.calls() == 0;
  if (idle == (idle_since_ != pcep::kNever)) return;
  idle_since_ = idle ? std::chrono::steady_clock::now() : pcep::kNever;
  idle ? expiry_->After(options_.max_idle) : expiry_->Cancel();
}

void Relay::CutOff(const std::string& why) {
  if (!ended_) options_.warn(why);
  End();
}

void Relay::End() {
  if (!std::exchange(ended_, true) && on_end_) on_end_();
}

}  // namespace pcc::southbound
