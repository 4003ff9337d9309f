// BMP messages for tests, laid out from RFC 7854, RFC 4271 and RFC 4760.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "southbound/rib/policy/address.h"

namespace pcc::rib::bmp {

inline std::string Number(uint64_t value, int size) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(value >> (8 * size));
  return bytes;
}

inline std::string Packed(const std::string& address) {
  const Address parsed = *Address::Parse(address);
  return {parsed.view().begin(), parsed.view().end()};
}

inline std::string Nlri(const std::string& text) {
  const Prefix prefix = *Prefix::Parse(text);
  return Number(prefix.length, 1) +
         Packed(prefix.address.ToString()).substr(0, (prefix.length + 7) / 8);
}

inline std::string Attribute(int type, const std::string& value) {
  return Number(0x90, 1) + Number(type, 1) + Number(value.size(), 2) + value;
}

inline std::string BgpMessage(int type, const std::string& body) {
  return std::string(16, '\xFF') + Number(19 + body.size(), 2) + Number(type, 1) + body;
}

inline std::string Message(int type, const std::string& body) {
  return "\3" + Number(6 + body.size(), 4) + Number(type, 1) + body;
}

inline std::string Initiation(const std::string& description) {
  return Message(4, Number(1, 2) + Number(description.size(), 2) + description);
}

// Capabilities, for IPv4.
inline const std::string kAddPath = "\x45\4" + Number(0x00010103, 4);
inline const std::string kLabelled = "\1\4" + Number(0x00010004, 4);
inline const std::string kUnicast = "\1\4" + Number(0x00010001, 4);

// A colour-only type goes above the colour's 32 bits.
inline constexpr uint64_t kNullEndpoint = uint64_t{1} << 46;
inline constexpr uint64_t kAnyEndpoint = uint64_t{2} << 46;

struct Route {
  std::vector<uint64_t> colors;
  std::string next_hop = "192.0.2.3";
  std::optional<uint32_t> local_preference = 100;
  std::vector<uint32_t> path = {64501};
  int origin = 0;
  uint32_t med = 0;
  std::optional<uint32_t> path_id;
  // Further attributes.
  std::string more;
};

struct Peer {
  std::string Header() const {
    return Number(type, 1) + Number(flags, 1) + Number(distinguisher, 8) + std::string(12, 0) +
           Packed(address) + Number(64500, 4) + Packed(address) + std::string(8, 0);
  }
  std::string Update(const std::string& attributes, const std::string& announced = "",
                     const std::string& withdrawn = "") const {
    return Message(
        0, Header() + BgpMessage(2, Number(withdrawn.size(), 2) + withdrawn +
                                        Number(attributes.size(), 2) + attributes + announced));
  }

  std::string Announce(const std::string& prefix, const Route& route) const {
    std::string path = "\2" + Number(route.path.size(), 1);
    for (const uint32_t number : route.path) path += Number(number, 4);
    std::string colors;
    for (const uint64_t color : route.colors) colors += "\x03\x0B" + Number(color, 6);
    std::string attributes = Attribute(1, Number(route.origin, 1)) + Attribute(2, path) +
                             Attribute(4, Number(route.med, 4)) + route.more;
    if (route.local_preference) attributes += Attribute(5, Number(*route.local_preference, 4));
    if (!colors.empty()) attributes += Attribute(16, colors);
    const std::string nlri = (route.path_id ? Number(*route.path_id, 4) : "") + Nlri(prefix);
    const std::string hop = Packed(route.next_hop);
    if (hop.size() == 4) return Update(attributes + Attribute(3, hop), nlri);
    return Update(attributes + Attribute(14, Number(prefix.contains(':') ? 2 : 1, 2) + "\1\x10" +
                                                 hop + '\0' + nlri));
  }
  std::string Withdraw(const std::string& prefix) const { return Update("", "", Nlri(prefix)); }
  std::string EndOfRib() const { return Update(""); }

  std::string Up(const std::string& capabilities = "") const {
    const std::string parameters =
        capabilities.empty() ? "" : "\2" + Number(capabilities.size(), 1) + capabilities;
    const std::string open =
        BgpMessage(1, "\4" + Number(64500, 2) + Number(90, 2) + Packed(address) +
                          Number(parameters.size(), 1) + parameters);
    return Message(3, Header() + std::string(20, 0) + open + open);
  }
  std::string Down() const { return Message(2, Header() + "\4"); }

  std::string address;
  int type = 0;
  // Post-policy.
  int flags = 0x40;
  uint64_t distinguisher = 0;
};

inline const Peer kA{"10.0.0.2"};
inline const Peer kB{"10.0.0.3"};
inline const Peer kLocRib{"192.0.2.1", 3, 0};

}  // namespace pcc::rib::bmp
