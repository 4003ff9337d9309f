#include "agent/pce/requests.h"

namespace pcc {

uint32_t RequestLog::NextId() {
  // RFC 5440 section 7.4.1: 0 is invalid.
  if (++last_id_ == 0) ++last_id_;
  return last_id_;
}

uint32_t RequestLog::Send(const Viewer& viewer, const Lsp& lsp) {
  const uint32_t request_id = NextId();
  link_.Send(encoder_.MakeRequest(
      viewer, lsp, request_id, MetricPolicyFor(env_.settings(), peer_, lsp.identity.setup_type)));
  const Time deadline = env_.now() + env_.settings().request_timeout;
  outstanding_.emplace(request_id, Outstanding{lsp.id, deadline});
  env_.WakeAt(deadline);
  return request_id;
}

// RFC 5440 section 7.14.
void RequestLog::SendCancellation(uint32_t request_id) {
  if (!peer_.switches.notifications) return;
  pcep::Message message{.type = pcep::MessageType::kPcNtf};
  message.Add(pcep::Rp{.request_id = request_id});
  message.Add(pcep::Notification{.code = pcep::notifications::kPccCancelsRequests});
  link_.Send(message);
}

void RequestLog::Cancel(const Lsp& lsp) {
  queued_.erase(lsp.id);
  if (outstanding_.erase(lsp.search.request_id()) != 0) SendCancellation(lsp.search.request_id());
}

PlspId RequestLog::TakeAnswered(uint32_t request_id) {
  NoteAnswer();
  const auto entry = outstanding_.extract(request_id);
  return entry ? entry.mapped().lsp : 0;
}

PlspId RequestLog::TakeExpired() {
  if (outstanding_.empty() || !env_.Due(outstanding_.begin()->second.deadline)) return 0;
  const auto entry = outstanding_.extract(outstanding_.begin());
  ++timeouts_;
  timed_out_ = true;
  SendCancellation(entry.key());
  return entry.mapped().lsp;
}

void RequestLog::OnSessionLost() {
  outstanding_.clear();
  timed_out_ = answered_ = false;
}

}  // namespace pcc
