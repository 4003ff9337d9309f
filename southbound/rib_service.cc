#include "southbound/rib_service.h"

#include <algorithm>

namespace pcc::southbound {

RibService::RibService(Server& server, RibHandler& handler, int max_batch)
    : server_(server), handler_(handler), max_batch_(max_batch) {
  server.Handle<v1::RibMessage>(
      "pcc.v1.Rib.Connect",
      [this](const CallPtr& call, const v1::RibMessage& message) { Receive(call, message); });
}

void RibService::Send(const v1::AgentMessage& message) {
  if (!stream_) return;
  // The other thread only lowers the count, so asking first cannot miss a lack of room.
  const bool fills = unsent() + message.ByteSizeLong() >= kRoomBytes / 2;
  stream_->Write(message);
  if (fills) stream_->WhenDrained(kRoomBytes / 4, [this] { handler_.OnRibRoom(); });
}

void RibService::Receive(const CallPtr& call, const v1::RibMessage& message) {
  Status status;
  if (call != stream_) {
    status = Admit(call, message);
  } else if (unsent() > kMaxUnsentBytes) {
    return AbortStream({Status::kResourceExhausted, "the RIB has stopped reading"});
  } else if (message.has_hello()) {
    status = {Status::kFailedPrecondition, "a second Hello on one stream"};
  }
  if (status.ok()) status = Pass(message);
  if (status.ok()) {
    if (handler_.AmidRibMessage()) call->RepeatRequest();
    return;
  }
  call->Finish(status);
  handler_.OnRibRefused(status);
  if (call == stream_) Release();
}

Status RibService::Admit(const CallPtr& call, const v1::RibMessage& first) {
  if (!first.has_hello()) return {Status::kFailedPrecondition, "the first message must be Hello"};
  if (Status checked = handler_.CheckHello(first.hello()); !checked.ok()) return checked;
  if (stream_ && first.hello().client_name() != client_name_) {
    return {Status::kAlreadyExists, "the RIB '" + client_name_.substr(0, 256) + "' is connected"};
  }
  if (stream_) AbortStream({Status::kAborted, "replaced by a newer stream with the same name"});
  stream_ = call;
  server_.Reserve(*call);
  client_name_ = first.hello().client_name();
  call->WhenClientLeaves([this] { Release(); });
  return {};
}

Status RibService::Pass(const v1::RibMessage& message) {
  const int entries = std::max(message.changes().changes_size(), message.results().results_size());
  if (entries <= max_batch_) return handler_.OnRibMessage(message);
  return {Status::kResourceExhausted, "a batch of " + std::to_string(entries) +
                                          " entries; the limit is " + std::to_string(max_batch_)};
}

void RibService::AbortStream(const Status& status) {
  stream_->Abort(status);
  handler_.OnRibRefused(status);
  Release();
}

void RibService::Release() {
  stream_ = nullptr;
  handler_.OnRibClosed();
}

}  // namespace pcc::southbound
