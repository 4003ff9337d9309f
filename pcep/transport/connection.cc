// Plain events on the socket rather than a bufferevent, which in libevent 2.1 reads 4 KiB at a time
// and waits a turn of the loop before it writes.

#include "pcep/transport/connection.h"

#include <event2/event.h>
#include <fmt/format.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <utility>
#include <vector>

#include "pcep/transport/sockets.h"
#include "pcep/transport/tls_stream.h"
#include "pcep/transport/whole_messages.h"

namespace pcep {
namespace {

constexpr size_t kReadSize = 128 * 1024;

// Shared by all connections of a thread: its content is used up before the loop turns.
std::span<uint8_t> ReadBuffer() {
  thread_local std::vector<uint8_t> buffer(kReadSize);
  return buffer;
}

bool WouldBlock(int error) { return error == EAGAIN || error == EINTR; }

void Arm(event* timer, std::chrono::milliseconds delay) {
  const timeval time{.tv_sec = delay.count() / 1000, .tv_usec = delay.count() % 1000 * 1000};
  event_add(timer, &time);
}

}  // namespace

// The state lives apart from the Connection so that it can outlive it: for the rest of a callback
// that destroyed the Connection, and while lingering.
class Connection::Stream : public std::enable_shared_from_this<Stream> {
 public:
  Stream(event_base* loop, int socket)
      : socket_(socket),
        readable_(NewEvent<&Stream::OnReadable>(loop, socket, EV_READ | EV_PERSIST)),
        writable_(NewEvent<&Stream::OnWritable>(loop, socket, EV_WRITE | EV_PERSIST)),
        timer_(NewEvent<&Stream::OnTimer>(loop, -1, 0)),
        room_poll_(NewEvent<&Stream::SendRest>(loop, -1, 0)) {}

  void AwaitConnect(const SocketAddress& remote, bool md5, std::chrono::milliseconds timeout) {
    remote_ = remote;
    md5_ = md5;
    event_add(writable_.get(), nullptr);
    Arm(timer_.get(), timeout);
  }

  // Ends the connection from the loop, because the caller does not expect a callback now.
  void FailSoon(std::string reason) {
    if (failure_.empty()) failure_ = std::move(reason);
    queue_.clear();
    held_.Drain();
    sent_ = 0;
    event_active(timer_.get(), EV_TIMEOUT, 0);
  }

  void SetCallbacks(ConnectionCallbacks callbacks) { callbacks_ = std::move(callbacks); }
  size_t unsent() const { return queued() + held_.size(); }

  void Write(std::span<const uint8_t> bytes) {
    if (state_ > State::kOpen) return;
    if (!tls_) return whole_ ? Hold(bytes) : Transmit(bytes);
    if (auto written = tls_->Write(bytes); !written) return FailSoon(written.error());
    TransmitCiphertext();
  }

  void SetWholeMessages(bool whole, size_t read_size) {
    whole_ = whole && !tls_;
    held_.set_read_size(read_size);
    if (whole_ || held_.size() == 0) return;
    event_del(room_poll_.get());
    Enqueue(held_.Drain());
  }

  void PauseReading(bool paused) {
    if (std::exchange(paused_, paused) == paused || state_ != State::kOpen) return;
    if (paused) {
      event_del(readable_.get());
      return;
    }
    event_add(readable_.get(), nullptr);
    if (tls_) event_active(readable_.get(), EV_READ, 0);  // it may hold undelivered records
  }

  void StartTls(std::shared_ptr<const TlsContext> context, std::span<const uint8_t> received) {
    if (state_ != State::kOpen || tls_) return;
    SetWholeMessages(false, 0);
    tls_ = std::make_unique<TlsStream>(std::move(context));
    tls_->PutCiphertext(received);
    event_active(readable_.get(), EV_READ, 0);
  }

  // Closing a socket that has unread input resets the connection, and the peer may then never see
  // our last message. So we send, shut down our side, and discard input until the peer's end.
  void Close(std::chrono::milliseconds linger, std::function<void()> done) {
    if (done) done_ = std::move(done);
    if (state_ == State::kLingering) return;
    const bool open = state_ == State::kOpen && failure_.empty();
    if (open && tls_) {
      tls_->Shutdown();
      TransmitCiphertext();
    }
    if (!open) Release();
    if (!open && !done_) return;
    state_ = State::kLingering;
    lingering_self_ = shared_from_this();
    Arm(timer_.get(), open ? linger : std::chrono::milliseconds(0));
    if (!open) return;
    event_add(readable_.get(), nullptr);
    if (unsent() == 0) shutdown(socket_, SHUT_WR);
  }

  void Abandon() {
    if (state_ != State::kLingering) Release();
  }

