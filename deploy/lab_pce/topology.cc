#include "deploy/lab_pce/topology.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "deploy/lab_pce/topology.pb.h"
#include "pcep/wire/subobjects.h"
#include "proto/loader/loader.h"

namespace lab {
namespace {

// What is wrong with a node or a link, and under which of its keys.
struct Flaw {
  std::string key;
  std::string reason;
};

std::optional<Flaw> SetLinkKeys(const file::Link& from, Link& link) {
  if (from.has_igp()) link.igp = from.igp();
  if (from.has_te()) link.te = from.te();
  if (from.has_delay_us()) link.delay_us = from.delay_us();
  if (from.has_bandwidth_bps()) link.bandwidth_bps = from.bandwidth_bps();
  if (from.has_groups()) link.groups = from.groups();
  if (from.has_up()) link.up = from.up();
  link.srlgs.insert(link.srlgs.end(), from.srlgs().begin(), from.srlgs().end());
  if (link.igp != 0 && link.te != 0) return std::nullopt;
  return Flaw{link.igp == 0 ? "igp" : "te", "expected a whole number above 0"};
}

std::optional<Flaw> AddNode(const file::Node& from, Topology& topology) {
  Node node{.name = from.name(), .label = from.label(), .confidential = from.confidential()};
  for (const auto& [key, text, address] : {std::tuple{"ipv4", from.ipv4(), &node.ipv4},
                                           {"ipv6", from.ipv6(), &node.ipv6},
                                           {"sid", from.sid(), &node.sid}}) {
    if (text.empty()) continue;
    const bool ipv6 = address != &node.ipv4;
    const auto parsed = pcep::Address::Parse(text);
    if (!parsed || parsed->is_ipv6() != ipv6) {
      return Flaw{key, fmt::format("expected an IPv{} address", ipv6 ? 6 : 4)};
    }
    *address = *parsed;
  }
  if (node.name.empty() || !node.ipv4.is_set() || node.label < 16 || node.label > pcep::kMaxLabel) {
    return Flaw{"", "a node needs a name, an ipv4 address and a label from 16 to 1048575"};
  }
  if (topology.FindNode(node.name) || topology.FindNode(node.ipv4) ||
      topology.FindNode(node.ipv6)) {
    return Flaw{"", "another node has the same name or address"};
  }
  topology.nodes.push_back(std::move(node));
  return std::nullopt;
}

std::optional<Flaw> AddLink(const file::Link& from, Topology& topology) {
  std::vector<size_t> ends;
  for (const std::string& name : from.between()) {
    const auto node = topology.FindNode(name);
    if (!node) return Flaw{"between", fmt::format("no node is named {:?}", name)};
    ends.push_back(*node);
  }
  if (ends.size() != 2 || ends[0] == ends[1]) {
    return Flaw{"", "a link is between two different nodes"};
  }
  return SetLinkKeys(from, topology.links.emplace_back(Link{.a = ends[0], .b = ends[1]}));
}

std::unexpected<std::string> AtLine(int line, const std::string& reason) {
  return std::unexpected(fmt::format("line {}: {}", std::max(1, line), reason));
}

}  // namespace

std::optional<size_t> Topology::FindNode(const pcep::Address& address) const {
  for (size_t i = 0; address.is_set() && i < nodes.size(); ++i) {
    if (address == nodes[i].ipv4 || address == nodes[i].ipv6) return i;
  }
  return std::nullopt;
}

std::optional<size_t> Topology::FindNode(std::string_view name) const {
  for (size_t i = 0; i < nodes.size(); ++i) {
    if (name == nodes[i].name) return i;
  }
  return std::nullopt;
}

std::expected<Topology, std::string> ParseTopology(const std::string& yaml) {
  file::Topology from;
  const auto document = pcc::loader::LoadText(yaml, from);
  if (!document) return AtLine(document.error().line, document.error().reason);
  if (from.nodes().empty()) return AtLine(document->LineOf("nodes"), "expected some nodes");
  const auto reject = [&](const char* list, int index, const Flaw& flaw) {
    return AtLine(document->LineOf(fmt::format("{}[{}].{}", list, index, flaw.key)), flaw.reason);
  };
  Topology topology;
  for (int i = 0; i < from.nodes_size(); ++i) {
    if (const auto flaw = AddNode(from.nodes(i), topology)) return reject("nodes", i, *flaw);
  }
  for (int i = 0; i < from.links_size(); ++i) {
    if (const auto flaw = AddLink(from.links(i), topology)) return reject("links", i, *flaw);
  }
  return topology;
}

std::expected<void, std::string> SetLinkKey(Link& link, const std::string& key,
                                            const std::string& value) {
  file::Link from;
  const auto document = pcc::loader::LoadText(key + ": " + value, from);
  if (!document) return std::unexpected(key + ": " + document.error().reason);
  if (document->Gives("between")) return std::unexpected("a link's ends cannot change");
  if (document->Gives("srlgs")) {
    link.srlgs.clear();
  } else if (from.ByteSizeLong() == 0) {
    return std::unexpected(key + ": expected a value");
  }
  if (const auto flaw = SetLinkKeys(from, link)) return std::unexpected(key + ": " + flaw->reason);
  return {};
}

}  // namespace lab
