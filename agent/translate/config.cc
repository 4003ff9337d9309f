#include "agent/translate/config.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <tuple>

#include "agent/model/fields.h"
#include "agent/model/profiles.h"
#include "pcep/wire/objects.h"
#include "pcep/wire/text.h"

namespace pcc {
namespace {

// Reads fields one after another and keeps the first error, so that each field is one line.
class ConfigReader {
 public:
  enum Allow { kPositive = 0, kZero = 1, kInfinite = 2 };

  void Enter(std::string section) { section_ = std::move(section); }
  const std::optional<FieldError>& error() const { return error_; }

  void Require(bool condition, std::string_view field, std::string reason) {
    if (condition || error_) return;
    error_ = FieldError{section_ + std::string(field), std::move(reason)};
  }

  template <typename T>
  void Number(std::string_view field, bool is_set, uint32_t value, uint32_t min, uint32_t max,
              T& out) {
    if (!is_set) return;
    Require(value >= min && value <= max, field,
            fmt::format("must be {} to {}, not {}", min, max, value));
    out = static_cast<T>(value);
  }

  void Timer(std::string_view field, bool is_set, const google::protobuf::Duration& value,
             int allow, Duration& out) {
    constexpr int64_t kYear = int64_t{365} * 24 * 3600;
    // What the loader makes of "infinite".
    constexpr int64_t kLongestDuration = 315'576'000'000;
    if (!is_set) return;
    if (value.seconds() >= kLongestDuration) {
      Require((allow & kInfinite) != 0, field, "cannot be infinite");
      out = kForever;
      return;
    }
    Require(value.seconds() >= 0 && value.nanos() >= 0, field, "cannot be negative");
    Require(value.seconds() <= kYear, field, "must be at most a year");
    if (error_) return;
    out = std::chrono::seconds(value.seconds()) + std::chrono::nanoseconds(value.nanos());
    Require((allow & kZero) != 0 || out > Duration::zero(), field, "must be above 0");
  }

  // RFC 5440 section 7.3 gives these timers one byte.
  void Seconds(std::string_view field, bool is_set, const google::protobuf::Duration& value,
               uint8_t& out) {
    if (!is_set) return;
    Require(value.nanos() == 0 && value.seconds() >= 0 && value.seconds() <= UINT8_MAX, field,
            "must be a whole number of seconds from 0 to 255");
    out = static_cast<uint8_t>(value.seconds());
  }

  void Address(std::string_view field, const std::string& text, pcep::Address& out) {
    const auto address = ParseAddressField(field, text);
    Require(address.has_value(), field, address ? "" : address.error().reason);
    out = address.value_or(pcep::Address());
  }

