#include "southbound/rib/zebra/zapi.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace pcc::rib::zebra {
namespace {

using pcep::Reader;
using pcep::Writer;

constexpr size_t kHeaderSize = 10;
constexpr uint8_t kMarker = 254;
constexpr uint8_t kVersion = 6;
constexpr size_t kChunkSize = 16384;

constexpr uint16_t kUnknownCommand = 65535;
constexpr uint16_t kIpv4 = 2;
constexpr uint16_t kIpv6 = 10;
constexpr uint16_t kUnicast = 1;
constexpr size_t kNameSize = 64;
constexpr uint8_t kSrTeLsp = 7;
constexpr uint32_t kStatusUp = 0;
constexpr uint32_t kHasColor = 0x200;

uint16_t FamilyOf(const Address& address) { return address.ipv6() ? kIpv6 : kIpv4; }

// zebra reports policies to instance 0 alone, and aborts if a request for labels names another type
// or instance than the connection has.
void PutClient(Writer& out, const Release& release) {
  out.Put(release.client_type);
  out.Put<uint16_t>(0);
}

std::optional<Address> ReadAddress(Reader& in, uint16_t family) {
  if (family != kIpv4 && family != kIpv6) return std::nullopt;
  Address address{.size = static_cast<uint8_t>(family == kIpv4 ? 4 : 16)};
  std::ranges::copy(in.Take(address.size), address.bytes.begin());
  return address;
}

// | colour (4) | family (2) | endpoint | name (64) | status (4) |
std::optional<Message> DecodeStatus(Reader& in) {
  const auto color = in.Read<uint32_t>();
  const auto endpoint = ReadAddress(in, in.Read<uint16_t>());
  if (!endpoint) return std::nullopt;
  const pcep::ByteView name = in.Take(kNameSize);
  return PolicyStatus{.key = {color, *endpoint},
                      .name = std::string(name.begin(), std::ranges::find(name, 0)),
                      .up = in.Read<uint32_t>() == kStatusUp};
}

// | client type (1) | instance (2) | and, unless refused: keep (1) | first (4) | last (4) |
std::optional<Message> DecodeLabel(Reader& in) {
  in.Take(3);
  if (in.empty()) return LabelAnswer{};
  in.Take(1);
  const auto first = in.Read<uint32_t>();
  if (in.Read<uint32_t>() != first) return std::nullopt;
  return LabelAnswer{first};
}

// | flags (4) | SAFI (2) | family (2) | length (1) | address | next hops, which vary by release ...
std::optional<Message> DecodeRoute(Reader& in) {
  const auto flags = in.Read<uint32_t>();
  in.Take(2);
  const auto family = in.Read<uint16_t>();
  in.Take(1);
  const auto address = ReadAddress(in, family);
  if (!address) return std::nullopt;
  // With a colour the update is the echo of a policy's change, and says nothing of the IGP.
  if ((flags & kHasColor) != 0) return Unrelated{};
  return RouteChanged{*address};
}

}  // namespace

template <typename WriteBody>
void Outbox::Write(uint16_t command, WriteBody write_body) {
  const bool joined = std::exchange(joined_, false);
  if (chunks_.empty() || (!joined && chunks_.back().size() >= kChunkSize)) chunks_.emplace_back();
  Writer out(chunks_.back());
  const size_t start = out.size();
  out.Put<uint16_t>(0);
  out.Put(kMarker);
  out.Put(kVersion);
  out.Put<uint32_t>(0);  // The default VRF.
  out.Put(command);
  write_body(out);
  out.Patch(start, static_cast<uint16_t>(out.size() - start));
}

// The session id and the flags are zero: a synchronous client would get no CAPABILITIES.
void Outbox::Hello() {
  Write(release_.hello, [&](Writer& out) {
    PutClient(out, release_);
    for (size_t size = 3; size < release_.hello_size; ++size) out.Put<uint8_t>(0);
  });
}

void Outbox::Barrier() {
  Write(kUnknownCommand, [](Writer&) {});
}

void Outbox::SetPolicy(const Key& key, std::string_view name, const Path& path) {
  WritePolicy(release_.policy_set, key, name, path);
}

