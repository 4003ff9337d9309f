// The headers around a probe: UDP and IP, under labels or a Segment Routing Header.
#pragma once

#include <expected>
#include <optional>
#include <string>
#include <vector>

#include "pcc/v1/rib_file.pb.h"
#include "pcep/wire/bytes.h"
#include "southbound/rib/policy/address.h"

namespace pcc::rib::probe {

// Where a list's probes go. What is known of one course says nothing of another.
struct Course {
  std::vector<Sid> sids;
  v1::ProbeMode mode = v1::PROBE_MODE_LOOPBACK;
  // These three are as in ProbedLsp.
  Address source;
  Address ipv6_source;
  Address endpoint;
  // The reflector's port and, for S-BFD, its discriminator.
  uint16_t port = 0;
  uint32_t discriminator = 0;
  // These two are as in v1::Probe.
  bool address_endpoint = false;
  bool append_destination = false;

  bool labelled() const { return std::holds_alternative<Label>(sids.front()); }
  bool operator==(const Course&) const = default;
};

// Appends the label stack of a labelled course, with `first` in place of its first label.
void AppendLabels(const Course& course, std::span<const Label> first, pcep::Bytes& out);
// Appends the IP packet of a probe from `own_port`. With SRv6 that has the segments.
std::expected<void, std::string> AppendPacket(const Course& course, uint16_t own_port,
                                              pcep::ByteView payload, pcep::Bytes& out);

// The payload of an IPv4 packet with a UDP datagram.
std::optional<pcep::ByteView> ReadIpv4Udp(pcep::ByteView packet);

}  // namespace pcc::rib::probe
