// The PCReqs that LSPs have waiting for one PCE, or outstanding with it (RFC 5440 section 4.2.3).
#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "agent/model/id_set.h"
#include "agent/pce/link.h"
#include "agent/translate/lsp_encoder.h"

namespace pcc {

class RequestLog {
 public:
  RequestLog(Env& env, Link& link, const PeerSettings& peer)
      : env_(env), link_(link), peer_(peer) {}

  size_t queued() const { return queued_.size(); }
  size_t outstanding() const { return outstanding_.size(); }
  uint64_t timeouts() const { return timeouts_; }
  bool IsOutstanding(uint32_t request_id) const { return outstanding_.contains(request_id); }
  bool WasIssued(uint32_t request_id) const { return request_id != 0 && request_id <= last_id_; }
  // A request of this session has timed out, and none has been answered.
  bool silent() const { return timed_out_ && !answered_; }
  // The PCE answered an SR request with another kind of path. The mark outlasts the session.
  bool sr_unusable() const { return sr_unusable_; }
  void SetSrUnusable(bool unusable) { sr_unusable_ = unusable; }

  // A new request id. One-off requests draw theirs here too, so that none clash.
  uint32_t NextId();
  void Queue(const Lsp& lsp) { queued_.push(lsp.id); }
  PlspId TakeQueued() { return queued_.pop(); }
  // Returns the request's id.
  uint32_t Send(const Viewer& viewer, const Lsp& lsp);
  // Drops the LSP's request, and tells the PCE if it had been sent.
  void Cancel(const Lsp& lsp);
  // Even a late answer shows that the PCE serves requests.
  void NoteAnswer() { answered_ = true; }
  // Each ends a request and returns its LSP, or 0 if there is none.
  PlspId TakeAnswered(uint32_t request_id);
  PlspId TakeExpired();
  void OnSessionLost();

 private:
  struct Outstanding {
    PlspId lsp;
    Time deadline;
  };

  void SendCancellation(uint32_t request_id);

  Env& env_;
  Link& link_;
  const PeerSettings& peer_;
  LspEncoder encoder_;
  IdQueue queued_;
  // By request id, which is also the order of their deadlines.
  std::map<uint32_t, Outstanding> outstanding_;
  uint32_t last_id_ = 0;
  uint64_t timeouts_ = 0;
  bool timed_out_ = false;
  bool answered_ = false;
  bool sr_unusable_ = false;
};

}  // namespace pcc
