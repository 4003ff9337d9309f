// The kernel's links, next hops and routes: read from netlink messages, and written as requests.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "pcc/v1/rib_file.pb.h"
#include "southbound/rib/kernel/netlink.h"
#include "southbound/rib/policy/address.h"

namespace pcc::rib {

// What a route matches.
using Target = std::variant<Label, Prefix>;

std::string Describe(const Target& target);

// One way out of the router.
struct Leg {
  uint32_t interface = 0;
  // Link::outages, when the leg was found.
  uint32_t outages = 0;
  Address via;
  // A leg pushes labels or SIDs, never both. Each list runs from the first segment to the last.
  std::vector<Label> labels;
  std::vector<Address> sids;
  // Relative to the route's other legs.
  double share = 1;

  bool operator==(const Leg&) const = default;
};

struct KernelRoute {
  Target target;
  uint8_t protocol = 0;
  uint32_t table = 0;
  uint32_t metric = 0;
  bool unicast = false;
  // The route also matches a TOS or a source prefix, so it competes with none of ours.
  bool qualified = false;
  // Dead ones too: the kernel does not say when they come back, but it does say so of their links.
  std::vector<Leg> legs;

  // From an RTM_NEWROUTE or RTM_DELROUTE; nothing for other address families.
  static std::optional<KernelRoute> Parse(Bytes payload);
};

struct Link {
  uint32_t index = 0;
  // Valid UTF-8.
  std::string name;
  // Up, with a carrier, and not a loopback.
  bool usable = false;
  // How many times the link has had an Outage.
  uint32_t outages = 0;

  // From an RTM_NEWLINK or RTM_DELLINK; nothing if it is only about a bridge's port.
  static std::optional<Link> Parse(Bytes payload);
};

// One IPv4 address of a link.
struct LinkAddress {
  uint32_t link = 0;
  Address local;
  // The kernel tells apart addresses that differ only in this.
  Prefix subnet;

  // From an RTM_NEWADDR or RTM_DELADDR.
  static LinkAddress Parse(Bytes payload);
  auto operator<=>(const LinkAddress&) const = default;
};

// An event on which the kernel may have dropped a link's routes without a message.
struct Outage {
  uint32_t link = 0;
  // The link still works, but has lost its last IPv4 address.
  bool ipv4_only = false;

  bool Hits(const Target& target) const {
    const Prefix* prefix = std::get_if<Prefix>(&target);
    return !ipv4_only || (prefix != nullptr && !prefix->address.ipv6());
  }
};

struct KernelNexthop {
  uint32_t id = 0;
  uint8_t protocol = 0;

  static KernelNexthop Parse(Bytes payload);
};

// Where a route goes and how it is marked. A label has no table or metric.
struct Place {
  uint8_t protocol = 0;
  uint32_t table = 0;
  uint32_t metric = 0;
};

// The routes that this RIB installs.
struct Marks {
  uint8_t protocol = 0;
  uint32_t table = 0;
  uint32_t metric = 0;

  static Marks From(const v1::RibFile::Kernel& settings);
  Place PlaceFor(bool from_pce) const {
    return {static_cast<uint8_t>(protocol + from_pce), table, metric};
  }
  // The metric of the routes for prefixes that BGP steers.
  uint32_t follower_metric() const { return metric == UINT32_MAX ? metric - 1 : metric + 1; }
  bool Ours(uint8_t other) const { return other == protocol || other == protocol + 1; }
  // The route stands where one of ours for the same target would.
  bool Rivals(const KernelRoute& route) const {
    return std::holds_alternative<Label>(route.target) ||
           (route.table == table && route.metric == metric);
  }
  bool operator==(const Marks&) const = default;
};

// Of a leg in an IP route.
inline constexpr uint32_t kLargestWeight = 256;

// Whole weights from 1 to `most` in the ratio of the legs' shares, or as near to it as they allow.
std::vector<uint32_t> Apportion(std::span<const Leg> legs, uint32_t most);

// Whether a route with these legs is small enough for any program to read it back.
bool FitsOneRoute(std::span<const Leg> legs);

enum class RouteKind { kSteered, kBindingSid };
// A route that holds its own next hops; without legs, a black hole. Unless it may `replace` the
// route that is there, that one's presence is an error.
Request PutRoute(const Target& target, RouteKind kind, const Place& place, std::vector<Leg> legs,
                 bool replace);
// The kernel deletes a prefix's route only if its protocol matches, but a label's in any case.
Request DeleteRoute(const Target& target, const Place& place);
// Deletes our route and spares `rival`, another program's for the same prefix, table and metric.
std::vector<Request> MakeWayFor(const KernelRoute& rival, const Place& place);
Request DeleteNexthop(uint32_t id);

Request DumpLinks();
Request DumpIpv4Addresses();
Request DumpNexthops();
Request DumpRoutes(uint8_t family);
// Asks which route a packet to this address would take, or else which next hop.
std::optional<KernelRoute> FindRoute(Netlink& netlink, const Address& address, bool whole_route);
// Always fails: with EOPNOTSUPP if the kernel lacks this LWTUNNEL_ENCAP_ type.
Request ProbeEncapsulation(uint16_t type);

}  // namespace pcc::rib
