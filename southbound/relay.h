// Private to the server.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pcep/transport/tls_stream.h"
#include "southbound/frame_meter.h"
#include "southbound/runtime/loop.h"
#include "southbound/server_options.h"

namespace pcc::southbound {

// One client's connection. It ends TLS, meters the frames, and passes them to and from gRPC over a
// socket pair. Neither side is read while the other has bytes waiting.
class Relay {
 public:
  // Owns `client`. Once that has spoken, `hand_over` is given gRPC's end of the pair.
  Relay(event_base* loop, int client, const ServerOptions& options,
        std::function<void(Relay&, int)> hand_over);

  // Gives the connection up within seconds if the client's host stops acknowledging what is sent.
  void DemandAcknowledgements() const;
  // Passes on what gRPC has written, as far as the client takes it without waiting.
  void Flush();

  // The owner is to destroy it.
  bool ended() const { return ended_; }
  const FrameMeter& meter() const { return meter_; }
  // When its last call ended, or else when it connected. kNever while it has a call.
  pcep::Time idle_since() const { return idle_since_; }

 private:
  // A socket, with the bytes that it has not yet taken.
  struct Side {
    Side(event_base* loop, int descriptor, std::function<void()> on_readable,
         std::function<void()> on_writable);
    Side(const Side&) = delete;
    Side& operator=(const Side&) = delete;
    ~Side();

    int socket;
    runtime::Event readable;
    runtime::Event writable;
    std::vector<uint8_t> unsent;
  };

  void ReadClient();
  void Decrypt(std::span<const uint8_t> ciphertext, std::span<uint8_t> room);
  void PassToServer(std::span<uint8_t> bytes);
  bool ReadServer();
  void SendCiphertext();
  std::span<uint8_t> Receive(const Side& from, std::span<uint8_t> room);
  void Send(Side& to, std::span<const uint8_t> bytes);
  void Resume(Side& to);
  void TrackIdleness();
  void CutOff(const std::string& why);

  event_base* loop_;
  const ServerOptions& options_;
  std::function<void(Relay&, int)> hand_over_;
  Side client_;
  std::optional<Side> server_;
  std::optional<pcep::TlsStream> tls_;
  FrameMeter meter_;
  runtime::Event expiry_;
  pcep::Time idle_since_ = std::chrono::steady_clock::now();
  bool ended_ = false;
};

}  // namespace pcc::southbound
