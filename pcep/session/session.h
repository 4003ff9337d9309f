// The PCEP session machine (RFC 5440 Appendix A) with StartTLS (RFC 8253), the same for a PCC and
// a PCE. It has no socket and no clock, and lasts as long as one TCP connection:
//
//   Session session(config, counters, now);     // when TCP is up
//   session.Receive(bytes, now);                // when bytes arrive
//
//   while (auto event = session.Next(now)) Handle(*event);    // after either, and at the deadline
//   connection.Write(session.TakeOutput(now));                // after kClosed too
//   wakeup.ArmAt(session.NextDeadline());
#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "pcep/session/counters.h"
#include "pcep/session/time.h"
#include "pcep/wire/message.h"

namespace pcep {

// Timer values in seconds, both ends included. 0, "none", is acceptable only if the minimum is 0.
struct TimerLimits {
  uint8_t min_keepalive = 0;
  uint8_t max_keepalive = 255;
  uint8_t min_dead_timer = 0;
  uint8_t max_dead_timer = 255;
  bool operator==(const TimerLimits&) const = default;
};

struct SessionConfig {
  Open open{.keepalive = 30, .dead_timer = 120};  // ours; the owner counts session_id up
  bool tls = false;                               // PCEPS, with no fall-back to plain TCP

  TimerLimits peer_timers;   // what the peer's Open may say
  TimerLimits local_timers;  // what the peer may make us use instead of our own values
  bool negotiable = true;    // false: answer unacceptable timers with 1/3, and proposals with 1/6

  // Called for each well-formed Open. An error is sent as a PCErr, and ends the session.
  std::function<std::optional<Error>(const Open&)> vet_open;
  // Called for a message so bad that it ends the established session. If it returns a code, that
  // is the PCErr that the peer gets.
  std::function<std::optional<ErrorCode>(ByteView message)> error_for_bad_message;
  // Sees every whole message in clear text, several at a time when `outgoing`.
  std::function<void(ByteView messages, bool outgoing)> tap;

  Duration open_wait = std::chrono::seconds(60);  // also StartTLSWait, and the TLS handshake
  Duration keep_wait = std::chrono::seconds(60);
  size_t max_unknown_messages = 5;  // a minute, like the next; 0 is no limit
  size_t max_unknown_requests = 5;
  // A message with more objects takes several calls of Next(), and NextDeadline() is due meanwhile.
  size_t objects_at_a_time = SIZE_MAX;
};

enum class SessionState : uint8_t {
  kStartTlsWait,
  kTlsHandshake,
  kOpenWait,
  kKeepWait,
  kUp,
  kClosed,
};
std::string_view Name(SessionState state);  // "open-wait"

// Why a session ended.
struct Closure {
  enum class By : uint8_t { kUs, kPeer, kTransport };
  By by = By::kUs;
  std::string words;                  // for the operator; holds none of the peer's text
  std::optional<CloseReason> reason;  // of the Close message, if there was one
  std::optional<ErrorCode> error;     // of the PCErr that ended it, sent or received
  bool was_up = false;                // whether a kUp event came before
};

struct SessionEvent {
  enum class Kind : uint8_t {
    // Send TakeOutput() in the clear, start the handshake with TakeHandshakeInput(), and call
    // TlsEstablished() when it is done.
    kStartTls,
    kUp,
    // Anything but Open, Keepalive, Close and StartTLS, and only while up. The grammar is not
    // checked, and an Object::fault that does not end the session is left to the owner.
    kMessage,
    // The last event. Send TakeOutput(), then close the connection.
    kClosed,
  };
  Kind kind;
  const Message* message = nullptr;  // kMessage; valid until Next() next takes messages
  const Closure* closure = nullptr;  // kClosed; valid as long as the session
};

class Session {
 public:
  enum class Intake : uint8_t { kMessages, kTimersOnly };

  // Queues our Open or StartTLS. `counters` must outlive the session.
  Session(SessionConfig config, Counters& counters, Time now);

