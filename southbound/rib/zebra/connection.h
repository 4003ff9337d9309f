// The socket to zebra: dialling, the handshake, and dialling again when it is lost.
#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "southbound/rib/zebra/handshake.h"
#include "southbound/runtime/loop.h"

namespace pcc::rib::zebra {

class Connection {
 public:
  class Listener {
   public:
    // zebra is identified, and the outbox speaks its release.
    virtual void OnReady(bool mpls) = 0;
    virtual void OnMessage(const Message& message) = 0;
    // zebra cannot be used for now. This may be called again with another reason.
    virtual void OnAway(const std::string& reason) = 0;
    // zebra must not be used at all.
    virtual void OnRefused(const std::string& reason) = 0;

   protected:
    ~Listener() = default;
  };

  struct Options {
    // Empty for the default.
    std::string socket;
    // Null to identify zebra.
    const Release* release = nullptr;
    // When paths stop waiting for a handshake, and when a zebra that stalls in one is refused.
    std::chrono::milliseconds patience;
    std::chrono::milliseconds limit;
  };

  Connection(event_base* base, Options options, Outbox& out, Listener& listener);
  ~Connection();

  // Takes over the connection that systemd has kept from the last process, or else dials.
  void Start();
  // Writes as much of the outbox as the socket takes; the rest follows when it has room.
  void Flush();

  bool ready() const { return handshake_ && handshake_->done(); }
  std::string path() const;
  // Whether pathd runs with its pid file beside the socket, which is where FRR puts it.
  bool PathdRuns() const;

 private:
  void Dial();
  void Begin(int socket, bool inherited);
  void Read();
  // Returns false if the frame ended the connection.
  bool Handle(const Frame& frame);
  void OnLoss();
  void OnStall();
  void Retry(const std::string& reason);
  void Refuse(const std::string& reason);
  void Close();

  event_base* base_;
  const Options options_;
  Outbox& out_;
  Listener& listener_;
  int socket_ = -1;
  bool inherited_ = false;
  bool blocked_ = false;
  Framer framer_{false};
  std::optional<Handshake> handshake_;
  std::chrono::milliseconds backoff_;
  std::optional<runtime::Event> readable_;
  std::optional<runtime::Event> writable_;
  runtime::Event redial_{base_, [this] { Dial(); }};
  runtime::Event slow_{base_, [this] { listener_.OnAway("zebra has not answered yet"); }};
  runtime::Event stalled_{base_, [this] { OnStall(); }};
};

// Why pcc-rib does not run beside pathd.
inline constexpr char kPathdConflict[] =
    "FRR's pathd is running, and zebra can serve only one of pathd and pcc-rib; set pathd=no in "
    "/etc/frr/daemons and restart FRR";

}  // namespace pcc::rib::zebra
