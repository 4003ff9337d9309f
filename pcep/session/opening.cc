// Session establishment: StartTLS (RFC 8253 3.2), then Open and its negotiation (RFC 5440 6.2).

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "pcep/session/session.h"

namespace pcep {
namespace {

struct Timers {
  uint8_t keepalive;
  uint8_t dead_timer;
  bool operator==(const Timers&) const = default;
};

// RFC 5440 7.3: the DeadTimer is ignored if the Keepalive is 0.
Timers TimersOf(const Open& open) {
  return {open.keepalive, open.keepalive == 0 ? uint8_t{0} : open.dead_timer};
}

uint8_t Within(int value, uint8_t min, uint8_t max) {
  return std::max<int>(min, std::min<int>(value, max));
}

// `timers` themselves if they are acceptable, or else the nearest that are.
Timers NearestTimers(Timers timers, const TimerLimits& limits) {
  uint8_t keepalive = Within(timers.keepalive, limits.min_keepalive, limits.max_keepalive);
  if (keepalive == 0 && limits.min_dead_timer == 0) return {0, 0};
  if (keepalive == 0) keepalive = Within(30, 1, limits.max_keepalive);
  const bool keep = keepalive == timers.keepalive && timers.dead_timer != 0;
  if (keepalive == timers.keepalive && timers.dead_timer == 0 && limits.min_dead_timer == 0) {
    return timers;
  }
  const uint8_t dead_timer = Within(keep ? timers.dead_timer : 4 * keepalive,  // RFC 5440 7.3
                                    limits.min_dead_timer, limits.max_dead_timer);
  if (dead_timer != timers.dead_timer && dead_timer <= keepalive) {
    keepalive = Within(std::max(1, dead_timer / 4), limits.min_keepalive, limits.max_keepalive);
  }
  return {keepalive, dead_timer};
}

std::string TimerWords(Timers timers) {
  return fmt::format("keepalive {} s and dead timer {} s", timers.keepalive, timers.dead_timer);
}

Closure RefusedByPeer(const Message& message) {
  Closure closure{.by = Closure::By::kPeer, .words = "the peer refused the session"};
  if (const auto* error = message.First<PcepError>()) {
    closure.error = error->code;
    closure.words += fmt::format(": {} ({})", Describe(error->code), ToString(error->code));
  }
  return closure;
}

}  // namespace

std::optional<SessionEvent> Session::HandleBeforeTls(Time now) {
  if (message_.type == MessageType::kStartTls) {
    state_ = SessionState::kTlsHandshake;
    opening_deadline_ = now + config_.open_wait;
    return SessionEvent{.kind = SessionEvent::Kind::kStartTls};
  }
  if (message_.type == MessageType::kPcErr) {
    End(RefusedByPeer(message_));  // even after 25/4, which invites plain TCP
  } else if (message_.type == MessageType::kOpen) {
    Refuse(errors::kInvalidOpen, "TLS is required, but the peer sent an Open without it");
  } else {
    Refuse(errors::kStartTlsExpected,
           fmt::format("expected StartTLS from the peer, got {}", Name(message_.type)));
  }
  return {};
}

Bytes Session::TakeHandshakeInput() {
  if (state_ != SessionState::kTlsHandshake) return {};
  Bytes unread(input_.begin() + static_cast<ptrdiff_t>(consumed_), input_.end());
  input_.clear();
  consumed_ = 0;
  return unread;
}

void Session::TlsEstablished(Time now) {
  if (state_ != SessionState::kTlsHandshake) return;
  TakeHandshakeInput();  // what came in the clear must not pass for authenticated
  SendOpen(now);
}

void Session::SendOpen(Time now) {
  state_ = SessionState::kOpenWait;
  opening_deadline_ = now + config_.open_wait;
  if (!Queue({MessageType::kOpen, {config_.open}})) End({.words = "our Open cannot be encoded"});
}

std::optional<SessionEvent> Session::HandleWhileOpening(Time now) {
  const bool had_open = remote_ok_ || proposed_;
  if (message_.type == MessageType::kOpen && !remote_ok_) {
    HandleOpen();
  } else if (message_.type == MessageType::kKeepalive && had_open) {
    // A further Keepalive says nothing new, and must not put off the OpenWait timer.
    if (std::exchange(local_ok_, true)) return {};
  } else if (message_.type == MessageType::kPcErr) {
    HandleOpeningError();
  } else if (message_.type != MessageType::kStartTls) {
    Refuse(errors::kInvalidOpen,
           fmt::format("expected {} from the peer, got {}", remote_ok_ ? "Keepalive" : "Open",
                       Name(message_.type)));
  } else if (config_.tls || had_open) {
    Refuse(errors::kStartTlsAfterExchange, "the peer sent StartTLS after other messages");
  } else {
    Refuse(errors::kTlsFailedPlainAllowed, "the peer wants TLS, which is not configured here");
  }
  return Advance(now);
}

std::optional<SessionEvent> Session::Advance(Time now) {
  if (state_ == SessionState::kClosed) return {};
  if (local_ok_ && remote_ok_) {
    state_ = SessionState::kUp;
    opening_deadline_ = kNever;
    return SessionEvent{.kind = SessionEvent::Kind::kUp};
  }
  const bool wants_keepalive = !local_ok_ && (remote_ok_ || (proposed_ && !took_proposal_));
  state_ = wants_keepalive ? SessionState::kKeepWait : SessionState::kOpenWait;
  opening_deadline_ = now + (wants_keepalive ? config_.keep_wait : config_.open_wait);
  return {};
}

void Session::HandleOpen() {
  const auto opens = std::ranges::count_if(
      message_.objects, [](const Object& object) { return object.As<Open>() != nullptr; });
  if (opens != 1) {
    return Refuse(errors::kInvalidOpen,
                  fmt::format("the peer's Open has {} OPEN objects instead of one", opens));
  }
  if (const Error* fault = FirstFault(message_.objects)) {
    return Refuse(fault->reach == Reach::kCloseSession ? fault->code : errors::kInvalidOpen,
                  "bad Open from the peer: " + fault->reason);
  }
  const Open& open = *message_.First<Open>();
  if (const auto error = config_.vet_open ? config_.vet_open(open) : std::nullopt) {
    return Refuse(error->code, error->reason);
  }

  const Timers offered = TimersOf(open);
  const Timers wanted = NearestTimers(offered, config_.peer_timers);
  if (wanted == offered) {
    peer_open_ = open;
    remote_ok_ = true;
    Queue({MessageType::kKeepalive});
  } else if (proposed_ || !config_.negotiable) {
    Refuse(proposed_ ? errors::kSecondOpenUnacceptable : errors::kOpenNotNegotiable,
           fmt::format("the peer's {} are unacceptable; {} would do", TimerWords(offered),
                       TimerWords(wanted)));
  } else {
    proposed_ = true;
    Open proposal = open;
    proposal.keepalive = wanted.keepalive;
    proposal.dead_timer = wanted.dead_timer;
    Message answer{MessageType::kPcErr, {PcepError{errors::kOpenNegotiable}, std::move(proposal)}};
    if (Queue(answer)) return;
    answer.objects[1].As<Open>()->tlvs = {};  // the peer's TLVs filled a whole message
    Queue(answer);
  }
}

void Session::HandleOpeningError() {
  const auto* error = message_.First<PcepError>();
  if (error == nullptr || error->code != errors::kOpenNegotiable || local_ok_) {
    return End(RefusedByPeer(message_));
  }
  const auto* proposal = message_.First<Open>();
  if (proposal == nullptr || TimersOf(*proposal) == TimersOf(config_.open)) {
    return Refuse(errors::kProposalUnacceptable,
                  "the peer finds our Open unacceptable, and proposes no other timers");
  }
  // Only the timers are negotiable: capabilities are facts. One round is all that RFC 5440 6.2 has.
  const Timers timers = TimersOf(*proposal);
  const bool would_expire = timers.dead_timer != 0 && timers.dead_timer < timers.keepalive;
  if (!config_.negotiable || took_proposal_ || would_expire ||
      NearestTimers(timers, config_.local_timers) != timers) {
    return Refuse(errors::kProposalUnacceptable,
                  fmt::format("the peer proposes {}, which we do not accept", TimerWords(timers)));
  }
  took_proposal_ = true;
  config_.open.keepalive = timers.keepalive;
  config_.open.dead_timer = timers.dead_timer;
  Queue({MessageType::kOpen, {config_.open}});
}

void Session::ExpireOpening() {
  switch (state_) {
    case SessionState::kStartTlsWait:
      return Refuse(errors::kStartTlsWaitExpired, "the peer sent no StartTLS in time");
    case SessionState::kTlsHandshake:
      return End({.words = "the TLS handshake did not finish in time"});
    case SessionState::kOpenWait:
      return Refuse(errors::kOpenWaitExpired, "the peer sent no acceptable Open in time");
    case SessionState::kKeepWait:
      return Refuse(errors::kKeepWaitExpired, "the peer did not acknowledge our Open in time");
    case SessionState::kUp:
    case SessionState::kClosed:
      return;
  }
}

}  // namespace pcep