 private:
  enum class State { kConnecting, kOpen, kLingering, kClosed };
  using EventPointer = std::unique_ptr<event, decltype(&event_free)>;

  template <void (Stream::*kHandler)()>
  EventPointer NewEvent(event_base* loop, int socket, int16_t what) {
    const auto callback = [](int, int16_t, void* stream) {
      const auto alive = static_cast<Stream*>(stream)->shared_from_this();
      (*alive.*kHandler)();
    };
    return {event_new(loop, socket, what, callback, this), event_free};
  }

  void OnTimer() {
    if (failure_.empty() && state_ == State::kConnecting) {
      // The kernel drops segments with a wrong signature in silence.
      return End(fmt::format("cannot connect to {}: no answer{}", remote_.ToString(),
                             md5_ ? " (do the TCP-MD5 keys match?)" : ""));
    }
    // A write failed. The peer's last words are often the explanation, so deliver them first.
    while (state_ == State::kOpen && !paused_ && ReadOnce()) {
    }
    End(failure_);
  }

  void OnConnected() {
    if (const int error = sockets::PendingError(socket_); error != 0) {
      return End(remote_.port == 0 ? "connection lost: " + sockets::ErrorText(error)
                                   : fmt::format("cannot connect to {}: {}", remote_.ToString(),
                                                 sockets::ErrorText(error)));
    }
    const SocketAddress local = sockets::LocalAddress(socket_);
    const SocketAddress remote = sockets::RemoteAddress(socket_);
    // TCP's simultaneous open joins a socket to itself when nothing listens at its own address.
    if (local == remote) {
      const linger reset{.l_onoff = 1, .l_linger = 0};  // TIME-WAIT would keep a PCE off the port
      setsockopt(socket_, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
      return End(fmt::format("connected to ourselves: {} is this router and no PCE listens there",
                             remote.ToString()));
    }
    state_ = State::kOpen;
    event_del(timer_.get());
    if (unsent() == 0) event_del(writable_.get());
    if (!paused_) event_add(readable_.get(), nullptr);
    if (callbacks_.connected) callbacks_.connected(local, remote);
  }

  void OnWritable() {
    if (state_ == State::kConnecting) return OnConnected();
    sent_ += Send(std::span(queue_).subspan(sent_));
    if (!failure_.empty()) return;
    if (sent_ > queue_.size() / 2) {
      queue_.erase(queue_.begin(), queue_.begin() + static_cast<ptrdiff_t>(sent_));
      sent_ = 0;
    }
    if (queued() > 0) return;
    event_del(writable_.get());
    SendRest();
  }

  void SendRest() {
    SendHeld();
    if (unsent() > 0 || !failure_.empty()) return;
    if (state_ == State::kLingering) {
      shutdown(socket_, SHUT_WR);
    } else if (callbacks_.drained) {
      callbacks_.drained();
    }
  }

  void OnReadable() {
    if (!ReadOnce() && tls_) Decrypt();
  }

  // True if there were bytes.
  bool ReadOnce() {
    const std::span<uint8_t> buffer = ReadBuffer();
    const ssize_t count = recv(socket_, buffer.data(), buffer.size(), 0);
    if (count < 0 && WouldBlock(errno)) return false;
    if (count <= 0) {
      const std::string reason = count == 0 ? "the peer closed the connection"
                                            : "connection lost: " + sockets::ErrorText(errno);
      if (tls_) Decrypt();
      End(tls_ && !tls_->established() ? "TLS handshake failed: " + reason : reason);
      return false;
    }
    if (state_ != State::kOpen) return true;
    if (tls_) {
      tls_->PutCiphertext(buffer.first(count));
      Decrypt();
    } else if (callbacks_.bytes) {
      callbacks_.bytes(buffer.first(count));
    }
    return true;
  }

  void Decrypt() {
    if (state_ == State::kOpen && !tls_->established()) {
      const auto complete = tls_->Handshake();
      TransmitCiphertext();  // after a failure, this is the alert that tells the peer why
      if (!complete) return End(complete.error());
      if (!*complete) return;
      if (callbacks_.tls_established) callbacks_.tls_established(tls_->peer());
    }
    while (state_ == State::kOpen && !paused_) {
      const auto count = tls_->Read(ReadBuffer());
      TransmitCiphertext();
      if (!count) return End(count.error());
      if (*count == 0) return;
      if (callbacks_.bytes) callbacks_.bytes(ReadBuffer().first(*count));
    }
  }

  void TransmitCiphertext() {
    Transmit(tls_->ciphertext());
    tls_->ClearCiphertext();
  }

  void Transmit(std::span<const uint8_t> bytes) {
    if (bytes.empty() || !failure_.empty()) return;
    if (state_ == State::kOpen && queued() == 0) bytes = bytes.subspan(Send(bytes));
    if (!bytes.empty() && failure_.empty()) Enqueue(bytes);
  }

  void Hold(std::span<const uint8_t> bytes) {
    if (!failure_.empty()) return;
    const bool idle = state_ == State::kOpen && unsent() == 0;
    held_.Push(bytes);
    if (idle) SendHeld();
  }

  void SendHeld() {
    while (queued() == 0 && held_.size() > 0) {
      const std::vector<uint8_t> piece = held_.Pop(MeasureSendRoom(socket_));
      if (piece.empty()) return Arm(room_poll_.get(), held_.NextWait());
      Transmit(piece);
    }
  }

  size_t queued() const { return queue_.size() - sent_; }

  void Enqueue(std::span<const uint8_t> bytes) {
    queue_.insert(queue_.end(), bytes.begin(), bytes.end());
    event_add(writable_.get(), nullptr);
  }

  size_t Send(std::span<const uint8_t> bytes) {
    // MSG_EOR keeps the kernel from joining two pieces and cutting segments elsewhere.
    const int flags = MSG_NOSIGNAL | (whole_ ? MSG_EOR : 0);
    const ssize_t count = send(socket_, bytes.data(), bytes.size(), flags);
    if (count >= 0) return count;
    if (!WouldBlock(errno)) FailSoon("connection lost: " + sockets::ErrorText(errno));
    return 0;
  }

  void End(const std::string& reason) {
    const State was = state_;
    Release();
    if (was == State::kLingering) {
      lingering_self_.reset();
      if (const auto done = std::exchange(done_, nullptr)) done();
    } else if (was != State::kClosed && callbacks_.closed) {
      callbacks_.closed(reason);
    }
  }

  void Release() {
    state_ = State::kClosed;
    for (event* pending : {readable_.get(), writable_.get(), timer_.get(), room_poll_.get()}) {
      event_del(pending);
    }
    if (socket_ >= 0) close(std::exchange(socket_, -1));
    queue_ = std::vector<uint8_t>();
    held_.Drain();
    sent_ = 0;
  }

  int socket_;
  EventPointer readable_;
  EventPointer writable_;
  EventPointer timer_;  // the connect timeout, a deferred failure, or the linger
  EventPointer room_poll_;
  State state_ = State::kConnecting;
  bool paused_ = false;
  bool md5_ = false;
  bool whole_ = false;
  SocketAddress remote_;  // unset if the peer dialled
  ConnectionCallbacks callbacks_;
  std::vector<uint8_t> queue_;
  size_t sent_ = 0;         // of queue_
  WholeMessageQueue held_;  // goes after queue_
  std::unique_ptr<TlsStream> tls_;
  std::string failure_;
  std::function<void()> done_;
  std::shared_ptr<Stream> lingering_self_;
};

Connection::Connection(std::shared_ptr<Stream> stream) : stream_(std::move(stream)) {}
Connection::~Connection() { stream_->Abandon(); }

std::unique_ptr<Connection> Connection::Connect(event_base* loop, const ConnectOptions& options,
                                                ConnectionCallbacks callbacks) {
  const auto socket = sockets::Dial(options);
  auto stream = std::make_shared<Stream>(loop, socket.value_or(-1));
  stream->SetCallbacks(std::move(callbacks));
  if (socket) {
    stream->AwaitConnect(options.remote, !options.md5_key.empty(), options.timeout);
  } else {
    stream->FailSoon(socket.error());
  }
  return std::unique_ptr<Connection>(new Connection(std::move(stream)));
}

std::unique_ptr<Connection> Connection::Adopt(event_base* loop, int socket) {
  sockets::SetNoDelay(socket);
  auto stream = std::make_shared<Stream>(loop, socket);
  stream->AwaitConnect({}, false, ConnectOptions().timeout);
  return std::unique_ptr<Connection>(new Connection(std::move(stream)));
}

void Connection::SetCallbacks(ConnectionCallbacks callbacks) {
  stream_->SetCallbacks(std::move(callbacks));
}

void Connection::Write(std::span<const uint8_t> bytes) { stream_->Write(bytes); }
size_t Connection::unsent() const { return stream_->unsent(); }
void Connection::PauseReading(bool paused) { stream_->PauseReading(paused); }

void Connection::SetWholeMessages(bool whole, size_t read_size) {
  stream_->SetWholeMessages(whole, read_size);
}

void Connection::StartTls(std::shared_ptr<const TlsContext> context,
                          std::span<const uint8_t> received) {
  stream_->StartTls(std::move(context), received);
}

void Connection::Close(std::chrono::milliseconds linger, std::function<void()> done) {
  stream_->Close(linger, std::move(done));
}

}  // namespace pcep
