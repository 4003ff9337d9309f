#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "pcep/transport/socket_options.h"
#include "pcep/transport/tls_context.h"
#include "pcep/wire/socket_address.h"

struct event_base;

namespace pcep {

// Callbacks run from the event loop only, never from within a call to the Connection. Each may be
// left empty, and each may close or destroy the Connection.
struct ConnectionCallbacks {
  std::function<void(const SocketAddress& local, const SocketAddress& remote)> connected;
  std::function<void(std::span<const uint8_t>)> bytes;  // valid during the call
  std::function<void()> drained;  // unsent() fell to 0 after a Write had left some behind
  std::function<void(const TlsPeer&)> tls_established;
  std::function<void(const std::string& reason)> closed;  // the last; also a failure to connect
};

// One TCP connection on a libevent loop, with TLS on request. Of PCEP messages it knows only
// where they end, and only after SetWholeMessages().
class Connection {
 public:
  static constexpr std::chrono::milliseconds kDefaultLinger{2000};

  // Every failure, even an immediate one, arrives through `closed`.
  static std::unique_ptr<Connection> Connect(event_base* loop, const ConnectOptions& options,
                                             ConnectionCallbacks callbacks);

  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();  // without an earlier Close(), drops the socket and whatever is unsent

  // For a connection from a Listener, before control returns to the loop.
  void SetCallbacks(ConnectionCallbacks callbacks);

  // Sends what the socket takes now and queues the rest, without limit: the caller holds back
  // while unsent() is high. Does nothing once the connection is closed.
  void Write(std::span<const uint8_t> bytes);
  size_t unsent() const;

  // For a peer that cannot reassemble messages. From now on each Write must hold whole messages,
  // and each waits, counted in unsent(), until TCP can deliver all of it at once. A peer that also
  // reads at most `read_size` bytes (a multiple of 4, up to 65,532) gets blocks of that size,
  // filled up with a message of an experimental type. Has no effect under TLS.
  void SetWholeMessages(bool whole, size_t read_size = 0);

  // While paused, `bytes` is not called and TCP's window closes on the peer.
  void PauseReading(bool paused);

  // Runs the handshake after what was written so far; from then on both directions are encrypted.
  // `received` is what arrived behind the peer's StartTLS message: Session::TakeHandshakeInput().
  void StartTls(std::shared_ptr<const TlsContext> context, std::span<const uint8_t> received = {});

  // Ends the connection; no callback follows, except `done`. What is unsent still goes out, and the
  // socket is released when the peer has closed too or `linger` has passed. That work belongs to
  // the loop and outlives this object, so a process that is about to exit waits for `done`.
  void Close(std::chrono::milliseconds linger = kDefaultLinger, std::function<void()> done = {});

 private:
  friend class Listener;
  class Stream;

  explicit Connection(std::shared_ptr<Stream> stream);
  static std::unique_ptr<Connection> Adopt(event_base* loop, int socket);

  std::shared_ptr<Stream> stream_;
};

}  // namespace pcep
