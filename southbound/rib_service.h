#pragma once

#include <cstddef>
#include <string>

#include "pcc/v1/rib.pb.h"
#include "southbound/call.h"
#include "southbound/server.h"

namespace pcc::southbound {

// Receives the one RIB stream. It may call RibService::Send and HasRoom.
class RibHandler {
 public:
  virtual ~RibHandler() = default;

  // Asked before a Hello may displace the present stream.
  virtual Status CheckHello(const v1::Hello& hello) = 0;
  // Every message from Hello on. An error ends the stream.
  virtual Status OnRibMessage(const v1::RibMessage& message) = 0;
  // If it has handled only a part of that message, it is given the same one in the next turn.
  virtual bool AmidRibMessage() const { return false; }
  virtual void OnRibClosed() = 0;
  // HasRoom() has turned true.
  virtual void OnRibRoom() = 0;
  // A stream, admitted or not, was ended with an error.
  virtual void OnRibRefused(const Status& status) = 0;
};

// Applies the stream rules of rib.proto, so that its handler sees one well-ordered RIB at a time.
class RibService {
 public:
  static constexpr size_t kRoomBytes = 1 << 20;
  // Acks are sent whatever the room, so a RIB that writes and never reads reaches this.
  static constexpr size_t kMaxUnsentBytes = 16 << 20;

  RibService(Server& server, RibHandler& handler, int max_batch);

  // Does nothing if no RIB is connected.
  void Send(const v1::AgentMessage& message);
  bool HasRoom() const { return unsent() < kRoomBytes; }
  size_t unsent() const { return stream_ ? stream_->unsent() : 0; }

 private:
  void Receive(const CallPtr& call, const v1::RibMessage& message);
  Status Admit(const CallPtr& call, const v1::RibMessage& first);
  Status Pass(const v1::RibMessage& message);
  void AbortStream(const Status& status);
  void Release();

  Server& server_;
  RibHandler& handler_;
  int max_batch_;
  CallPtr stream_;
  std::string client_name_;
};

}  // namespace pcc::southbound