 private:
  std::string section_;
  std::optional<FieldError> error_;
};

#define PCC_FIELD(message, name) #name, (message).has_##name(), (message).name()

void ReadTimers(const v1::Config& config, ConfigReader& read, Settings& out) {
  constexpr int kAny = ConfigReader::kZero | ConfigReader::kInfinite;
  constexpr int kPositive = ConfigReader::kPositive;
  const v1::Timers& timers = config.timers();
  read.Enter("timers.");
  read.Timer(PCC_FIELD(timers, redelegation), kAny, out.redelegation);
  out.state_timeout = std::max(out.state_timeout, out.redelegation);
  read.Timer(PCC_FIELD(timers, state_timeout), kAny, out.state_timeout);
  if (!timers.has_redelegation()) out.redelegation = std::min(out.redelegation, out.state_timeout);
  read.Require(out.state_timeout >= out.redelegation, "state_timeout",
               "must not be shorter than redelegation (RFC 8231 section 5.7.2.2)");
  read.Timer(PCC_FIELD(timers, rib_grace), kAny, out.rib_grace);
  read.Timer(PCC_FIELD(timers, request_timeout), kPositive, out.request_timeout);
  read.Timer(PCC_FIELD(timers, operation_timeout), kPositive, out.operation_timeout);
  read.Timer(PCC_FIELD(timers, reoptimize), ConfigReader::kInfinite, out.reoptimize);

  const auto read_range = [&read](std::string_view first_name, bool has_first, const auto& first,
                                  std::string_view cap_name, bool has_cap, const auto& cap,
                                  int allow, Duration& first_out, Duration& cap_out) {
    read.Timer(first_name, has_first, first, allow, first_out);
    cap_out = std::max(cap_out, first_out);
    read.Timer(cap_name, has_cap, cap, allow, cap_out);
    if (!has_first) first_out = std::min(first_out, cap_out);
    read.Require(cap_out >= first_out, cap_name,
                 fmt::format("must not be shorter than {}", first_name));
  };
  read_range(PCC_FIELD(timers, reconnect), PCC_FIELD(timers, max_reconnect), kPositive,
             out.reconnect, out.max_reconnect);
  read_range(PCC_FIELD(timers, retry), PCC_FIELD(timers, max_retry), kPositive, out.retry,
             out.max_retry);
  read.Enter("open_refresh.");
  read_range(PCC_FIELD(config.open_refresh(), hold_down),
             PCC_FIELD(config.open_refresh(), max_hold_down), ConfigReader::kZero, out.hold_down,
             out.max_hold_down);
}

void ReadPolicies(const v1::Config& config, ConfigReader& read, Settings& out) {
  const v1::DelegationConfig& delegation = config.delegation();
  out.revertive = delegation.revertive();
  if (delegation.has_avoid_overloaded()) out.avoid_overloaded = delegation.avoid_overloaded();
  if (delegation.has_grant_control()) out.grant_control = delegation.grant_control();
  out.keep_orphans = delegation.at_state_timeout() == v1::STATE_TIMEOUT_ACTION_KEEP;

  read.Enter("delay_difference.");
  for (const int type : config.delay_difference().refuse_for()) {
    out.refuse_delay_difference.push_back(static_cast<v1::SetupType>(type));
  }
  read.Number(PCC_FIELD(config.delay_difference(), hysteresis_percent), 0, 100,
              out.hysteresis_percent);

  const v1::Limits& limits = config.limits();
  read.Enter("limits.");
  read.Number(PCC_FIELD(limits, lsps), 1, kMaxPlspId, out.max_lsps);
  read.Number(PCC_FIELD(limits, initiated_per_pce), 0, kMaxPlspId, out.max_initiated_per_pce);
  read.Number(PCC_FIELD(limits, initiations_per_second), 1, UINT32_MAX,
              out.max_initiations_per_second);
  read.Number(PCC_FIELD(limits, pending_requests), 1, 65536, out.max_pending_requests);
  read.Number(PCC_FIELD(limits, pending_operations), 1, 65536, out.max_pending_operations);
}

void ReadCodePoints(const v1::CodePoints& given, ConfigReader& read, CodePoints& out) {
  read.Number(PCC_FIELD(given, open_refresh_flag), 1, 16, out.open_refresh_flag);
  read.Require(std::has_single_bit(out.open_refresh_flag), "open_refresh_flag",
               "must be 1, 2, 4, 8 or 16");
  read.Number(PCC_FIELD(given, open_refresh_notification), 3, 255, out.open_refresh_notification);
  read.Require(out.open_refresh_notification != 4 && out.open_refresh_notification != 5,
               "open_refresh_notification", "is assigned to another notification");
  read.Number(PCC_FIELD(given, open_refresh_error_type), 1, 255, out.open_refresh_error_type);
  read.Number(PCC_FIELD(given, open_refresh_error_value), 0, 255, out.open_refresh_error_value);
  read.Number(PCC_FIELD(given, delay_difference_metric), pcep::metric_types::kP2mpBandwidth + 1,
              255, out.delay_difference_metric);
  read.Number(PCC_FIELD(given, metric_refused_error_type), 1, 255, out.metric_refused_error_type);
  read.Number(PCC_FIELD(given, metric_refused_error_value), 0, 255, out.metric_refused_error_value);
}

void ReadLink(const v1::PceConfig& pce, ConfigReader& read, LinkSettings& link) {
  read.Require(!pce.address().empty(), "address", "is required");
  read.Address("address", pce.address(), link.address);
  read.Require(!link.address.is_zero(), "address", "must be the address of a PCE");
  read.Number(PCC_FIELD(pce, port), 1, UINT16_MAX, link.port);
  if (!pce.source_address().empty()) {
    read.Address("source_address", pce.source_address(), link.source_address);
    read.Require(link.source_address.family() == link.address.family(), "source_address",
                 "must be of the same family as address");
  }
  read.Number("source_port", true, pce.source_port(), 0, UINT16_MAX, link.source_port);
  read.Seconds(PCC_FIELD(pce, keepalive), link.keepalive);
  link.dead_timer = std::min(4 * link.keepalive, UINT8_MAX);
  read.Seconds(PCC_FIELD(pce, dead_timer), link.dead_timer);
  // RFC 5440 section 7.3.
  read.Require(link.keepalive != 0 || link.dead_timer == 0, "dead_timer",
               "must be 0 when keepalive is 0");
  read.Require(link.dead_timer == 0 || link.dead_timer >= link.keepalive, "dead_timer",
               fmt::format("must not be shorter than keepalive ({}s)", link.keepalive));
  read.Require(UsableKeepalive(pce.profile(), link.keepalive) == link.keepalive, "keepalive",
               "Pola cannot work with a keepalive of 0, 64, 128 or 192 seconds");
  link.md5_key_file = pce.md5_key_file();
  link.disabled = pce.disabled();
  if (!pce.has_tls()) return;
  const v1::PceTls& tls = pce.tls();
  read.Require(!tls.certificate_file().empty() && !tls.key_file().empty(), "tls",
               "needs certificate_file and key_file: PCEPS authenticates both ends");
  read.Require(!tls.ca_file().empty() || !tls.fingerprints().empty(), "tls",
               "needs ca_file or fingerprints, to authenticate the PCE");
  link.tls = TlsSettings{tls.certificate_file(),
                         tls.key_file(),
                         tls.ca_file(),
                         {tls.fingerprints().begin(), tls.fingerprints().end()},
                         tls.server_name()};
}

std::string DefaultPeerName(const LinkSettings& link) {
  std::string address = link.address.ToString();
  if (link.port == pcep::kTcpPort) return address;
  return link.address.is_ipv6() ? fmt::format("[{}]:{}", address, link.port)
                                : fmt::format("{}:{}", address, link.port);
}

void ReadPeer(const v1::Config& config, int index, ConfigReader& read, Settings& out) {
  const v1::PceConfig& pce = config.pces(index);
  const std::string section = Indexed("pces", index);
  PeerSettings peer;
  read.Enter(section + ".");
  ReadLink(pce, read, peer.link);
  peer.link.speaker_id = config.speaker_id();
  peer.name = pce.name().empty() ? DefaultPeerName(peer.link) : pce.name();
  read.Require(peer.name.size() <= 64 && pcep::Printable(peer.name) == peer.name, "name",
               "must be at most 64 bytes, with no control character or backslash");
  if (pce.has_precedence()) peer.precedence = pce.precedence();
  if (pce.profile() != v1::PROFILE_UNSPECIFIED) peer.profile = pce.profile();
  peer.given_switches = pce.switches();
  peer.switches = ResolveSwitches(peer.profile, peer.given_switches);
  peer.allow_shutdown = pce.allow_shutdown();
  if (pce.empty_update() != v1::EMPTY_UPDATE_UNSPECIFIED) peer.empty_update = pce.empty_update();
  for (const PeerSettings& other : out.peers) {
    const auto ends = [](const LinkSettings& link) {
      return std::tie(link.address, link.port, link.source_address);
    };
    // RFC 5440 section 4.2.1 allows one session between two peers.
    read.Require(ends(other.link) != ends(peer.link), "address",
                 fmt::format("is also the address and port of {}", other.name));
    read.Require(other.name != peer.name, "name", fmt::format("{} is used twice", peer.name));
  }
  read.Enter(section + ".code_points.");
  ReadCodePoints(pce.code_points(), read, peer.link.code_points);
  out.peers.push_back(std::move(peer));
}

#undef PCC_FIELD

}  // namespace

std::expected<Settings, FieldError> ResolveSettings(const v1::Config& config) {
  Settings settings;
  ConfigReader read;
  read.Require(config.speaker_id().size() <= 255, "speaker_id", "must be at most 255 bytes");
  read.Require(static_cast<size_t>(config.pces_size()) <= kMaxPeers, "pces",
               fmt::format("may list at most {} PCEs", kMaxPeers));
  ReadTimers(config, read, settings);
  ReadPolicies(config, read, settings);
  for (int i = 0; i < config.pces_size() && !read.error(); ++i) ReadPeer(config, i, read, settings);
  if (read.error()) return std::unexpected(*read.error());
  return settings;
}

}  // namespace pcc
