#include "agent/daemon/captures.h"

#include <algorithm>

#include "pcc/v1/admin.pb.h"

namespace pcc::daemon {

size_t MessageBoundaries::Advance(std::span<const uint8_t> bytes) {
  size_t first = bytes.size();
  for (size_t at = 0; at < bytes.size();) {
    if (body_left_ > 0) {
      const size_t skipped = std::min(body_left_, bytes.size() - at);
      body_left_ -= skipped;
      at += skipped;
      continue;
    }
    if (header_bytes_ == 0) first = std::min(first, at);
    header_[header_bytes_++] = bytes[at++];
    if (header_bytes_ < header_.size()) continue;
    // The length includes the header (RFC 5440 section 6.1).
    body_left_ = std::max<size_t>(header_[2] << 8 | header_[3], header_.size()) - header_.size();
    header_bytes_ = 0;
  }
  return first;
}

void Captures::Add(const southbound::CallPtr& call, const std::string& pce,
                   const std::optional<Ends>& ends) {
  const auto capture = captures_.insert(captures_.end(), {call, pce});
  call->WhenClientLeaves([this, capture] { captures_.erase(capture); });
  Flush();
  if (ends)
    capture->stream.StartConnection(ends->local, ends->remote, std::chrono::system_clock::now());
}

void Captures::End(const std::string& pce, const southbound::Status& status) {
  captures_.remove_if([&](const Capture& capture) {
    if (capture.pce == pce) capture.call->Finish(status);
    return capture.pce == pce;
  });
}

void Captures::OnConnected(const std::string& pce, const Ends& ends) {
  for (Capture& capture : captures_) {
    if (capture.pce == pce)
      capture.stream.StartConnection(ends.local, ends.remote, std::chrono::system_clock::now());
  }
  Flush();
}

void Captures::OnSent(const std::string& pce, std::span<const uint8_t> messages) {
  for (Capture& capture : captures_) {
    if (capture.pce == pce)
      capture.stream.AddData(pcep::PcapStream::kLocal, messages, std::chrono::system_clock::now());
  }
  Flush();
}

void Captures::OnReceived(const std::string& pce, std::span<const uint8_t> bytes,
                          size_t first_message) {
  for (Capture& capture : captures_) {
    const auto wanted = capture.aligned ? bytes : bytes.subspan(first_message);
    if (capture.pce != pce || wanted.empty()) continue;
    capture.aligned = true;
    capture.stream.AddData(pcep::PcapStream::kRemote, wanted, std::chrono::system_clock::now());
  }
  Flush();
}

void Captures::Flush() {
  const auto unsent = [](const Capture& capture) { return capture.call->unsent(); };
  size_t total = 0;
  for (const Capture& capture : captures_) total += unsent(capture);
  while (total > kMaxUnsentBytes && !captures_.empty()) {
    const auto slowest = std::ranges::max_element(captures_, {}, unsent);
    total -= std::min(total, unsent(*slowest));
    slowest->call->Abort(
        {southbound::Status::kResourceExhausted, "the capture is being read too slowly"});
    captures_.erase(slowest);
  }
  for (Capture& capture : captures_) {
    const pcep::Bytes bytes = capture.stream.Take();
    if (bytes.empty()) continue;
    v1::CaptureResponse response;
    response.set_data(bytes.data(), bytes.size());
    capture.call->Write(response);
  }
}

}  // namespace pcc::daemon
