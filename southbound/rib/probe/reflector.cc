#include "southbound/rib/probe/reflector.h"

#include <event2/event.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "southbound/rib/probe/sbfd.h"

namespace pcc::rib::probe {
namespace {

constexpr uint32_t kDefaultRate = 5000;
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
  inbox_.emplace(kLongestRequest);
  readable_.emplace(loop_, socket_.fd(), EV_READ | EV_PERSIST, [this] {
    socket_.Receive(*inbox_, [this](const Datagram& request) { Serve(request); });
  });
  readable_->Add();
  return {};
}

void Reflector::Serve(const Datagram& request) {
  const auto deny = [&] { counters_.set_reflector_denied(counters_.reflector_denied() + 1); };
  const Prefix* const allowed = FindAllowed(request.source);
  if (allowed == nullptr || MayBeAnAnswer(request)) return deny();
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
  } else if (!limiter_.Admit(request.source, *allowed, rate_, std::chrono::steady_clock::now())) {
    counters_.set_reflector_limited(counters_.reflector_limited() + 1);
  } else if (socket_.Answer(request, *reply)) {
    counters_.set_reflected(counters_.reflected() + 1);
  }
}

// Two services that answer whatever they get would answer each other for ever (RFC 7881 section 6).
bool Reflector::MayBeAnAnswer(const Datagram& request) const {
  // STAMP's port, and those of echo, chargen, DNS and NTP, are below this.
  constexpr uint16_t kFirstUserPort = 1024;
  const uint16_t port = request.source_port;
  return port < kFirstUserPort || port == kSbfdPort || port == listen_->port ||
         (mode_ == v1::PROBE_MODE_STAMP && IsOwnReflection(request.payload, request.at));
}

const Prefix* Reflector::FindAllowed(const Address& source) const {
  const auto found = std::ranges::find_if(allowed_, [&](const Prefix& prefix) {
    return prefix.address.size == source.size && Prefix{source, prefix.length}.Masked() == prefix;
  });
  return found == allowed_.end() ? nullptr : &*found;
}

}  // namespace pcc::rib::probe
