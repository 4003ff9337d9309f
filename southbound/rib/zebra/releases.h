// What differs between the releases of FRR. All of them put version 6 in their headers, yet they
// number their commands differently: one release's SET is another's DELETE.
#pragma once

#include <cstddef>
#include <cstdint>
#include <expected>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace pcc::rib::zebra {

struct Release {
  // Major and minor.
  using Version = std::pair<unsigned, unsigned>;

  Version first;
  Version last;

  // Command numbers. The commands named beside a field have the numbers that follow its own.
  uint16_t hello;             // CAPABILITIES.
  uint16_t nexthop_register;  // NEXTHOP_UNREGISTER, NEXTHOP_UPDATE.
  uint16_t policy_set;        // SR_POLICY_DELETE, SR_POLICY_NOTIFY_STATUS.
  uint16_t labels_connect;
  uint16_t label_get;  // RELEASE_LABEL_CHUNK.
  uint16_t error;

  // The client type of SR-TE, to which zebra sends the status of policies.
  uint8_t client_type;
  // The sizes of the bodies of HELLO and CAPABILITIES, and the place of "MPLS is enabled" in the
  // latter.
  uint8_t hello_size;
  uint8_t capabilities_size;
  uint8_t mpls_offset;
  // bgpd may ignore the IGP's changes for a coloured route that is on no policy (before 10.1).
  bool freezes_fallbacks;

  uint16_t capabilities() const { return hello + 1; }
  uint16_t nexthop_unregister() const { return nexthop_register + 1; }
  uint16_t nexthop_update() const { return nexthop_register + 2; }
  uint16_t policy_delete() const { return policy_set + 1; }
  uint16_t policy_status() const { return policy_set + 2; }
  uint16_t label_release() const { return label_get + 1; }

  // Such as "10.2 to 10.5".
  std::string Name() const;
};

// Oldest first.
std::span<const Release> Releases();
// By a name such as "10.2" or "8.4.4".
std::expected<const Release*, std::string> FindRelease(std::string_view name);
// The release that would send this message as its CAPABILITIES, or null.
const Release* ReleaseOfCapabilities(uint16_t command, size_t body_size);

}  // namespace pcc::rib::zebra
