// Reads the messages of the BGP Monitoring Protocol (RFC 7854, RFC 9069).
#pragma once

#include <expected>
#include <string>
#include <variant>

#include "southbound/rib/bgp/update.h"

namespace pcc::rib::bgp {

// Room for a BGP message of the greatest size (RFC 8654), or for the two of a Peer Up.
inline constexpr size_t kLargestBmpMessage = 256 << 10;

// Whose routes a message is about.
struct Peer {
  enum Kind : uint8_t { kNeighbor, kLocRib, kOtherInstance };

  Kind kind = kNeighbor;
  // A neighbour's address, or a Loc-RIB's BGP identifier.
  Address address;

  auto operator<=>(const Peer&) const = default;
};

struct Initiation {
  std::string description;
};

struct Termination {};

struct PeerUp {
  Peer peer;
  // By family: the speaker receives several paths for a prefix (RFC 7911).
  std::array<bool, 2> add_path{};
  // By family: the session has labelled routes (RFC 8277), and no plain ones.
  std::array<bool, 2> only_labelled{};
};

struct PeerDown {
  Peer peer;
};

struct Monitoring {
  Peer peer;
  // Otherwise the routes are as they were before the speaker's policy, or as it sends them on.
  bool accepted = false;
  bool two_byte_as = false;
  // Within the bytes that were parsed.
  pcep::ByteView update;
};

// The first stands for statistics, mirroring and the types that are unknown.
using Message = std::variant<std::monostate, Initiation, Termination, PeerUp, PeerDown, Monitoring>;

// The size of the message that `bytes` start with, or 0 if they do not hold all of it.
std::expected<size_t, std::string> FrameBmp(pcep::ByteView bytes);
// For one whole message.
std::expected<Message, std::string> ParseBmp(pcep::ByteView bytes);

}  // namespace pcc::rib::bgp
