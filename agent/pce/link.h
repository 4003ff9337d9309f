// One PCE's connection. Everything that goes to the PCE passes through here, so that it stays in
// order.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "agent/model/env.h"
#include "pcep/session/session.h"

namespace pcc {

// The sockets, or the simulation's queues. No method may call back into the core before it returns.
class LinkHost {
 public:
  virtual ~LinkHost() = default;

  // Answered later by Agent::OnConnected or Agent::OnDisconnected.
  virtual void Connect(LinkId link, const PeerSettings& peer) = 0;
  // Takes whole messages. Poll the agent again when the bytes have left.
  virtual void Send(LinkId link, std::span<const uint8_t> bytes) = 0;
  virtual size_t Unsent(LinkId link) const = 0;
  virtual void PauseReading(LinkId link, bool paused) = 0;
  // As pcep::Connection::SetWholeMessages.
  virtual void SetWholeMessages(LinkId link, bool whole, size_t read_size) = 0;
  // Answered later by Agent::OnTlsEstablished or Agent::OnDisconnected.
  virtual void StartTls(LinkId link) = 0;
  // Flushes what it can and forgets the link. Unknown links are ignored.
  virtual void Close(LinkId link) = 0;
};

// A PCE's requests wait while this much of our answers is unsent. It leaves room for a PCE that
// writes a burst of 100,000 requests before it reads.
inline constexpr size_t kMaxUnsent = 32 << 20;

// What a PCErr is about. Each is optional.
struct ErrorSubject {
  std::optional<uint32_t> srp_id;
  std::optional<uint32_t> request_id;
  const Lsp* lsp = nullptr;
  std::string_view rsvp_error_spec;
};

// "19/3 (unknown PLSP-ID)".
std::string NameError(pcep::ErrorCode code);

class Link {
 public:
  // The last message that the PCE was sent, Keepalives apart, for the diagnosis of a drop.
  struct LastSent {
    pcep::MessageType type = pcep::MessageType::kOpen;
    // The LSP of a PCRpt's last report; 0 for the end of the sync.
    PlspId lsp = 0;
  };

  Link(LinkHost& host, Env& env, const PeerSettings& peer) : host_(host), env_(env), peer_(peer) {}

  // 0 while there is no connection.
  LinkId id() const { return id_; }
  // Null until TCP is up.
  pcep::Session* session() { return session_ ? &*session_ : nullptr; }
  const pcep::Session* session() const { return session_ ? &*session_ : nullptr; }
  const pcep::Counters& traffic() const { return traffic_; }
  LastSent last_sent() const { return last_sent_; }
  const std::string& last_error_sent() const { return last_error_sent_; }
  void NoteErrorSent(std::string words) { last_error_sent_ = std::move(words); }

  void Connect(LinkId id);
  void StartSession(pcep::SessionConfig config);
  void StartTls();
  // Tells the transport how this PCE needs its messages.
  void ApplyFraming();
  // Queues a Close behind what is waiting.
  void CloseSession(std::string reason, pcep::CloseReason code = pcep::CloseReason::kNoExplanation);
  // Sends what the session has left to say, and drops the connection.
  void Disconnect();

  void Send(const pcep::Message& message);
  // Sends and records the PCErr, and ends the session if the error reaches that far.
  void SendError(const pcep::Error& error, const ErrorSubject& subject = {});
  // Adds a report to the open PCRpt, or to a new one if that is full. False if it cannot be
  // encoded.
  template <typename Write>
  bool AppendReport(PlspId id, const Write& write);
  void EndReportMessage();
  // Hands the output to the host.
  void Flush();
  // Leaves the socket unread while much input awaits its turn.
  void PaceReading();

  // Unsent bytes: in the host's buffer, in PCRpt messages that are being packed, and in all.
  size_t in_host() const { return host_.Unsent(id_); }
  size_t being_packed() const { return reports_.size(); }
  size_t unsent() const;

 private:
  void MoveReportsToSession();

  LinkHost& host_;
  Env& env_;
  const PeerSettings& peer_;
  LinkId id_ = 0;
  std::optional<pcep::Session> session_;
  pcep::Counters traffic_;
  pcep::Bytes report_bytes_;
  pcep::Writer reports_{report_bytes_};
  bool report_open_ = false;
  bool reading_paused_ = false;
  LastSent last_sent_;
  std::string last_error_sent_;
};

// One PCE is told of its loss of a delegation before another is told of its gain (RFC 8231 section
// 5.7.4). These are the links whose unsent reports tell of a loss.
class Revocations {
 public:
  void Add(Link& link);
  void Remove(const Link& link) { std::erase(links_, &link); }
  void FlushAllBut(const Link& link);

 private:
  std::vector<Link*> links_;
};

template <typename Write>
bool Link::AppendReport(PlspId id, const Write& write) {
  // Well below PCEP's limit on a message. A message that must arrive whole has to fit in TCP's
  // first flight.
  const size_t preferred_size = peer_.switches.whole_messages ? 8 << 10 : 16 << 10;
  last_sent_ = {pcep::MessageType::kPcRpt, id};
  if (!peer_.switches.batch_reports) EndReportMessage();
  if (report_open_) {
    const size_t mark = reports_.size();
    write(reports_);
    if (reports_.ok() && reports_.message_size() <= preferred_size) return true;
    reports_.Truncate(mark);
    EndReportMessage();
  }
  reports_.BeginMessage(pcep::MessageType::kPcRpt);
  report_open_ = true;
  write(reports_);
  if (reports_.ok() && reports_.message_size() <= pcep::kMaxMessageSize) return true;
  EndReportMessage();
  return false;
}

}  // namespace pcc
