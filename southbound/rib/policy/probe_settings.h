// The file's `probe` keys, with their defaults filled in.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "pcc/v1/rib_file.pb.h"
#include "southbound/rib/policy/address.h"

namespace pcc::rib {

inline constexpr uint16_t kStampPort = 862;
inline constexpr uint16_t kSbfdPort = 7784;

struct ProbeSettings {
  struct Reflector {
    std::optional<uint16_t> port;
    std::optional<uint32_t> discriminator;
  };

  void LayOver(const v1::Probe& given);
  uint16_t PortOf(const Address& endpoint) const;
  uint32_t DiscriminatorOf(const Address& endpoint) const;

  v1::ProbeMode mode = v1::PROBE_MODE_LOOPBACK;
  std::chrono::microseconds interval = std::chrono::seconds(1);
  uint32_t multiplier = 3;
  std::chrono::microseconds hold_down = std::chrono::seconds(5);
  bool report_only = false;
  uint32_t window = 10;
  uint32_t delay_threshold_us = 100;
  bool address_endpoint = false;
  bool append_destination = false;
  Reflector reflector;
  absl::flat_hash_map<Address, Reflector> by_endpoint;
};
using SharedProbe = std::shared_ptr<const ProbeSettings>;

// Which policies are probed, and how.
class Probes {
 public:
  // Comes before the other two.
  void SetDefault(const v1::Probe& given) { default_ = Make(given); }
  // Lays `given` over the default. Equal keys share one result.
  SharedProbe Make(const v1::Probe& given);
  void Set(const PolicyKey& policy, const v1::Probe& given) { by_policy_[policy] = Make(given); }

  // The policy's settings, or else the LSP's `own`, or else the default. Null if that is off.
  SharedProbe Find(const PolicyKey& policy, const SharedProbe& own) const;
  bool any() const { return any_; }

 private:
  SharedProbe default_;
  absl::flat_hash_map<PolicyKey, SharedProbe> by_policy_;
  absl::flat_hash_map<std::string, SharedProbe> made_;
  bool any_ = false;
};

// Routers commonly take their IPv4 address as their S-BFD discriminator.
uint32_t DefaultDiscriminator(const Address& address);

struct ListenAddress {
  Address address;
  uint16_t port = 0;

  // "192.0.2.1:862" or "[::]:862".
  static std::optional<ListenAddress> Parse(const std::string& text);
  bool operator==(const ListenAddress&) const = default;
};

// Each returns what is wrong with the keys, or null.
const char* Inconsistency(const v1::Probe& probe);
const char* Inconsistency(const v1::Reflector& reflector);

}  // namespace pcc::rib
