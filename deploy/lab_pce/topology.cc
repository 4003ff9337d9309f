#include "deploy/lab_pce/topology.h"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <set>

#include "pcep/wire/subobjects.h"

namespace lab {
namespace {

// yaml-cpp reports errors by exception, so ours take the same way out to the two callers below.
[[noreturn]] void Reject(const YAML::Node& where, const std::string& why) {
  throw YAML::Exception(where.Mark(), why);
}

template <typename T>
void Read(const YAML::Node& value, T& into, const char* expected) {
  if (!YAML::convert<T>::decode(value, into)) Reject(value, fmt::format("expected {}", expected));
}

void ReadPositive(const YAML::Node& value, uint32_t& into) {
  Read(value, into, "a whole number above 0");
  if (into == 0) Reject(value, "expected a whole number above 0");
}

pcep::Address ReadAddress(const YAML::Node& value, bool ipv6) {
  const auto address = pcep::Address::Parse(value.Scalar());
  if (!address || address->is_ipv6() != ipv6) {
    Reject(value, fmt::format("expected an IPv{} address", ipv6 ? 6 : 4));
  }
  return *address;
}

// `read` returns false for a key that it does not know.
template <typename ReadKey>
void ReadMap(const YAML::Node& map, ReadKey read) {
  if (!map.IsMap()) Reject(map, "expected a map");
  std::set<std::string> seen;
  for (const auto& entry : map) {
    const std::string key = entry.first.Scalar();
    if (!seen.insert(key).second) Reject(entry.first, fmt::format("repeated key {:?}", key));
    if (!read(key, entry.second)) Reject(entry.first, fmt::format("unknown key {:?}", key));
  }
}

bool ReadLinkKey(Link& link, const std::string& key, const YAML::Node& value) {
  if (key == "igp" || key == "te") {
    ReadPositive(value, key == "igp" ? link.igp : link.te);
  } else if (key == "delay_us" || key == "groups") {
    Read(value, key == "groups" ? link.groups : link.delay_us, "a whole number");
  } else if (key == "bandwidth_bps") {
    Read(value, link.bandwidth_bps, "a number");
  } else if (key == "srlgs") {
    Read(value, link.srlgs, "a list of whole numbers");
  } else if (key == "up") {
    Read(value, link.up, "true or false");
  } else {
    return false;
  }
  return true;
}

Node ReadNode(const YAML::Node& map, const Topology& topology) {
  Node node;
  ReadMap(map, [&](const std::string& key, const YAML::Node& value) {
    if (key == "name") {
      Read(value, node.name, "a name");
    } else if (key == "ipv4") {
      node.ipv4 = ReadAddress(value, false);
    } else if (key == "ipv6" || key == "sid") {
      (key == "sid" ? node.sid : node.ipv6) = ReadAddress(value, true);
    } else if (key == "label") {
      Read(value, node.label, "a label");
    } else if (key == "confidential") {
      Read(value, node.confidential, "true or false");
    } else {
      return false;
    }
    return true;
  });
  if (node.name.empty() || !node.ipv4.is_set() || node.label < 16 || node.label > pcep::kMaxLabel) {
    Reject(map, "a node needs a name, an ipv4 address and a label from 16 to 1048575");
  }
  if (topology.FindNode(node.name) || topology.FindNode(node.ipv4) ||
      topology.FindNode(node.ipv6)) {
    Reject(map, "another node has the same name or address");
  }
  return node;
}

Link ReadLink(const YAML::Node& map, const Topology& topology) {
  Link link;
  std::vector<size_t> ends;
  ReadMap(map, [&](const std::string& key, const YAML::Node& value) {
    if (key != "between") return ReadLinkKey(link, key, value);
    if (!value.IsSequence()) Reject(value, "expected a list of two nodes");
    for (const YAML::Node& name : value) {
      const auto node = topology.FindNode(name.Scalar());
      if (!node) Reject(name, fmt::format("no node is named {:?}", name.Scalar()));
      ends.push_back(*node);
    }
    return true;
  });
  if (ends.size() != 2 || ends[0] == ends[1]) Reject(map, "a link is between two different nodes");
  link.a = ends[0];
  link.b = ends[1];
  return link;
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

std::expected<Topology, std::string> ParseTopology(const std::string& yaml) try {
  const YAML::Node root = YAML::Load(yaml);
  ReadMap(root, [](const std::string& key, const YAML::Node& value) {
    const bool known = key == "nodes" || key == "links";
    if (known && !value.IsSequence()) Reject(value, "expected a list");
    return known;
  });
  Topology topology;
  for (const YAML::Node& map : root["nodes"]) topology.nodes.push_back(ReadNode(map, topology));
  for (const YAML::Node& map : root["links"]) topology.links.push_back(ReadLink(map, topology));
  if (topology.nodes.empty()) Reject(root, "expected some nodes");
  return topology;
} catch (const YAML::Exception& error) {
  return std::unexpected(fmt::format("line {}: {}", std::max(1, error.mark.line + 1), error.msg));
}

std::expected<void, std::string> SetLinkKey(Link& link, const std::string& key,
                                            const std::string& value) try {
  if (ReadLinkKey(link, key, YAML::Load(value))) return {};
  return std::unexpected("a link has no key " + key);
} catch (const YAML::Exception& error) {
  return std::unexpected(key + ": " + error.msg);
}

}  // namespace lab
