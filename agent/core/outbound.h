// Everything that goes to a PCE passes through here, so that it stays in order.
#pragma once

#include <string>

#include "agent/core/core.h"

namespace pcc {

// A peer's requests wait while this much of our answers is unsent. It leaves room for a PCE that
// writes a burst of 100,000 requests before it reads.
inline constexpr size_t kMaxUnsent = 32 << 20;

void EndReportMessage(Peer& peer);
void SendMessage(Core& core, Peer& peer, const pcep::Message& message);
// Hands the session's output to the host.
void FlushOutput(Core& core, Peer& peer);
// Does so for the peers, other than this one, that have a revocation waiting.
void FlushRevocations(Core& core, const Peer& except);
size_t UnsentBytes(const Core& core, const Peer& peer);

// What a PCErr is about. Each is optional.
struct ErrorSubject {
  std::optional<uint32_t> srp_id;
  std::optional<uint32_t> request_id;
  const Lsp* lsp = nullptr;
  std::string_view rsvp_error_spec;
};
// Sends and records the PCErr, and ends the session if the error reaches that far.
void SendError(Core& core, Peer& peer, const pcep::Error& error, const ErrorSubject& subject = {});
void FailSession(Core& core, Peer& peer, pcep::ErrorCode code, std::string reason);
// Ends the session, or the attempt at one, and dials again at once.
void RestartSession(Core& core, Peer& peer, std::string reason);

// "19/3 (unknown PLSP-ID)".
std::string NameError(pcep::ErrorCode code);

}  // namespace pcc
