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
        std::function<void(int)> hand_over);

  // Between these two it belongs to no loop, and may pass to another thread. `on_end` is called on
  // the new loop when ended() turns true, and may not destroy it.
  void LeaveLoop();
  void JoinLoop(event_base* loop, std::function<void()> on_end);

  // Gives the connection up within seconds if the client's host stops acknowledging what is sent,
  // and favours latency over the cost of a copy.
  void TreatAsRib();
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
    explicit Side(int descriptor) : socket(descriptor) {}
    Side(const Side&) = delete;
    Side& operator=(const Side&) = delete;
    ~Side();

    int socket;
    std::optional<runtime::Event> readable;
    std::optional<runtime::Event> writable;
    std::vector<uint8_t> unsent;
  };

  void Watch(Side& side);
  Side* Opposite(const Side& side);
  void ReadClient();
  void Decrypt(std::span<const uint8_t> ciphertext, std::span<uint8_t> room);
  void PassToServer(std::span<uint8_t> bytes);
  bool ReadServer();
  void PassToClient(std::span<const uint8_t> bytes);
  void SendCiphertext();
  std::span<uint8_t> Receive(const Side& from, std::span<uint8_t> room, int flags = 0);
  void Send(Side& to, std::span<const uint8_t> bytes);
  void Resume(Side& to);
  void TrackIdleness();
  void CutOff(const std::string& why);
  void End();

  event_base* loop_ = nullptr;
  std::function<void()> on_end_;
  const ServerOptions& options_;
  std::function<void(int)> hand_over_;
  Side client_;
  std::optional<Side> server_;
  std::optional<pcep::TlsStream> tls_;
  FrameMeter meter_;
  std::optional<runtime::Event> expiry_;
  // WINDOW_UPDATE frames that are held back, and what the client has sent since it was last sent
  // to.
  std::vector<uint8_t> credit_;
  std::optional<runtime::Event> credit_due_;
  size_t taken_since_sending_ = 0;
  // Bytes from gRPC that were passed on, and are still to be taken from the pair.
  size_t peeked_ = 0;
  bool favours_latency_ = false;
  pcep::Time idle_since_ = std::chrono::steady_clock::now();
  bool ended_ = false;
};

}  // namespace pcc::southbound
