#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "agent/core/settings.h"
#include "pcc/v1/admin.pb.h"
#include "pcc/v1/rib.pb.h"

namespace pcc {

// Names one TCP connection. It is never reused, so news of an old connection is harmless.
using LinkId = uint64_t;

// Everything that the core does to the world. The daemon implements it with sockets and the
// simulation with queues. No method may call back into the core before it returns.
class Host {
 public:
  virtual ~Host() = default;

  // Answered later by Agent::OnConnected or Agent::OnDisconnected.
  virtual void Connect(LinkId link, const PeerSettings& peer) = 0;
  // Takes whole messages. Poll the agent again when the bytes have left.
  virtual void Send(LinkId link, std::span<const uint8_t> bytes) = 0;
  virtual size_t Unsent(LinkId link) const = 0;
  virtual void PauseReading(LinkId link, bool paused) = 0;
  // Answered later by Agent::OnTlsEstablished or Agent::OnDisconnected.
  virtual void StartTls(LinkId link) = 0;
  // Flushes what it can and forgets the link. Unknown links are ignored.
  virtual void Close(LinkId link) = 0;

  // Sends on the present RIB stream. The message is valid only during the call.
  virtual void SendToRib(const v1::AgentMessage& message) = 0;
  // While false, the core starts no operation and sends no status. Poll when it turns true.
  virtual bool RibHasRoom() const = 0;

  // Spares the core from wording events that neither the log nor a watcher wants.
  virtual bool WantsEvent(v1::LogLevel level) const = 0;
  // The host adds the time.
  virtual void Publish(v1::Event event) = 0;
};

}  // namespace pcc
