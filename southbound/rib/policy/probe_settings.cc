#include "southbound/rib/policy/probe_settings.h"

#include <algorithm>
#include <charconv>

namespace pcc::rib {
namespace {

std::chrono::microseconds ToMicroseconds(const google::protobuf::Duration& duration) {
  // "infinite" is refused as too long, and must not overflow before that.
  constexpr int64_t kLongestSeconds = 1'000'000;
  return std::chrono::seconds(std::min(duration.seconds(), kLongestSeconds)) +
         std::chrono::microseconds(duration.nanos() / 1000);
}

template <typename Keys>
void LayReflectorOver(const Keys& given, ProbeSettings::Reflector& reflector) {
  if (given.has_port()) reflector.port = given.port();
  if (given.has_discriminator()) reflector.discriminator = given.discriminator();
}

}  // namespace

void ProbeSettings::LayOver(const v1::Probe& given) {
  if (given.mode() != v1::PROBE_MODE_UNSPECIFIED) {
    // The default's port is that of another protocol.
    if (given.mode() != mode && mode != v1::PROBE_MODE_OFF) {
      reflector.port.reset();
      for (auto& [address, own] : by_endpoint) own.port.reset();
    }
    mode = given.mode();
  } else if (mode == v1::PROBE_MODE_OFF) {
    mode = v1::PROBE_MODE_LOOPBACK;
  }
  if (given.has_interval()) interval = ToMicroseconds(given.interval());
  if (given.has_multiplier()) multiplier = given.multiplier();
  if (given.has_hold_down()) hold_down = ToMicroseconds(given.hold_down());
  if (given.has_report_only()) report_only = given.report_only();
  if (given.has_window()) window = given.window();
  if (given.has_delay_threshold_us()) delay_threshold_us = given.delay_threshold_us();
  if (given.has_address_endpoint()) address_endpoint = given.address_endpoint();
  if (given.has_append_destination()) append_destination = given.append_destination();
  LayReflectorOver(given, reflector);
  for (const v1::Probe::Endpoint& endpoint : given.endpoints()) {
    LayReflectorOver(endpoint, by_endpoint[Address::Parse(endpoint.address()).value_or(Address{})]);
  }
}

uint16_t ProbeSettings::PortOf(const Address& endpoint) const {
  const auto own = by_endpoint.find(endpoint);
  if (own != by_endpoint.end() && own->second.port) return *own->second.port;
  return reflector.port.value_or(mode == v1::PROBE_MODE_SBFD ? kSbfdPort : kStampPort);
}

uint32_t ProbeSettings::DiscriminatorOf(const Address& endpoint) const {
  const auto own = by_endpoint.find(endpoint);
  if (own != by_endpoint.end() && own->second.discriminator) return *own->second.discriminator;
  return reflector.discriminator.value_or(DefaultDiscriminator(endpoint));
}

SharedProbe Probes::Make(const v1::Probe& given) {
  SharedProbe& made = made_[given.SerializeAsString()];
  if (made) return made;
  ProbeSettings settings = default_ ? *default_ : ProbeSettings{};
  settings.LayOver(given);
  any_ |= settings.mode != v1::PROBE_MODE_OFF;
  return made = std::make_shared<const ProbeSettings>(std::move(settings));
}

SharedProbe Probes::Find(const PolicyKey& policy, const SharedProbe& own) const {
  if (!any_) return nullptr;
  const auto named = by_policy_.find(policy);
  const SharedProbe& found = named != by_policy_.end() ? named->second : own ? own : default_;
  return found && found->mode != v1::PROBE_MODE_OFF ? found : nullptr;
}

uint32_t DefaultDiscriminator(const Address& address) {
  uint32_t value = 0;
  for (const uint8_t byte : address.view()) value = value << 8 | byte;
  return value;
}

std::optional<ListenAddress> ListenAddress::Parse(const std::string& text) {
  const size_t colon = text.rfind(':');
  if (colon == std::string::npos) return std::nullopt;
  std::string host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  const auto address = Address::Parse(host);
  uint16_t port = 0;
  const char* const end = text.data() + text.size();
  const bool whole = std::from_chars(text.data() + colon + 1, end, port).ptr == end;
  if (!address || address->ipv6() != bracketed || !whole || port == 0) return std::nullopt;
  return ListenAddress{*address, port};
}

const char* Inconsistency(const v1::Probe& probe) {
  const auto interval = ToMicroseconds(probe.interval());
  if (probe.has_interval() &&
      (interval < std::chrono::milliseconds(10) || interval > std::chrono::seconds(60))) {
    return "needs an interval of 10ms to 60s";
  }
  return ToMicroseconds(probe.hold_down()) > std::chrono::hours(1)
             ? "needs a hold_down of at most 1h"
             : nullptr;
}

const char* Inconsistency(const v1::Reflector& reflector) {
  if (!reflector.stamp().empty() && !ListenAddress::Parse(reflector.stamp())) {
    return "stamp must be an address and a port, such as \"0.0.0.0:862\" or \"[::]:862\"";
  }
  if (!reflector.sbfd().empty() && !ListenAddress::Parse(reflector.sbfd())) {
    return "sbfd must be an address and a port, such as \"0.0.0.0:7784\" or \"[::]:7784\"";
  }
  if (std::ranges::count(reflector.discriminators(), 0U) != 0) return "no discriminator may be 0";
  const bool listens = !reflector.stamp().empty() || !reflector.sbfd().empty();
  return listens && reflector.allow().empty() ? "needs allow, the source prefixes that it answers"
                                              : nullptr;
}

}  // namespace pcc::rib
