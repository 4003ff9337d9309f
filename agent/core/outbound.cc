#include "agent/core/outbound.h"

#include <algorithm>

#include "agent/core/sessions.h"

namespace pcc {
namespace {

void MoveReportsToSession(Peer& peer) {
  EndReportMessage(peer);
  pcep::Bytes& bytes = peer.batch.bytes;
  if (bytes.empty()) return;
  if (peer.session && peer.session->up()) {
    pcep::Bytes& output = peer.session->output();
    output.insert(output.end(), bytes.begin(), bytes.end());
  }
  bytes.clear();
}

}  // namespace

void EndReportMessage(Peer& peer) {
  // A message that fails is taken back, and whoever wrote it has said so.
  if (std::exchange(peer.batch.open, false)) std::ignore = peer.batch.writer.EndMessage();
}

void SendMessage(Core& core, Peer& peer, const pcep::Message& message) {
  MoveReportsToSession(peer);
  if (peer.session) peer.session->Send(message, core.now);
}

void FlushOutput(Core& core, Peer& peer) {
  core.revoking &= ~MaskOf(peer.slot);
  MoveReportsToSession(peer);
  if (peer.session && peer.session->pending_output() != 0) {
    core.host.Send(peer.link, peer.session->TakeOutput(core.now));
  }
}

void FlushRevocations(Core& core, const Peer& except) {
  if ((core.revoking & ~MaskOf(except.slot)) == 0) return;
  for (Peer* peer : core.ranked) {
    if (peer != &except && (core.revoking & MaskOf(peer->slot)) != 0) FlushOutput(core, *peer);
  }
}

size_t UnsentBytes(const Core& core, const Peer& peer) {
  if (!peer.session) return 0;
  return core.host.Unsent(peer.link) + peer.session->pending_output() + peer.batch.writer.size();
}

std::string NameError(pcep::ErrorCode code) {
  return fmt::format("{} ({})", pcep::ToString(code), pcep::Describe(code));
}

void SendError(Core& core, Peer& peer, const pcep::Error& error, const ErrorSubject& subject) {
  if (!peer.up) return;
  pcep::Message message{.type = pcep::MessageType::kPcErr};
  // RFC 8231 section 6.3.
  const bool srp_first = peer.settings.switches.srp_first_in_errors;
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
  if (error.code == pcep::errors::kLspNotDelegated && subject.lsp != nullptr) {
    message.Add(pcep::Lsp{.plsp_id = subject.lsp->id});
  }
  if (subject.srp_id && !srp_first) message.Add(pcep::Srp{.srp_id = *subject.srp_id});
  SendMessage(core, peer, message);

  peer.last_error_sent = fmt::format("{}: {}", NameError(error.code), error.reason);
  core.Emit(kWarning, v1::EVENT_KIND_ERROR, &peer, subject.lsp, "sent PCErr {}",
            peer.last_error_sent);
  if (error.reach == pcep::Reach::kCloseSession) {
    peer.session->Close(pcep::CloseReason::kNoExplanation, "sent PCErr " + peer.last_error_sent);
    core.WakeAt(core.now);
  }
}

void FailSession(Core& core, Peer& peer, pcep::ErrorCode code, std::string reason) {
  SendError(core, peer,
            {.code = code, .reach = pcep::Reach::kCloseSession, .reason = std::move(reason)});
}

void RestartSession(Core& core, Peer& peer, std::string reason) {
  peer.restarting = true;
  if (peer.session) {
    MoveReportsToSession(peer);
    peer.session->Close(pcep::CloseReason::kNoExplanation, reason);
  }
  EndSession(core, peer, std::move(reason));
}

}  // namespace pcc
