// Writes the pcap format itself, in one write() for each call, so that the daemon needs no libpcap
// and a reader of the growing file always finds whole packets.
#include "pcep/inspect/pcap_writer.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <netinet/in.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

#include "pcep/wire/text.h"

namespace pcep {
namespace {

constexpr uint16_t kTcpSyn = 0x02;
constexpr uint16_t kTcpPush = 0x08;
constexpr uint16_t kTcpAck = 0x10;
constexpr size_t kTcpHeaderSize = 20;
constexpr size_t kMaxTcpPayload = 32768;

// RFC 1071.
uint16_t InternetChecksum(ByteView bytes, uint64_t sum = 0) {
  for (size_t i = 0; i < bytes.size(); ++i) sum += i % 2 == 0 ? bytes[i] << 8 : bytes[i];
  while (sum > 0xFFFF) sum = (sum & 0xFFFF) + (sum >> 16);
  return ~sum;
}

}  // namespace

struct PcapWriter::State {
  struct Side {
    TcpEndpoint endpoint;
    uint32_t sequence = 0;
  };

  ~State() {
    if (fd >= 0) close(fd);
  }

  void AddPacket(Direction direction, uint16_t flags, ByteView payload, Time time) {
    Side& from = sides[direction == Direction::kSent ? 0 : 1];
    const Side& to = sides[direction == Direction::kSent ? 1 : 0];
    const bool ipv6 = from.endpoint.address.is_ipv6();
    const size_t tcp_size = kTcpHeaderSize + payload.size();
    const size_t packet_size = (ipv6 ? 40 : 20) + tcp_size;
    const int64_t micros =
        std::chrono::duration_cast<std::chrono::microseconds>(time.time_since_epoch()).count();

    Writer writer(pending);
    writer.Put<uint32_t>(micros / 1'000'000);
    writer.Put<uint32_t>(micros % 1'000'000);
    writer.Put<uint32_t>(packet_size);
    writer.Put<uint32_t>(packet_size);

    const size_t ip = writer.size();
    if (ipv6) {
      writer.Put<uint32_t>(0x60000000);
      writer.Put<uint32_t>(tcp_size << 16 | IPPROTO_TCP << 8 | 255);
    } else {
      writer.Put<uint32_t>(0x45000000 | packet_size);
      writer.Put<uint32_t>(0x4000);  // Do not fragment.
      writer.Put<uint32_t>(0xFF000000 | IPPROTO_TCP << 16);
    }
    const size_t addresses = writer.size();
    writer.PutBytes(from.endpoint.address.bytes());
    writer.PutBytes(to.endpoint.address.bytes());

    const size_t tcp = writer.size();
    writer.Put(from.endpoint.port);
    writer.Put(to.endpoint.port);
    writer.Put(from.sequence);
    writer.Put<uint32_t>((flags & kTcpAck) != 0 ? to.sequence : 0);
    writer.Put<uint16_t>(kTcpHeaderSize / 4 << 12 | flags);
    writer.Put<uint16_t>(0xFFFF);  // Window.
    writer.Put<uint32_t>(0);
    writer.PutBytes(payload);
    writer.Flush();

    const ByteView bytes = pending;
    if (!ipv6) writer.Patch(ip + 10, InternetChecksum(bytes.subspan(ip, tcp - ip)));
    writer.Patch(tcp + 16, InternetChecksum(bytes.subspan(addresses), IPPROTO_TCP + tcp_size));
    from.sequence += payload.size() + ((flags & kTcpSyn) != 0 ? 1 : 0);
  }

  std::unexpected<std::string> Fail(const std::string& cause) {
    error = fmt::format("cannot write the capture {}: {}", Printable(path), cause);
    return std::unexpected(error);
  }
  std::unexpected<std::string> FailWithErrno() {
    return Fail(std::generic_category().message(errno));
  }

  std::expected<void, std::string> Flush() {
    for (ByteView rest = pending; error.empty() && !rest.empty();) {
      const ssize_t count = write(fd, rest.data(), rest.size());
      if (count < 0 && errno != EINTR) FailWithErrno();
      rest = rest.subspan(std::max<ssize_t>(count, 0));
      size += std::max<ssize_t>(count, 0);
    }
    pending.clear();
    if (!error.empty()) return std::unexpected(error);
    return {};
  }

  std::string path;
  int fd = -1;
  uint64_t size = 0;
  std::string error;
  Bytes pending;
  std::array<Side, 2> sides = {Side{{Address::FromIpv4(0x7F000001), kTcpPort}},
                               Side{{Address::FromIpv4(0x7F000002), kTcpPort}}};
};

PcapWriter::PcapWriter(std::unique_ptr<State> state) : state_(std::move(state)) {}

PcapWriter::~PcapWriter() = default;

std::expected<std::unique_ptr<PcapWriter>, std::string> PcapWriter::Open(const std::string& path) {
  auto state = std::make_unique<State>();
  state->path = path;
  if (path.contains('\0')) return state->Fail("the name holds a NUL");
  // O_NONBLOCK keeps a FIFO from stalling the caller before it is turned down.
  state->fd = open(path.c_str(), O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
  if (state->fd < 0 && errno == ELOOP) return state->Fail("it is a symbolic link");
  struct stat status{};
  if (state->fd < 0 || fstat(state->fd, &status) != 0) return state->FailWithErrno();
  if (!S_ISREG(status.st_mode)) return state->Fail("it is not a regular file");
  if (fchmod(state->fd, 0600) != 0 || ftruncate(state->fd, 0) != 0) return state->FailWithErrno();

  // Magic, version 2.4, two unused words, snapshot length, and the link type of raw IP.
  Writer writer(state->pending);
  for (const uint32_t word : {0xA1B2C3D4U, 0x00020004U, 0U, 0U, 65535U, 101U}) writer.Put(word);
  writer.Flush();
  if (auto flushed = state->Flush(); !flushed) return std::unexpected(flushed.error());
  return std::unique_ptr<PcapWriter>(new PcapWriter(std::move(state)));
}

void PcapWriter::StartConnection(const TcpEndpoint& local, const TcpEndpoint& remote, Time time) {
  const Address::Family family =
      remote.address.is_ipv6() ? Address::Family::kIpv6 : Address::Family::kIpv4;
  // The sequence numbers run on, so a second connection on the same ports is told from the first.
  state_->sides[0].endpoint = local;
  state_->sides[1].endpoint = remote;
  for (State::Side& side : state_->sides) {
    if (side.endpoint.address.family() != family) side.endpoint.address = Address::Zero(family);
  }
  state_->AddPacket(Direction::kSent, kTcpSyn, {}, time);
  state_->AddPacket(Direction::kReceived, kTcpSyn | kTcpAck, {}, time);
  state_->AddPacket(Direction::kSent, kTcpAck, {}, time);
  std::ignore = state_->Flush();  // The next Write() reports a failure.
}

std::expected<void, std::string> PcapWriter::Write(Direction direction, ByteView bytes, Time time) {
  while (!bytes.empty()) {
    const size_t count = std::min(bytes.size(), kMaxTcpPayload);
    state_->AddPacket(direction, kTcpPush | kTcpAck, bytes.first(count), time);
    bytes = bytes.subspan(count);
  }
  return state_->Flush();
}

uint64_t PcapWriter::size() const { return state_->size; }

}  // namespace pcep
