// For a peer that takes whatever one read returns for whole messages. Connection keeps what is
// written in a WholeMessageQueue, and passes it to the kernel a piece at a time, each only when
// TCP can deliver all of it at once. The kernel has no event for that, so Connection polls.
#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <vector>

namespace pcep {

// What TCP could send at this moment, in bytes.
struct SendRoom {
  size_t peer_window = 0;
  size_t unacknowledged = 0;  // sent or not, they come off the peer's window
  size_t congestion_room = 0;
};

// Nothing if the kernel does not tell the peer's window, as before Linux 5.4.
std::optional<SendRoom> MeasureSendRoom(int socket);

class WholeMessageQueue {
 public:
  // A peer that reads reopens half of its window in time. If that news is lost, only data in the
  // kernel makes TCP ask again, so after this long a piece goes regardless.
  static constexpr std::chrono::milliseconds kPatience{30'000};
  // For a piece larger than that half, the room may never come.
  static constexpr std::chrono::milliseconds kPatienceForOversize{250};

  // With a read size, a piece is a block of that size; without, one message.
  void set_read_size(size_t bytes) { read_size_ = bytes; }

  // Bytes that are not whole messages stay together, as if they were one.
  void Push(std::span<const uint8_t> bytes);
  size_t size() const { return size_; }

  // The next piece, or nothing if it must wait: then try again after NextWait().
  std::vector<uint8_t> Pop(const std::optional<SendRoom>& room);
  std::chrono::milliseconds NextWait();
  // Everything, as it was pushed.
  std::vector<uint8_t> Drain();

 private:
  bool MaySend(size_t piece_size, const SendRoom& room);
  std::vector<uint8_t> Take(size_t count);

  std::deque<std::vector<uint8_t>> messages_;
  size_t size_ = 0;
  size_t read_size_ = 0;
  size_t widest_window_ = 0;
  std::chrono::milliseconds waited_{0};  // since the last piece
};

}  // namespace pcep
