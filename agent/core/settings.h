// The configuration with every default filled in and every profile expanded.
#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <string>
#include <vector>

#include "agent/translate/field_error.h"
#include "pcc/v1/config.pb.h"
#include "pcep/session/time.h"
#include "pcep/wire/address.h"

namespace pcc {

using pcep::Duration;
using pcep::kNever;
using pcep::Time;

inline constexpr Duration kForever = Duration::max();

inline Time After(Time now, Duration delay) { return delay == kForever ? kNever : now + delay; }

// 0 and 0xFFFFF are reserved (RFC 8231 section 7.3).
inline constexpr uint32_t kMaxPlspId = 0xFFFFE;

// See v1::Switches. The initial values are the standard profile.
struct Switches {
  bool open_refresh = true;
  bool defer_capabilities = false;
  bool path_requests = true;
  bool sr_path_requests = true;
  bool update = true;
  bool instantiation = true;
  bool multipath = true;
  bool sync_optimizations = true;
  bool strict = false;
  bool draft_order = false;
  v1::PolicyEncoding policy_encoding = v1::POLICY_ENCODING_STANDARD;
  bool always_send_policy = false;
  bool legacy_sr_capability = false;
  bool notifications = true;
  bool srp_first_in_errors = true;
  bool report_empty_paths = true;
  bool report_adjacency_nai = true;
  bool report_rsvp_te = true;
  bool report_ipv6 = true;
  bool report_nai_only = true;
  bool report_exclusions = true;
  bool batch_reports = true;
  bool reports_as_answers = false;
  bool report_sr_rro = false;
  bool first_report_down = false;

  bool operator==(const Switches&) const = default;
};

// See v1::CodePoints.
struct CodePoints {
  uint8_t open_refresh_flag = 0x01;
  uint8_t open_refresh_notification = 255;
  uint8_t open_refresh_error_type = 252;
  uint8_t open_refresh_error_value = 1;
  uint8_t delay_difference_metric = 127;
  uint8_t metric_refused_error_type = 5;
  uint8_t metric_refused_error_value = 255;

  bool operator==(const CodePoints&) const = default;
};

struct TlsSettings {
  std::string certificate_file;
  std::string key_file;
  std::string ca_file;
  std::vector<std::string> fingerprints;
  // Empty: check the PCE's address.
  std::string server_name;

  bool operator==(const TlsSettings&) const = default;
};

// What a live session cannot change.
struct LinkSettings {
  pcep::Address address;
  uint16_t port = 4189;
  // Unset and 0 mean any.
  pcep::Address source_address;
  uint16_t source_port = 0;
  uint8_t keepalive = 30;
  uint8_t dead_timer = 120;
  std::optional<TlsSettings> tls;
  std::string md5_key_file;
  std::string speaker_id;
  CodePoints code_points;
  bool disabled = false;

  bool operator==(const LinkSettings&) const = default;
};

struct PeerSettings {
  std::string name;
  uint32_t precedence = 100;
  v1::Profile profile = v1::PROFILE_STANDARD;
  LinkSettings link;
  Switches switches;
};

inline constexpr size_t kMaxPeers = 32;

// The part of v1::Config that the core uses. The daemon reads the listeners and the log itself.
struct Settings {
  std::vector<PeerSettings> peers;

  Duration redelegation = std::chrono::seconds(30);
  Duration state_timeout = std::chrono::seconds(60);
  Duration rib_grace = std::chrono::seconds(120);
  Duration request_timeout = std::chrono::seconds(30);
  Duration operation_timeout = std::chrono::seconds(10);
  Duration reconnect = std::chrono::seconds(1);
  Duration max_reconnect = std::chrono::seconds(30);
  Duration retry = std::chrono::seconds(1);
  Duration max_retry = std::chrono::seconds(300);
  Duration hold_down = std::chrono::seconds(1);
  Duration max_hold_down = std::chrono::seconds(60);

  bool revertive = false;
  bool avoid_overloaded = true;
  bool grant_control = true;

  std::vector<v1::SetupType> refuse_delay_difference;
  uint32_t hysteresis_percent = 10;

  uint32_t max_lsps = kMaxPlspId;
  uint32_t max_initiated_per_pce = kMaxPlspId;
  uint32_t max_initiations_per_second = 1'000'000;
  uint32_t max_pending_requests = 1024;
  uint32_t max_pending_operations = 8192;
};

// Checks the whole configuration but opens no file. An error's field is a path such as
// "pces[1].keepalive".
std::expected<Settings, FieldError> ResolveSettings(const v1::Config& config);

}  // namespace pcc
