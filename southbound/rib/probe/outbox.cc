#include "southbound/rib/probe/outbox.h"

#include <algorithm>
#include <cerrno>

namespace pcc::rib::probe {

void Outbox::Add(pcep::Bytes& packet, pcep::ByteView to, uint32_t tag) {
  if (count_ == packets_.size()) packets_.emplace_back();
  Packet& added = packets_[count_++];
  std::swap(added.bytes, packet);
  added.to_size = std::min(to.size(), added.to.size());
  std::copy_n(to.begin(), added.to_size, added.to.begin());
  added.tag = tag;
}

void Outbox::Flush(const Socket& socket, absl::FunctionRef<void(uint32_t, int)> refused) {
  messages_.clear();
  for (Packet& packet : std::span(packets_).first(std::exchange(count_, 0))) {
    packet.part = {packet.bytes.data(), packet.bytes.size()};
    messages_.push_back({.msg_hdr = {.msg_name = packet.to.data(),
                                     .msg_namelen = packet.to_size,
                                     .msg_iov = &packet.part,
                                     .msg_iovlen = 1}});
  }
  // The kernel stops at a packet that it refuses, and names the error only if that is the first.
  for (size_t next = 0; next < messages_.size();) {
    const int sent = sendmmsg(socket.fd(), &messages_[next], messages_.size() - next, 0);
    if (sent <= 0) refused(packets_[next].tag, errno);
    next += std::max(sent, 1);
  }
}

}  // namespace pcc::rib::probe
