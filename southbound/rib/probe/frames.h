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
  // As in ProbedLsp.
  Address source;
  Address ipv6_source;
  Address endpoint;
  // The reflector's.
  uint16_t port = 0;
  uint32_t discriminator = 0;
  // As in v1::Probe.
  bool address_endpoint = false;
  bool append_destination = false;

  bool labelled() const { return std::holds_alternative<Label>(sids.front()); }
  bool operator==(const Course&) const = default;
};

// The IP packet of a probe from `own_port`. With SRv6 it has the segments; with SR-MPLS it has yet
// to be labelled.
std::expected<pcep::Bytes, std::string> WritePacket(const Course& course, uint16_t own_port,
                                                    pcep::ByteView payload);
pcep::Bytes PushLabels(std::span<const Label> labels, pcep::ByteView packet);

// The payload of an IPv4 packet with a UDP datagram.
std::optional<pcep::ByteView> ReadIpv4Udp(pcep::ByteView packet);

}  // namespace pcc::rib::probe
