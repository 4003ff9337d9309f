// Input, output, timers and the established session. Establishment is in opening.cc.

#include "pcep/session/session.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "pcep/wire/codec.h"
#include "pcep/wire/decode_slice.h"

namespace pcep {
namespace {

// Records an event, and tells whether `limit` of them fell within a minute (RFC 5440 6.9).
bool ReachesLimit(std::deque<Time>& times, size_t limit, Time now) {
  if (limit == 0) return false;
  while (!times.empty() && now - times.front() >= std::chrono::minutes(1)) times.pop_front();
  times.push_back(now);
  return times.size() >= limit;
}

}  // namespace

std::string_view Name(SessionState state) {
  constexpr std::array<std::string_view, 6> kNames = {
      "start-tls-wait", "tls-handshake", "open-wait", "keep-wait", "up", "closed"};
  return kNames[static_cast<size_t>(state)];
}

Session::Session(SessionConfig config, Counters& counters, Time now)
    : config_(std::move(config)), counters_(&counters), last_received_(now), last_sent_(now) {
  // RFC 5440 7.3: without Keepalives, the DeadTimer should be 0.
  if (config_.open.keepalive == 0) config_.open.dead_timer = 0;
  if (config_.tls) {
    Queue({MessageType::kStartTls});
    opening_deadline_ = now + config_.open_wait;
  } else {
    SendOpen(now);
  }
}

void Session::Receive(ByteView bytes, Time /*now*/) {
  if (state_ == SessionState::kClosed) return;
  if (consumed_ >= buffered_input()) {
    input_.erase(input_.begin(), input_.begin() + static_cast<ptrdiff_t>(consumed_));
    consumed_ = 0;
  }
  input_.insert(input_.end(), bytes.begin(), bytes.end());
}

bool Session::has_whole_message() const {
  if (state_ == SessionState::kTlsHandshake || state_ == SessionState::kClosed) return false;
  const auto length = FrameLength(ByteView(input_).subspan(consumed_));
  return !length || *length != 0;
}

void Session::ConnectionLost(std::string words) {
  if (!lost_) lost_ = std::move(words);
}

std::optional<SessionEvent> Session::Next(Time now, Intake intake) {
  decoding_ = false;
  while (intake == Intake::kMessages && has_whole_message()) {
    if (auto event = ReadMessage(now)) return event;
    decoding_ = decoded_ != 0;
    if (decoding_) return {};
  }
  if (lost_) End({.by = Closure::By::kTransport, .words = *lost_});
  RunTimers(now);
  if (state_ != SessionState::kClosed || std::exchange(closure_reported_, true)) return {};
  return SessionEvent{.kind = SessionEvent::Kind::kClosed, .closure = &closure_};
}

std::optional<SessionEvent> Session::ReadMessage(Time now) {
  const ByteView unread = ByteView(input_).subspan(consumed_);
  const auto length = FrameLength(unread);
  if (!length) {
    HandleMalformed(length.error());
    return {};
  }
  const ByteView bytes = unread.first(*length);
  const auto decoded = DecodeSlice(bytes, config_.objects_at_a_time, message_, decoded_);
  if (!decoded.value_or(true)) return {};
  decoded_ = 0;
  consumed_ += bytes.size();
  last_received_ = now;
  counters_->in.Count(bytes);
  if (config_.tap) config_.tap(bytes, false);
  if (!decoded) {
    const std::optional<ErrorCode> code = ErrorForBadMessage(bytes);
    if (code) Queue({MessageType::kPcErr, {PcepError{*code}}});
    HandleMalformed(decoded.error());
    if (code) closure_.error = code;
    return {};
  }

  if (message_.type == MessageType::kClose) {  // RFC 5440 6.8
    const auto* close = message_.First<pcep::Close>();
    const CloseReason reason = close != nullptr ? close->reason : CloseReason::kNoExplanation;
    End({.by = Closure::By::kPeer,
         .words = "the peer closed the session: " + Describe(reason),
         .reason = reason});
    return {};
  }
  if (up()) return HandleWhileUp(bytes, now);
  return state_ == SessionState::kStartTlsWait ? HandleBeforeTls(now) : HandleWhileOpening(now);
}

std::optional<ErrorCode> Session::ErrorForBadMessage(ByteView bytes) const {
  return up() && config_.error_for_bad_message ? config_.error_for_bad_message(bytes)
                                               : std::nullopt;
}

std::optional<SessionEvent> Session::HandleWhileUp(ByteView bytes, Time now) {
  last_error_.reset();
  switch (message_.type) {
    case MessageType::kKeepalive:
      return {};
    case MessageType::kOpen:  // RFC 5440 7.15: the session that exists is kept
      NoteUnknownMessage(errors::kSecondSession, now);
      return {};
    case MessageType::kStartTls:  // RFC 8253 3.2
      Fail(errors::kStartTlsAfterExchange, "the peer sent StartTLS on an established session");
      return {};
    case MessageType::kPcErr:
      if (const auto* error = message_.First<PcepError>()) last_error_ = error->code;
      break;
    default:
      break;
  }
  if (!IsKnown(message_.type)) {  // RFC 5440 6.9
    NoteUnknownMessage(errors::kCapabilityNotSupported, now);
    return {};
  }
  for (const Object& object : message_.objects) {
    if (!object.fault || object.fault->reach != Reach::kCloseSession) continue;
    Fail(ErrorForBadMessage(bytes).value_or(object.fault->code),
         fmt::format("bad {} from the peer: {}", Name(message_.type), object.fault->reason));
    return {};
  }
  // A peer that never stops talking must not starve our Keepalives.
  if (now >= KeepaliveDeadline()) RunTimers(now);
  return SessionEvent{.kind = SessionEvent::Kind::kMessage, .message = &message_};
}

void Session::HandleMalformed(const Error& error) {
  ++counters_->malformed;
  std::string words =
      fmt::format("malformed message from the peer: {}, at byte {}", error.reason, error.offset);
  if (up()) return Close(CloseReason::kMalformedMessage, std::move(words));  // RFC 5440 Appendix A
  const ErrorCode code = state_ == SessionState::kStartTlsWait       ? errors::kStartTlsExpected
                         : error.code == errors::kUnsupportedVersion ? error.code
                                                                     : errors::kInvalidOpen;
  Refuse(code, std::move(words));
}

void Session::NoteUnknownMessage(ErrorCode answer, Time now) {
  Queue({MessageType::kPcErr, {PcepError{answer}}});
  if (!ReachesLimit(unknown_messages_, config_.max_unknown_messages, now)) return;
  Close(CloseReason::kTooManyUnknownMessages,
        fmt::format("the peer sent {} unknown or unexpected messages within a minute",
                    unknown_messages_.size()));
}

void Session::NoteUnknownRequest(Time now) {
  if (!up() || !ReachesLimit(unknown_requests_, config_.max_unknown_requests, now)) return;
  Close(CloseReason::kTooManyUnknownRequests,
        fmt::format("the peer sent {} unknown requests or replies within a minute",
                    unknown_requests_.size()));
}

Time Session::DeadDeadline() const {
  // RFC 5440 7.3: the DeadTimer is ignored if the Keepalive is 0.
  if (peer_open_.keepalive == 0 || peer_open_.dead_timer == 0 || has_whole_message()) return kNever;
  return last_received_ + std::chrono::seconds(peer_open_.dead_timer);
}

Time Session::KeepaliveDeadline() const {
  const uint8_t period = config_.open.keepalive;
  return period == 0 ? kNever : last_sent_ + std::chrono::seconds(period);
}

Time Session::NextDeadline() const {
  if (decoding_) return last_received_;
  return up() ? std::min(DeadDeadline(), KeepaliveDeadline()) : opening_deadline_;
}

void Session::RunTimers(Time now) {
  if (!up()) {
    if (now >= opening_deadline_) ExpireOpening();
  } else if (now >= DeadDeadline()) {
    Close(CloseReason::kDeadTimer,
          fmt::format("the dead timer expired: no message from the peer for {} s",
                      peer_open_.dead_timer));
  } else if (now >= KeepaliveDeadline()) {
    // Output that the owner could not take yet will serve as well, and must not pile up.
    if (output_.empty()) Queue({MessageType::kKeepalive});
    last_sent_ = now;
  }
}

bool Session::Queue(const Message& message) {
  Writer writer(output_);
  writer.BeginMessage(message.type);
  for (const Object& object : message.objects) Write(writer, object);
  return writer.EndMessage();
}

bool Session::Send(const Message& message, Time /*now*/) { return up() && Queue(message); }

ByteView Session::TakeOutput(Time now) {
  if (output_.empty()) return {};
  taken_.clear();
  taken_.swap(output_);
  last_sent_ = now;
  counters_->out.Count(taken_);
  if (config_.tap) config_.tap(taken_, true);
  return taken_;
}

void Session::Close(CloseReason reason, std::string words) {
  if (state_ == SessionState::kClosed) return;
  Closure closure{.words = std::move(words)};
  if (remote_ok_) {
    Queue({MessageType::kClose, {pcep::Close{reason}}});
    closure.reason = reason;
  }
  End(std::move(closure));
}

void Session::Fail(ErrorCode code, std::string words) {
  if (state_ == SessionState::kClosed) return;
  // Plain text in the middle of a TLS handshake would only garble it.
  if (state_ != SessionState::kTlsHandshake) Queue({MessageType::kPcErr, {PcepError{code}}});
  Close(CloseReason::kNoExplanation, std::move(words));
  closure_.error = code;
}

// A failure to establish is a PCErr with no Close (RFC 5440 6.2).
void Session::Refuse(ErrorCode code, std::string words) {
  Queue({MessageType::kPcErr, {PcepError{code}}});
  End({.words = std::move(words), .error = code});
}

void Session::End(Closure closure) {
  if (state_ == SessionState::kClosed) return;
  closure_ = std::move(closure);
  closure_.was_up = up();
  if (closure_.by != Closure::By::kUs) {
    output_.clear();  // RFC 5440 6.8: nothing is sent after the peer's Close
    if (last_error_) {
      closure_.error = last_error_;
      closure_.words +=
          fmt::format(", after its error {} ({})", ToString(*last_error_), Describe(*last_error_));
    }
  }
  state_ = SessionState::kClosed;
  opening_deadline_ = kNever;
  input_.clear();
  consumed_ = 0;
}

}  // namespace pcep
