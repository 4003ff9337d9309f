#include "pcep/transport/whole_messages.h"

#include <linux/sockios.h>
#include <linux/tcp.h>  // glibc's tcp_info lacks the peer's window
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstddef>

#include "pcep/wire/bytes.h"

namespace pcep {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kShortestWait{1};
constexpr milliseconds kLongestWait{50};
constexpr uint8_t kVersionAndFlags = 0x20;  // RFC 5440 section 6.1
// Experimental values (RFC 8356 sections 2 and 3).
constexpr uint8_t kFillerMessageType = 252;
constexpr uint8_t kFillerObjectClass = 248;
constexpr uint8_t kFillerObjectTypeAndFlags = 0x10;

MessageType TypeOf(std::span<const uint8_t> message) {
  return MessageType{message.size() < kHeaderSize ? uint8_t{0} : message[1]};
}

// The header of a message or an object.
void AppendHeader(std::vector<uint8_t>& bytes, uint8_t first, uint8_t second, size_t length) {
  bytes.insert(bytes.end(),
               {first, second, static_cast<uint8_t>(length >> 8), static_cast<uint8_t>(length)});
}

// An acknowledgement does not say what the peer has read, so no limit on bytes in flight keeps a
// message from straddling the end of its buffer. With full blocks, every read ends where one does.
size_t FillerSize(size_t used, MessageType last, size_t read_size) {
  // The peer reads these before more is sent, and a filler would spoil the handshake.
  const bool answered = last == MessageType::kOpen || last == MessageType::kStartTls;
  if (read_size == 0 || answered || last == MessageType::kClose) return 0;
  const size_t rest = (read_size - used % read_size) % read_size;
  return rest < kHeaderSize ? 0 : rest;
}

void AppendFiller(std::vector<uint8_t>& block, MessageType last, size_t size) {
  const size_t end = block.size() + size;
  // Reports put off the session's own Keepalives, and GoPCEP's dead timer heeds nothing else.
  if (last == MessageType::kPcRpt && size >= 2 * kHeaderSize) {
    AppendHeader(block, kVersionAndFlags, static_cast<uint8_t>(MessageType::kKeepalive),
                 kHeaderSize);
    size -= kHeaderSize;
  }
  if (size >= kHeaderSize) AppendHeader(block, kVersionAndFlags, kFillerMessageType, size);
  if (size >= 2 * kHeaderSize) {
    AppendHeader(block, kFillerObjectClass, kFillerObjectTypeAndFlags, size - kHeaderSize);
  }
  block.resize(end);
}

}  // namespace

std::optional<SendRoom> MeasureSendRoom(int socket) {
  tcp_info info{};
  socklen_t length = sizeof info;
  int unacknowledged = 0;
  // In this order, an acknowledgement between the two calls makes the room seem smaller.
  if (ioctl(socket, SIOCOUTQ, &unacknowledged) != 0 ||
      getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &length) != 0 ||
      length < offsetof(tcp_info, tcpi_snd_wnd) + sizeof info.tcpi_snd_wnd) {
    return std::nullopt;
  }
  const bool congested = info.tcpi_notsent_bytes != 0 || info.tcpi_unacked >= info.tcpi_snd_cwnd;
  const size_t segments = congested ? 0 : info.tcpi_snd_cwnd - info.tcpi_unacked;
  return SendRoom{.peer_window = info.tcpi_snd_wnd,
                  .unacknowledged = static_cast<size_t>(unacknowledged),
                  .congestion_room = segments * info.tcpi_snd_mss};
}

void WholeMessageQueue::Push(std::span<const uint8_t> bytes) {
  size_ += bytes.size();
  while (!bytes.empty()) {
    size_t length = bytes.size() < kHeaderSize ? 0 : size_t{bytes[2]} << 8 | bytes[3];
    if (length < kHeaderSize || length > bytes.size()) length = bytes.size();
    const std::span<const uint8_t> message = bytes.first(length);
    messages_.emplace_back(message.begin(), message.end());
    bytes = bytes.subspan(length);
  }
}

std::vector<uint8_t> WholeMessageQueue::Pop(const std::optional<SendRoom>& room) {
  if (messages_.empty()) return {};
  size_t count = 1;
  size_t used = messages_.front().size();
  while (count < messages_.size() && used + messages_[count].size() <= read_size_) {
    used += messages_[count++].size();
  }
  const MessageType last = TypeOf(messages_[count - 1]);
  const size_t filler = FillerSize(used, last, read_size_);
  if (room && !MaySend(used + filler, *room)) return {};
  std::vector<uint8_t> piece = Take(count);
  AppendFiller(piece, last, filler);
  return piece;
}

milliseconds WholeMessageQueue::NextWait() {
  const milliseconds wait = std::clamp(waited_, kShortestWait, kLongestWait);
  waited_ += wait;
  return wait;
}

std::vector<uint8_t> WholeMessageQueue::Drain() { return Take(messages_.size()); }

bool WholeMessageQueue::MaySend(size_t piece_size, const SendRoom& room) {
  widest_window_ = std::max(widest_window_, room.peer_window);
  const bool fits = room.unacknowledged + piece_size <= room.peer_window;
  if (room.unacknowledged != 0) return fits && piece_size <= room.congestion_room;
  // The congestion window of an idle connection does not grow by waiting.
  return fits || waited_ >= (2 * piece_size > widest_window_ ? kPatienceForOversize : kPatience);
}

std::vector<uint8_t> WholeMessageQueue::Take(size_t count) {
  std::vector<uint8_t> bytes;
  for (; count > 0; --count) {
    bytes.insert(bytes.end(), messages_.front().begin(), messages_.front().end());
    messages_.pop_front();
  }
  size_ -= bytes.size();
  waited_ = milliseconds(0);
  return bytes;
}

}  // namespace pcep
