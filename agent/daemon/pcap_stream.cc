#include "agent/daemon/pcap_stream.h"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <ctime>
#include <utility>

namespace pcc::daemon {

PcapStream::PcapStream() {
  ends_.fill({pcep::Address::Zero(pcep::Address::Family::kIpv4), pcep::kTcpPort});
  // Magic, version 2.4, two unused words, snapshot length, and the link type of raw IP.
  pcep::Writer out(pending_);
  for (const uint32_t word : {0xA1B2C3D4U, 0x00020004U, 0U, 0U, 65535U, 101U}) out.Put(word);
}

void PcapStream::StartConnection(const pcep::SocketAddress& local,
                                 const pcep::SocketAddress& remote) {
  ends_ = {local, remote};
  AddPacket(kLocal, TH_SYN, {});
  AddPacket(kRemote, TH_SYN | TH_ACK, {});
  AddPacket(kLocal, TH_ACK, {});
}

void PcapStream::AddData(Side from, pcep::ByteView bytes) {
  constexpr size_t kMaxPayload = 32768;
  for (size_t at = 0; at < bytes.size(); at += kMaxPayload) {
    AddPacket(from, TH_PUSH | TH_ACK, bytes.subspan(at, std::min(kMaxPayload, bytes.size() - at)));
  }
}

pcep::Bytes PcapStream::Take() { return std::exchange(pending_, {}); }

void PcapStream::AddPacket(Side from, uint16_t flags, pcep::ByteView payload) {
  const Side to = from == kLocal ? kRemote : kLocal;
  const bool ipv6 = ends_[from].address.is_ipv6();
  const size_t tcp_size = sizeof(tcphdr) + payload.size();
  const size_t packet_size = (ipv6 ? 40 : 20) + tcp_size;
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);

  pcep::Writer out(pending_);
  out.Put<uint32_t>(now.tv_sec);
  out.Put<uint32_t>(now.tv_nsec / 1000);
  out.Put<uint32_t>(packet_size);
  out.Put<uint32_t>(packet_size);
  if (ipv6) {
    out.Put<uint32_t>(0x60000000);
    out.Put<uint32_t>(tcp_size << 16 | IPPROTO_TCP << 8 | 255);
  } else {
    out.Put<uint32_t>(0x45000000 | packet_size);
    out.Put<uint32_t>(0x4000);  // Do not fragment.
    out.Put<uint32_t>(0xFF000000 | IPPROTO_TCP << 16);
  }
  out.PutBytes(ends_[from].address.bytes());
  out.PutBytes(ends_[to].address.bytes());
  out.Put(ends_[from].port);
  out.Put(ends_[to].port);
  out.Put(sequences_[from]);
  out.Put<uint32_t>((flags & TH_ACK) != 0 ? sequences_[to] : 0);
  out.Put<uint16_t>(sizeof(tcphdr) / 4 << 12 | flags);
  out.Put<uint16_t>(0xFFFF);  // Window.
  out.Put<uint32_t>(0);
  out.PutBytes(payload);
  sequences_[from] += payload.size() + ((flags & TH_SYN) != 0 ? 1 : 0);
}

}  // namespace pcc::daemon
