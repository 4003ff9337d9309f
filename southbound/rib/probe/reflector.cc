#include "southbound/rib/probe/reflector.h"

#include <event2/event.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "southbound/rib/probe/sbfd.h"

namespace pcc::rib::probe {
namespace {

constexpr uint32_t kDefaultRate = 5000;
constexpr int kRequestsPerTurn = 64;
// Enough for a jumbo frame.
constexpr size_t kLongestRequest = 10'000;

}  // namespace

std::expected<void, std::string> Reflector::Configure(const v1::Reflector& given,
                                                      const v1::Router& router) {
  rate_ = given.has_max_rate() ? given.max_rate() : kDefaultRate;
  allowed_.clear();
  for (const std::string& text : given.allow()) allowed_.push_back(*Prefix::Parse(text));
  discriminators_.assign(given.discriminators().begin(), given.discriminators().end());
  for (const std::string& text : {router.ipv4(), router.ipv6()}) {
    const uint32_t own = DefaultDiscriminator(Address::Parse(text).value_or(Address{}));
    if (given.discriminators().empty() && own != 0) discriminators_.push_back(own);
  }

  const bool stamp = mode_ == v1::PROBE_MODE_STAMP;
  const std::string& text = stamp ? given.stamp() : given.sbfd();
  const std::optional<ListenAddress> wanted = ListenAddress::Parse(text);
  if (wanted == listen_) return {};
  readable_.reset();
  socket_ = {};
  listen_.reset();
  if (!wanted) return {};
  auto socket = Socket::OpenUdp(*wanted);
  if (!socket) {
    return std::unexpected(
        fmt::format("reflector.{}: cannot listen on {}: {}{}", stamp ? "stamp" : "sbfd", text,
                    std::strerror(socket.error()),
                    socket.error() == EACCES ? "; the port needs CAP_NET_BIND_SERVICE" : ""));
  }
  listen_ = wanted;
  socket_ = std::move(*socket);
  buffer_.resize(kLongestRequest);
  readable_.emplace(loop_, socket_.fd(), EV_READ | EV_PERSIST, [this] { OnReadable(); }).Add();
  return {};
}

void Reflector::OnReadable() {
  for (int i = 0; i < kRequestsPerTurn; ++i) {
    const auto request = socket_.Receive(buffer_);
    if (!request) return;
    Serve(*request);
  }
}

void Reflector::Serve(const Datagram& request) {
  const auto deny = [&] { counters_.set_reflector_denied(counters_.reflector_denied() + 1); };
  if (!Allows(request)) return deny();
  std::optional<pcep::Bytes> reply;
  if (mode_ == v1::PROBE_MODE_STAMP) {
    reply = ReflectStamp(request.payload, request.ttl, request.at, WallNow());
  } else if (const auto probe = SbfdPacket::Read(request.payload); probe && probe->demand) {
    // RFC 7880 sections 7.2.1 and 7.2.3.
    if (std::ranges::count(discriminators_, probe->your_discriminator) == 0) return deny();
    reply = probe->Reflected(std::max(1'000'000 / rate_, 1000U)).Write();
  }
  if (!reply || request.truncated) {
    counters_.set_reflector_malformed(counters_.reflector_malformed() + 1);
  } else if (!TakeToken()) {
    counters_.set_reflector_limited(counters_.reflector_limited() + 1);
  } else if (socket_.Answer(request, *reply)) {
    counters_.set_reflected(counters_.reflected() + 1);
  }
}

bool Reflector::Allows(const Datagram& request) const {
  // Two reflectors would answer each other for ever (RFC 7881 section 6).
  for (const uint16_t port : {listen_->port, kStampPort, kSbfdPort}) {
    if (request.source_port == port) return false;
  }
  return std::ranges::any_of(allowed_, [&](const Prefix& prefix) {
    return prefix.address.size == request.source.size &&
           Prefix{request.source, prefix.length}.Masked() == prefix;
  });
}

bool Reflector::TakeToken() {
  constexpr pcep::Duration kSecond = std::chrono::seconds(1);
  const pcep::Time now = std::chrono::steady_clock::now();
  const pcep::Time full_at = std::max(full_at_, now) + kSecond / rate_;
  if (full_at > now + kSecond) return false;
  full_at_ = full_at;
  return true;
}

}  // namespace pcc::rib::probe
