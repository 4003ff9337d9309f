#include "southbound/rib/zebra/connection.h"

#include <event2/event.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <filesystem>

namespace pcc::rib::zebra {
namespace {

constexpr std::chrono::milliseconds kFirstBackoff{50};
constexpr std::chrono::milliseconds kLongestBackoff{1000};
constexpr char kZebraSocket[] = "/run/frr/zserv.api";
// pcc-rib-zebra.socket relays this to zebra's own socket, which only FRR's user may open.
constexpr char kRelaySocket[] = "/run/frr/pcc-rib.api";

// zebra withdraws a client's policies or binding labels when it disconnects. A copy of the socket
// in systemd's store keeps the connection open while pcc-rib restarts. systemd drops it on a
// hang-up.
void StoreSocket(int socket) {
  sd_pid_notify_with_fds(0, 0, "FDSTORE=1\nFDNAME=zebra", &socket, 1);
}

// std::filesystem::equivalent() does not compare sockets.
bool SameFile(const char* one, const char* other) {
  struct stat a = {};
  struct stat b = {};
  return stat(one, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

std::optional<int> TakeStoredSocket(const std::string& path) {
  std::optional<int> taken;
  const int count = sd_listen_fds(/*unset_environment=*/0);
  for (int socket = SD_LISTEN_FDS_START; socket < SD_LISTEN_FDS_START + count; ++socket) {
    sockaddr_un peer{};
    socklen_t size = sizeof peer - 1;
    if (getpeername(socket, reinterpret_cast<sockaddr*>(&peer), &size) != 0) continue;
    if (!taken && SameFile(peer.sun_path, path.c_str())) {
      taken = socket;
    } else {
      shutdown(socket, SHUT_RDWR);
      close(socket);
    }
  }
  return taken;
}

}  // namespace

Connection::Connection(event_base* base, Options options, Outbox& out, Listener& listener)
    : base_(base),
      options_(std::move(options)),
      out_(out),
      listener_(listener),
      backoff_(kFirstBackoff) {}

// No shutdown(), which would end the stored copy too.
Connection::~Connection() {
  readable_.reset();
  writable_.reset();
  if (socket_ >= 0) close(socket_);
}

std::string Connection::path() const {
  if (!options_.socket.empty()) return options_.socket;
  return access(kRelaySocket, W_OK) == 0 ? kRelaySocket : kZebraSocket;
}

// An FRR daemon holds a lock on its pid file, so a file that is left over does not count.
bool Connection::PathdRuns() const {
  const auto pid_file = std::filesystem::path(path()).replace_filename("pathd.pid");
  const int file = open(pid_file.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (file < 0) return false;
  struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET};
  const bool locked = fcntl(file, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
  close(file);
  return locked;
}

void Connection::Start() {
  if (const auto stored = TakeStoredSocket(path())) return Begin(*stored, /*inherited=*/true);
  Dial();
}

void Connection::Dial() {
  if (PathdRuns()) return Refuse(kPathdConflict);
  const std::string name = path();
  sockaddr_un address{.sun_family = AF_UNIX};
  name.copy(address.sun_path, sizeof address.sun_path - 1);
  const int dialled = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (dialled >= 0 &&
      connect(dialled, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0) {
    return Begin(dialled, /*inherited=*/false);
  }
  const int error = errno;
  if (dialled >= 0) close(dialled);
  Retry(fmt::format("cannot reach zebra at {}: {}{}", name, std::strerror(error),
                    error == EACCES ? "; start pcc-rib-zebra.socket, or run as user frr" : ""));
}

void Connection::Begin(int socket, bool inherited) {
  socket_ = socket;
  inherited_ = inherited;
  framer_ = Framer(/*midway=*/inherited);
  readable_.emplace(base_, socket, EV_READ | EV_PERSIST, [this] { Read(); });
  writable_.emplace(base_, socket, EV_WRITE, [this] {
    blocked_ = false;
    Flush();
  });
  readable_->Add();
  slow_.After(options_.patience);
  stalled_.After(options_.limit);
  out_.chunks().clear();
  handshake_.emplace(options_.release, out_);
  Flush();
}

void Connection::Flush() {
  auto& chunks = out_.chunks();
  while (socket_ >= 0 && !blocked_ && !chunks.empty()) {
    pcep::Bytes& chunk = chunks.front();
    const ssize_t sent = send(socket_, chunk.data(), chunk.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent >= 0) {
      chunk.erase(chunk.begin(), chunk.begin() + sent);
      if (chunk.empty()) chunks.pop_front();
    } else if (errno == EAGAIN) {
      blocked_ = true;
      writable_->Add();
    } else if (errno != EINTR) {
      OnLoss();
    }
  }
}

void Connection::Read() {
  std::array<uint8_t, 65536> bytes;
  const ssize_t size = recv(socket_, bytes.data(), bytes.size(), MSG_DONTWAIT);
  if (size < 0 && (errno == EAGAIN || errno == EINTR)) return;
  if (size <= 0) return OnLoss();
  framer_.Append(std::span(bytes).first(size));
  for (;;) {
    const auto frame = framer_.Next();
    if (!frame) {
      if (ready() || inherited_) return Retry("zebra is out of step: " + frame.error());
      return Refuse(fmt::format("{} is no known zebra: {}", path(), frame.error()));
    }
    if (!*frame) break;
    if (!Handle(**frame)) return;
  }
  if (!ready()) Flush();
}

bool Connection::Handle(const Frame& frame) {
  if (ready()) {
    const auto message = Decode(out_.release(), frame);
    if (message) {
      listener_.OnMessage(*message);
    } else {
      Retry("zebra is out of step: " + message.error());
    }
    return message.has_value();
  }
  if (const auto accepted = handshake_->OnFrame(frame); !accepted) {
    Refuse(accepted.error());
    return false;
  }
  if (ready()) {
    slow_.Cancel();
    stalled_.Cancel();
    backoff_ = kFirstBackoff;
    StoreSocket(socket_);
    listener_.OnReady(handshake_->mpls());
  }
  return true;
}

// Every loss of the connection has the same reason, so that each attempt to reach zebra is not
// logged anew.
void Connection::OnLoss() { Retry(fmt::format("zebra at {} has closed the connection", path())); }

// A zebra that has said nothing may only be busy or stopped.
void Connection::OnStall() {
  if (const auto reason = handshake_->WhyStuck()) return Refuse(*reason);
  stalled_.After(options_.limit);
}

void Connection::Retry(const std::string& reason) {
  Close();
  redial_.After(backoff_);
  backoff_ = std::min(2 * backoff_, kLongestBackoff);
  listener_.OnAway(reason);
}

void Connection::Refuse(const std::string& reason) {
  // What an earlier process left in the stream may have misled the handshake.
  if (socket_ >= 0 && inherited_) return Retry(reason);
  Close();
  listener_.OnRefused(reason);
}

// The events are only cancelled, since one of them may be running.
void Connection::Close() {
  slow_.Cancel();
  stalled_.Cancel();
  handshake_.reset();
  blocked_ = false;
  if (socket_ < 0) return;
  readable_->Cancel();
  writable_->Cancel();
  shutdown(socket_, SHUT_RDWR);
  close(std::exchange(socket_, -1));
}

}  // namespace pcc::rib::zebra
