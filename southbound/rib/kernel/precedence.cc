#include "southbound/rib/kernel/precedence.h"

#include <algorithm>

namespace pcc::rib {
namespace {

// An address of the prefix, whose other bits repeat `pattern`.
Address AddressIn(const Prefix& prefix, uint8_t pattern) {
  Address filled{.size = prefix.address.size};
  std::fill_n(filled.bytes.begin(), filled.size, pattern);
  const Address leading = Prefix{filled, prefix.length}.Masked().address;
  Address address = prefix.address;
  for (size_t i = 0; i < address.size; ++i) address.bytes[i] |= filled.bytes[i] ^ leading.bytes[i];
  return address;
}

}  // namespace

bool PrecedesBgp(const KernelRoute& route) {
  return route.table == RT_TABLE_MAIN &&
         std::ranges::count(kProtocolsBeforeBgp, route.protocol) != 0;
}

// The kernel looks up only addresses, and a more specific route may have any one of them.
bool HasRouteBeforeBgp(Netlink& netlink, const Prefix& prefix) {
  for (const uint8_t pattern : {0xAA, 0x55, 0xFE, 0x00}) {
    const auto route = FindRoute(netlink, AddressIn(prefix, pattern), true);
    if (!route) return false;
    const uint8_t length = std::get<Prefix>(route->target).length;
    if (length < prefix.length) return false;
    // The router's own address comes from the local table, which goes first anyway.
    if (length == prefix.length && route->unicast) return PrecedesBgp(*route);
  }
  return false;
}

}  // namespace pcc::rib
