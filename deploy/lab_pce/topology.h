#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pcep/wire/address.h"

namespace lab {

struct Node {
  std::string name;
  pcep::Address ipv4;
  pcep::Address ipv6;
  uint32_t label = 0;         // its SR-MPLS node SID
  pcep::Address sid;          // its SRv6 End SID
  bool confidential = false;  // RSVP-TE routes hide it behind a path key (RFC 5520)
};

// The same in both directions.
struct Link {
  size_t a = 0;
  size_t b = 0;
  uint32_t igp = 10;
  uint32_t te = 10;
  uint32_t delay_us = 1000;
  double bandwidth_bps = 10e9;
  uint32_t groups = 0;  // administrative groups, as a mask
  std::vector<uint32_t> srlgs;
  bool up = true;

  bool Touches(size_t node) const { return a == node || b == node; }
  size_t Across(size_t node) const { return a == node ? b : a; }
};

// Nodes and links are known by their positions here.
struct Topology {
  std::vector<Node> nodes;
  std::vector<Link> links;

  std::optional<size_t> FindNode(const pcep::Address& address) const;
  std::optional<size_t> FindNode(std::string_view name) const;
};

// Errors begin with the line.
std::expected<Topology, std::string> ParseTopology(const std::string& yaml);
// Sets one of the keys that a link has in the file.
std::expected<void, std::string> SetLinkKey(Link& link, const std::string& key,
                                            const std::string& value);

}  // namespace lab
