#include "pcep/inspect/pcap_stream.h"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <utility>

namespace pcep {
namespace {

// RFC 1071.
uint16_t InternetChecksum(ByteView bytes, uint64_t sum) {
  for (size_t i = 0; i < bytes.size(); ++i) sum += i % 2 == 0 ? bytes[i] << 8 : bytes[i];
  while (sum > 0xFFFF) sum = (sum & 0xFFFF) + (sum >> 16);
  return ~sum;
}

}  // namespace

PcapStream::PcapStream() {
  ends_.fill({Address::Zero(Address::Family::kIpv4), kTcpPort});
  // Magic, version 2.4, two unused words, snapshot length, and the link type of raw IP.
  Writer out(pending_);
  for (const uint32_t word : {0xA1B2C3D4U, 0x00020004U, 0U, 0U, 65535U, 101U}) out.Put(word);
}

void PcapStream::StartConnection(const SocketAddress& local, const SocketAddress& remote,
                                 Time time) {
  ends_ = {local, remote};
  AddPacket(kLocal, TH_SYN, {}, time);
  AddPacket(kRemote, TH_SYN | TH_ACK, {}, time);
  AddPacket(kLocal, TH_ACK, {}, time);
}

void PcapStream::AddData(Side from, ByteView bytes, Time time) {
  constexpr size_t kMaxPayload = 32768;
  for (size_t at = 0; at < bytes.size(); at += kMaxPayload) {
    AddPacket(from, TH_PUSH | TH_ACK, bytes.subspan(at, std::min(kMaxPayload, bytes.size() - at)),
              time);
  }
}

Bytes PcapStream::Take() { return std::exchange(pending_, {}); }

void PcapStream::AddPacket(Side from, uint16_t flags, ByteView payload, Time time) {
  const Side to = from == kLocal ? kRemote : kLocal;
  const bool ipv6 = ends_[from].address.is_ipv6();
  const size_t tcp_size = sizeof(tcphdr) + payload.size();
  const size_t packet_size = (ipv6 ? 40 : 20) + tcp_size;
  const int64_t micros = time.time_since_epoch() / std::chrono::microseconds(1);

  Writer out(pending_);
  out.Put<uint32_t>(micros / 1'000'000);
  out.Put<uint32_t>(micros % 1'000'000);
  out.Put<uint32_t>(packet_size);
  out.Put<uint32_t>(packet_size);
  const size_t ip = out.size();
  if (ipv6) {
    out.Put<uint32_t>(0x60000000);
    out.Put<uint32_t>(tcp_size << 16 | IPPROTO_TCP << 8 | 255);
  } else {
    out.Put<uint32_t>(0x45000000 | packet_size);
    out.Put<uint32_t>(0x4000);  // Do not fragment.
    out.Put<uint32_t>(0xFF000000 | IPPROTO_TCP << 16);
  }
  const size_t addresses = out.size();
  out.PutBytes(ends_[from].address.bytes());
  out.PutBytes(ends_[to].address.bytes());
  const size_t tcp = out.size();
  out.Put(ends_[from].port);
  out.Put(ends_[to].port);
  out.Put(sequences_[from]);
  out.Put<uint32_t>((flags & TH_ACK) != 0 ? sequences_[to] : 0);
  out.Put<uint16_t>(sizeof(tcphdr) / 4 << 12 | flags);
  out.Put<uint16_t>(0xFFFF);  // Window.
  out.Put<uint32_t>(0);
  out.PutBytes(payload);
  out.Flush();

  const ByteView bytes = pending_;
  if (!ipv6) out.Patch(ip + 10, InternetChecksum(bytes.subspan(ip, tcp - ip), 0));
  out.Patch(tcp + 16, InternetChecksum(bytes.subspan(addresses), IPPROTO_TCP + tcp_size));
  sequences_[from] += payload.size() + ((flags & TH_SYN) != 0 ? 1 : 0);
}

}  // namespace pcep
