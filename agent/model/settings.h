// The configuration with every default filled in and every profile expanded.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/model/ids.h"
#include "pcc/v1/config.pb.h"
#include "pcep/session/time.h"
#include "pcep/wire/address.h"

namespace pcc {

using pcep::Duration;
using pcep::kNever;
using pcep::Time;

inline constexpr Duration kForever = Duration::max();

inline Time After(Time now, Duration delay) { return delay == kForever ? kNever : now + delay; }

// Habits that only one or two PCEs have. A profile sets them, and no switch does. "It" below is the
// PCE.
struct Quirks {
  enum class NeededNai : uint8_t { kNone, kAny, kIpv4 };
  enum class RecordedRoute : uint8_t { kInPlace, kLast, kOmitted };

  // It computes for an LSP that is reported to it, delegated, with SRP-ID 0 after the sync.
  bool computes_on_report = false;
  // It computes only for an LSP that is delegated and has no route when it first sees it.
  bool computes_at_first_sight = false;
  // Of a policy's candidate paths it acts on the first in its list.
  bool first_path_only = false;
  // It reads this many bytes at a time, and cannot join a message that two reads divide.
  uint16_t read_size = 0;
  // It cannot take an SR-MPLS label without a NAI of this kind.
  NeededNai needed_nai = NeededNai::kNone;
  // It takes an SRv6 SID's structure to come before the NAI.
  bool structure_before_nai = false;
  // It takes a binding label only as a whole label stack entry.
  bool binding_as_stack_entry = false;
  // Its resyncs work, though its database versions do not. It awaits an end-of-sync marker even
  // after resynchronising one LSP.
  bool marker_after_resync = false;
  // It gives SR hops the subobject type of an early draft.
  bool early_sr_subobject = false;
  // What it can take in reports and errors.
  bool groups = true;
  bool objective_function = true;
  bool link_utilization = true;
  RecordedRoute recorded_route = RecordedRoute::kInPlace;
  bool lsp_in_errors = true;

  bool operator==(const Quirks&) const = default;
};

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
  bool triggered_initial_sync = false;
  bool whole_messages = false;
  bool stateful = true;
  Quirks quirks;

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
  v1::Profile profile = v1::PROFILE_AUTO;
  LinkSettings link;
  // The switches that the file sets, and the result of laying them over the profile's.
  v1::Switches given_switches;
  Switches switches;
  bool allow_shutdown = false;
  v1::EmptyUpdate empty_update = v1::EMPTY_UPDATE_ACKNOWLEDGE_FIRST;
};

// The part of v1::Config that the core uses. The daemon reads the listeners and the log itself.
struct Settings {
  bool RefusesDelayDifference(v1::SetupType type) const {
    return std::ranges::count(refuse_delay_difference, type) != 0;
  }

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
  Duration reoptimize = std::chrono::hours(1);
  Duration hold_down = std::chrono::seconds(1);
  Duration max_hold_down = std::chrono::seconds(60);

  bool revertive = false;
  bool avoid_overloaded = true;
  bool grant_control = true;
  bool keep_orphans = false;

  std::vector<v1::SetupType> refuse_delay_difference;
  uint32_t hysteresis_percent = 10;

  uint32_t max_lsps = kMaxPlspId;
  uint32_t max_initiated_per_pce = kMaxPlspId;
  uint32_t max_initiations_per_second = 1'000'000;
  uint32_t max_pending_requests = 1024;
  uint32_t max_pending_operations = 8192;
};

}  // namespace pcc