void Outbox::DeletePolicy(const Key& key) { WritePolicy(release_.policy_delete(), key, "", {}); }

// | colour (4) | family (2) | endpoint | name (64) | type (1) | binding (4) | count (2) | labels
void Outbox::WritePolicy(uint16_t command, const Key& key, std::string_view name,
                         const Path& path) {
  Write(command, [&](Writer& out) {
    out.Put(key.color);
    out.Put(FamilyOf(key.endpoint));
    out.PutBytes(key.endpoint.view());
    std::array<uint8_t, kNameSize> padded{};
    std::ranges::copy(name.substr(0, kNameSize - 1), padded.begin());
    out.PutBytes(padded);
    out.Put(kSrTeLsp);
    out.Put(path.binding);
    out.Put(static_cast<uint16_t>(path.labels.size()));
    for (const Label label : path.labels) out.Put(label);
  });
}

void Outbox::ConnectLabels() {
  Write(release_.labels_connect, [&](Writer& out) { PutClient(out, release_); });
}

// | client (3) | keep after a disconnection (1) | size (4) | first (4) |
void Outbox::GetLabel(Label label) {
  Write(release_.label_get, [&](Writer& out) {
    PutClient(out, release_);
    out.Put<uint8_t>(0);
    out.Put<uint32_t>(1);
    out.Put(label);
  });
}

// | client (3) | first (4) | last (4) |
void Outbox::ReleaseLabel(Label label) {
  Write(release_.label_release(), [&](Writer& out) {
    PutClient(out, release_);
    out.Put(label);
    out.Put(label);
  });
}

// | connected (1) | via the default route (1) | SAFI (2) | family (2) | length (1) | address
void Outbox::WatchRoute(const Address& address, bool watch) {
  Write(watch ? release_.nexthop_register : release_.nexthop_unregister(), [&](Writer& out) {
    out.Put<uint16_t>(0);
    out.Put(kUnicast);
    out.Put(FamilyOf(address));
    out.Put(address.bits());
    out.PutBytes(address.view());
  });
}

void Framer::Append(pcep::ByteView bytes) {
  buffer_.erase(buffer_.begin(), buffer_.begin() + std::exchange(used_, 0));
  buffer_.insert(buffer_.end(), bytes.begin(), bytes.end());
}

std::expected<std::optional<Frame>, std::string> Framer::Next() {
  for (; buffer_.size() - used_ >= kHeaderSize; ++used_) {
    Reader in(pcep::ByteView(buffer_).subspan(used_));
    const auto length = in.Read<uint16_t>();
    const auto marker = in.Read<uint8_t>();
    const auto version = in.Read<uint8_t>();
    const auto vrf = in.Read<uint32_t>();
    const auto command = in.Read<uint16_t>();
    const bool sound = length >= kHeaderSize && marker == kMarker && version == kVersion;
    if (midway_ && !(sound && vrf == 0)) continue;
    midway_ = false;
    if (!sound) {
      return std::unexpected(fmt::format(
          "a header has length {}, marker {} and version {}, which is not ZAPI version {}", length,
          marker, version, kVersion));
    }
    const pcep::ByteView body = in.Take(length - kHeaderSize);
    if (!in.ok()) break;
    used_ += length;
    return Frame{command, body};
  }
  return std::nullopt;
}

std::expected<Message, std::string> Decode(const Release& release, const Frame& frame) {
  if (frame.command == release.error) return BarrierPassed{};
  const struct {
    uint16_t command;
    std::string_view name;
    std::optional<Message> (*decode)(Reader&);
  } kinds[] = {{release.policy_status(), "SR_POLICY_NOTIFY_STATUS", DecodeStatus},
               {release.label_get, "GET_LABEL_CHUNK", DecodeLabel},
               {release.nexthop_update(), "NEXTHOP_UPDATE", DecodeRoute}};
  for (const auto& kind : kinds) {
    if (kind.command != frame.command) continue;
    Reader in(frame.body);
    auto message = kind.decode(in);
    if (message && in.ok()) return std::move(*message);
    return std::unexpected(
        fmt::format("a {} of {} bytes is malformed", kind.name, frame.body.size()));
  }
  return Unrelated{};
}

}  // namespace pcc::rib::zebra
