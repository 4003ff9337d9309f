#include "pcep/inspect/input.h"

#include <fmt/format.h>
#include <pcap/pcap.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <memory>
#include <set>

#include "pcep/inspect/hex_text.h"
#include "pcep/inspect/pcapng.h"
#include "pcep/inspect/reassembly.h"

namespace pcep {
namespace inspect {
namespace {

using Outcome = std::expected<void, std::string>;

constexpr uint32_t kPcapngMagic = 0x0A0D0D0A;

bool IsCapture(ByteView start) {
  constexpr uint32_t kMagic[] = {0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34, kPcapngMagic};
  const auto word = Reader(start).Read<uint32_t>();
  return std::ranges::count(kMagic, word) + std::ranges::count(kMagic, std::byteswap(word)) != 0;
}

std::optional<LinkType> ToLinkType(int data_link) {
  // Files number raw IP so. The other types have the same number in files and in libpcap.
  constexpr int kRawIpInFiles = 101;
  switch (data_link) {
    case DLT_EN10MB:
      return LinkType::kEthernet;
    case kRawIpInFiles:
    case DLT_RAW:
    case DLT_IPV4:
    case DLT_IPV6:
      return LinkType::kRawIp;
    case DLT_NULL:
    case DLT_LOOP:
      return LinkType::kLoopback;
    case DLT_LINUX_SLL:
      return LinkType::kLinuxCooked;
    case DLT_LINUX_SLL2:
      return LinkType::kLinuxCookedV2;
    default:
      return std::nullopt;
  }
}

// A pipe cannot be rewound, so libpcap reads through this: `start`, then the rest of `fd`.
struct Replay {
  ByteView start;
  int fd = -1;

  static ssize_t Read(void* cookie, char* buffer, size_t size) {
    auto& self = *static_cast<Replay*>(cookie);
    const size_t count = std::min(size, self.start.size());
    if (count == 0 && self.fd >= 0) {
      return read(self.fd, buffer, size);
    }
    std::ranges::copy(self.start.first(count), buffer);
    self.start = self.start.subspan(count);
    return static_cast<ssize_t>(count);
  }
};

std::string UnsupportedLink(int data_link) {
  return fmt::format("the capture's link type, {}, is not supported",
                     pcap_datalink_val_to_description_or_dlt(data_link));
}

// Closes `file`.
Outcome ReadInterfaces(std::FILE* file, uint16_t port, const InputSink& sink) {
  Reassembler reassembler(port, sink);
  uint64_t count = 0;
  std::set<int> unsupported;
  const Outcome outcome = ReadPcapng(file, [&](const CapturedPacket& packet) {
    ++count;
    const std::optional<LinkType> link = ToLinkType(packet.link_type);
    if (!link) {
      if (unsupported.insert(packet.link_type).second) {
        sink.on_note(UnsupportedLink(packet.link_type) + "; its packets are skipped");
      }
    } else if (const std::optional<TcpSegment> segment = ParsePacket(*link, packet.bytes)) {
      reassembler.Add(*segment, count, packet.time);
    }
  });
  std::fclose(file);
  reassembler.End();
  return outcome ? outcome : std::unexpected("bad capture: " + outcome.error());
}

Outcome ReadCapture(Replay replay, uint16_t port, const InputSink& sink) {
  const bool pcapng = Reader(replay.start).Read<uint32_t>() == kPcapngMagic;
  std::FILE* file = fopencookie(&replay, "r", {.read = &Replay::Read});
  if (file == nullptr) return std::unexpected(std::strerror(errno));
  if (pcapng) return ReadInterfaces(file, port, sink);
  std::array<char, PCAP_ERRBUF_SIZE> error{};
  const std::unique_ptr<pcap_t, decltype(&pcap_close)> capture(
      pcap_fopen_offline(file, error.data()), &pcap_close);
  if (!capture) {
    std::fclose(file);
    return std::unexpected(fmt::format("bad capture: {}", error.data()));
  }
  const int data_link = pcap_datalink(capture.get());
  const std::optional<LinkType> link = ToLinkType(data_link);
  if (!link) return std::unexpected(UnsupportedLink(data_link));

  Reassembler reassembler(port, sink);
  pcap_pkthdr* header = nullptr;
  const uint8_t* data = nullptr;
  int status = 0;
  for (uint64_t packet = 1; (status = pcap_next_ex(capture.get(), &header, &data)) == 1; ++packet) {
    if (const std::optional<TcpSegment> segment = ParsePacket(*link, {data, header->caplen})) {
      const std::chrono::seconds seconds(static_cast<uint32_t>(header->ts.tv_sec));
      reassembler.Add(*segment, packet, seconds + std::chrono::microseconds(header->ts.tv_usec));
    }
  }
  reassembler.End();
  if (status == PCAP_ERROR) {
    return std::unexpected(fmt::format("bad capture: {}", pcap_geterr(capture.get())));
  }
  return {};
}

// A dump from Wireshark or tcpdump is usually of whole packets, whose link type it does not say.
std::optional<TcpSegment> GuessPacket(ByteView block) {
  if (LooksLikePcep(block)) return std::nullopt;
  using enum LinkType;
  for (const LinkType link : {kEthernet, kLinuxCooked, kLinuxCookedV2, kRawIp, kLoopback}) {
    if (std::optional<TcpSegment> segment = ParsePacket(link, block)) return segment;
  }
  return std::nullopt;
}

void ReadBlocks(const std::vector<Bytes>& blocks, uint16_t port, const InputSink& sink) {
  if (!blocks.empty() && GuessPacket(blocks.front())) {
    Reassembler reassembler(port, sink);
    for (size_t i = 0; i < blocks.size(); ++i) {
      if (const auto segment = GuessPacket(blocks[i])) reassembler.Add(*segment, i + 1, {});
    }
    return reassembler.End();
  }
  Framer framer(sink, "");
  for (const Bytes& block : blocks) framer.Feed(block, std::nullopt);
  framer.End();
}

}  // namespace
}  // namespace inspect

std::expected<void, std::string> ReadInput(ByteView bytes, uint16_t port, const InputSink& sink) {
  if (bytes.empty()) return std::unexpected("the input is empty");
  if (inspect::IsCapture(bytes)) return inspect::ReadCapture({bytes}, port, sink);
  if (Reader(bytes).Read<uint16_t>() == 0x1F8B) {
    return std::unexpected("the input is compressed: pipe it through zcat");
  }
  if (const std::optional<std::string> text = inspect::AsText(bytes)) {
    const auto blocks = inspect::ParseHexText(*text);
    if (!blocks) return std::unexpected(blocks.error());
    inspect::ReadBlocks(*blocks, port, sink);
    return {};
  }
  inspect::Framer framer(sink, "");
  framer.Feed(bytes, std::nullopt);
  framer.End();
  return {};
}

std::expected<void, std::string> ReadInput(int fd, uint16_t port, const InputSink& sink) {
  constexpr size_t kChunk = size_t{1} << 16;
  constexpr size_t kMaxSize = size_t{256} << 20;
  Bytes bytes;
  while (!inspect::IsCapture(bytes)) {
    const size_t size = bytes.size();
    if (size > kMaxSize) return std::unexpected("only a capture may be larger than 256 MiB");
    bytes.resize(size + kChunk);
    const ssize_t count = read(fd, bytes.data() + size, kChunk);
    if (count < 0) return std::unexpected(std::strerror(errno));
    bytes.resize(size + count);
    if (count == 0) return ReadInput(bytes, port, sink);
  }
  return inspect::ReadCapture({bytes, fd}, port, sink);
}

}  // namespace pcep
