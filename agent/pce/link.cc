#include "agent/pce/link.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

namespace pcc {

std::string NameError(pcep::ErrorCode code) {
  return fmt::format("{} ({})", pcep::ToString(code), pcep::Describe(code));
}

void Link::Connect(LinkId id) {
  id_ = id;
  host_.Connect(id, peer_);
}

void Link::StartSession(pcep::SessionConfig config) {
  session_.emplace(std::move(config), traffic_, env_.now());
  last_sent_ = {};
}

void Link::StartTls() { host_.StartTls(id_); }

void Link::ApplyFraming() {
  const Switches& switches = peer_.switches;
  host_.SetWholeMessages(id_, switches.whole_messages,
                         switches.whole_messages ? switches.quirks.read_size : 0);
}

void Link::CloseSession(std::string reason, pcep::CloseReason code) {
  MoveReportsToSession();
  if (session_) session_->Close(code, std::move(reason));
}

void Link::Disconnect() {
  if (id_ == 0) return;
  Flush();
  host_.Close(std::exchange(id_, 0));
  session_.reset();
  reading_paused_ = false;
}

void Link::EndReportMessage() {
  // A message that fails is taken back, and whoever wrote it has been told.
  if (std::exchange(report_open_, false)) std::ignore = reports_.EndMessage();
}

void Link::MoveReportsToSession() {
  EndReportMessage();
  if (report_bytes_.empty()) return;
  if (session_ && session_->up()) {
    pcep::Bytes& output = session_->output();
    output.insert(output.end(), report_bytes_.begin(), report_bytes_.end());
  }
  report_bytes_.clear();
}

void Link::Send(const pcep::Message& message) {
  MoveReportsToSession();
  if (session_ && session_->Send(message, env_.now())) last_sent_ = {message.type};
}

void Link::SendError(const pcep::Error& error, const ErrorSubject& subject) {
  if (!session_ || !session_->up()) return;
  pcep::Message message{.type = pcep::MessageType::kPcErr};
  // RFC 8231 section 6.3.
  const bool srp_first = peer_.switches.srp_first_in_errors;
  if (subject.request_id) message.Add(pcep::Rp{.request_id = *subject.request_id});
  if (subject.srp_id && srp_first) message.Add(pcep::Srp{.srp_id = *subject.srp_id});
  pcep::PcepError object{.code = error.code};
  if (const std::string_view spec = subject.rsvp_error_spec; !spec.empty()) {
    // RFC 8281 section 5.3.
    constexpr uint16_t kRsvpErrorSpecTlv = 21;
    object.unknown_tlvs.push_back({kRsvpErrorSpecTlv, {spec.begin(), spec.end()}});
  }
  message.Add(std::move(object));
  // RFC 8231 section 8.5.
  if (error.code == pcep::errors::kLspNotDelegated && subject.lsp != nullptr &&
      peer_.switches.quirks.lsp_in_errors) {
    message.Add(pcep::Lsp{.plsp_id = subject.lsp->id});
  }
  if (subject.srp_id && !srp_first) message.Add(pcep::Srp{.srp_id = *subject.srp_id});
  Send(message);

  last_error_sent_ = fmt::format("{}: {}", NameError(error.code), error.reason);
  env_.Emit(kWarning, v1::EVENT_KIND_ERROR, peer_.name, subject.lsp, "sent PCErr {}",
            last_error_sent_);
  if (error.reach == pcep::Reach::kCloseSession) {
    CloseSession("sent PCErr " + last_error_sent_);
    env_.WakeNow();
  }
}

void Link::Flush() {
  MoveReportsToSession();
  if (session_ && session_->pending_output() != 0)
    host_.Send(id_, session_->TakeOutput(env_.now()));
}

void Link::PaceReading() {
  constexpr size_t kMaxBufferedInput = 256 << 10;
  const bool full = session_->buffered_input() >= kMaxBufferedInput;
  if (std::exchange(reading_paused_, full) != full) host_.PauseReading(id_, full);
}

size_t Link::unsent() const {
  return session_ ? in_host() + session_->pending_output() + being_packed() : 0;
}

void Revocations::Add(Link& link) {
  if (std::ranges::count(links_, &link) == 0) links_.push_back(&link);
}

void Revocations::FlushAllBut(const Link& link) {
  std::erase_if(links_, [&](Link* other) {
    if (other != &link) other->Flush();
    return other != &link;
  });
}

}  // namespace pcc