  // Only buffers. The owner bounds the buffer by not reading while buffered_input() is high; a
  // threshold of kMaxMessageSize or more leaves room for any message.
  void Receive(ByteView bytes, Time now);
  size_t buffered_input() const { return input_.size() - consumed_; }
  // True if Next() has input to work on.
  bool has_whole_message() const;
  // TCP ended. Next() still yields the messages before that, since they may say why.
  void ConnectionLost(std::string words);

  // Reads messages until one yields an event, then runs the timers. An owner that cannot take
  // messages now passes kTimersOnly, which keeps our Keepalives going. The peer's DeadTimer does
  // not fire while a whole message waits.
  std::optional<SessionEvent> Next(Time now, Intake intake = Intake::kMessages);
  Time NextDeadline() const;

  // What arrived behind the peer's StartTLS message. It is never read as PCEP.
  Bytes TakeHandshakeInput();
  void TlsEstablished(Time now);

  // False, and nothing is queued, if the session is not up or the message cannot be encoded.
  bool Send(const Message& message, Time now);
  // The fast path: while up, a Writer may append whole messages here. No other method may be
  // called between its BeginMessage() and EndMessage().
  Bytes& output() { return output_; }
  size_t pending_output() const { return output_.size(); }
  // Everything queued, valid until the next call. Counts it and restarts the Keepalive timer.
  ByteView TakeOutput(Time now);

  // Each ends the session, so that Next() yields kClosed; they do nothing if it has ended. The
  // Close message is left out if the peer cannot yet regard the session as established.
  void Close(CloseReason reason, std::string words);
  void Fail(ErrorCode code, std::string words);  // a PCErr, then a Close
  // Call after answering an unknown request or reply with PCErr 8. Too many end the session.
  void NoteUnknownRequest(Time now);

  SessionState state() const { return state_; }
  bool up() const { return state_ == SessionState::kUp; }
  // Ours has the timers that were finally agreed. The peer's is set once it has been accepted.
  const Open& local_open() const { return config_.open; }
  const Open& peer_open() const { return peer_open_; }

 private:
  // In session.cc.
  std::optional<SessionEvent> ReadMessage(Time now);
  std::optional<SessionEvent> HandleWhileUp(ByteView bytes, Time now);
  std::optional<ErrorCode> ErrorForBadMessage(ByteView bytes) const;
  void HandleMalformed(const Error& error);
  void NoteUnknownMessage(ErrorCode answer, Time now);
  void RunTimers(Time now);
  Time DeadDeadline() const;
  Time KeepaliveDeadline() const;
  bool Queue(const Message& message);
  void Refuse(ErrorCode code, std::string words);
  void End(Closure closure);

  // In opening.cc.
  void SendOpen(Time now);
  std::optional<SessionEvent> HandleBeforeTls(Time now);
  std::optional<SessionEvent> HandleWhileOpening(Time now);
  void HandleOpen();
  void HandleOpeningError();
  std::optional<SessionEvent> Advance(Time now);
  void ExpireOpening();

  SessionConfig config_;
  Counters* counters_;
  SessionState state_ = SessionState::kStartTlsWait;
  Open peer_open_;

  bool local_ok_ = false;       // the peer acknowledged our Open
  bool remote_ok_ = false;      // we accepted the peer's
  bool proposed_ = false;       // we answered an Open with 1/4: the RFC's OpenRetry
  bool took_proposal_ = false;  // we sent a second Open
  Time opening_deadline_ = kNever;
  Time last_received_;
  Time last_sent_;
  std::deque<Time> unknown_messages_;  // within the last minute, like the next
  std::deque<Time> unknown_requests_;
  std::optional<ErrorCode> last_error_;  // if the peer's latest message was a PCErr

  Bytes input_;
  size_t consumed_ = 0;
  Message message_;
  // The objects of the next message that earlier calls have decoded into it.
  size_t decoded_ = 0;
  // The last call of Next() stopped for that reason alone.
  bool decoding_ = false;
  Bytes output_;
  Bytes taken_;

  std::optional<std::string> lost_;
  Closure closure_;
  bool closure_reported_ = false;
};

}  // namespace pcep
