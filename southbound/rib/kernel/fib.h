// The kernel's links, next hops and routes, as typed reads and writes.
#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "southbound/rib/address.h"
#include "southbound/rib/kernel/netlink.h"

namespace pcc::rib {

// What a route matches.
using Target = std::variant<Label, Prefix>;

std::string Describe(const Target& target);

// One way out of the router.
struct Leg {
  uint32_t interface = 0;
  Address via;
  // One or the other, first to last.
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
  // Those that the kernel has not marked dead.
  std::vector<Leg> legs;

  // From an RTM_NEWROUTE or RTM_DELROUTE; nothing for other address families.
  static std::optional<KernelRoute> Parse(Bytes payload);
};

struct Link {
  uint32_t index = 0;
  std::string name;
  // Up, with a carrier, and not a loopback.
  bool usable = false;
};

struct KernelNexthop {
  uint32_t id = 0;
  uint8_t protocol = 0;
};

// Whole weights from 1 to `most` in the ratio of the legs' shares, or as near to it as they allow.
std::vector<uint32_t> Apportion(std::span<const Leg> legs, uint32_t most);

class Fib {
 public:
  using Done = std::expected<void, KernelError>;
  template <typename T>
  using Dump = std::expected<std::vector<T>, KernelError>;

  // What a next hop is made for.
  enum class Use { kIpv4, kIpv6, kBindingSid };
  // Where a route goes and how it is marked.
  struct Place {
    uint8_t protocol = 0;
    uint32_t table = 0;
    uint32_t metric = 0;
    // Replace the route that is there; otherwise its presence is an error.
    bool replace = false;
  };

  explicit Fib(Netlink netlink) : netlink_(std::move(netlink)) {}

  uint32_t port() const { return netlink_.port(); }
  // Whether the kernel has this LWTUNNEL_ENCAP_ type. It is an error to lack the privilege.
  std::expected<bool, KernelError> Encapsulates(uint16_t type);

  Dump<Link> Links();
  Dump<KernelNexthop> Nexthops();
  // Protocol 0 stands for all.
  Dump<KernelRoute> Routes(uint8_t family, uint8_t protocol);
  // The route that a packet to this IPv6 address would take.
  std::expected<KernelRoute, KernelError> Match(const Address& address);

  Done AddNexthop(const KernelNexthop& nexthop, const Leg& leg, Use use);
  Done AddGroup(const KernelNexthop& group, std::span<const uint32_t> members,
                std::span<const Leg> legs);
  Done DeleteNexthop(uint32_t id);
  // Next hop 0 makes a black hole.
  Done PutRoute(const Prefix& prefix, const Place& place, uint32_t nexthop);
  Done PutRoute(Label label, const Place& place, std::span<const Leg> legs);
  Done DeleteRoute(const Target& target, const Place& place);

 private:
  Done Send(Request request);

  Netlink netlink_;
};

}  // namespace pcc::rib
