#include "southbound/rib/probe/first_hops.h"

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include "southbound/rib/probe/socket.h"

namespace pcc::rib::probe {
namespace {

constexpr std::chrono::milliseconds kLookupWhileKnown{1000};
constexpr std::chrono::milliseconds kLookupWhileUnknown{5};
constexpr std::chrono::minutes kBetweenSweeps{1};
constexpr uint16_t kTrusted = NUD_REACHABLE | NUD_PERMANENT | NUD_NOARP | NUD_DELAY | NUD_PROBE;

// The kernel resolves and checks a neighbour only for packets that it routes. Asking it outright
// takes CAP_NET_ADMIN, which the zebra data plane does without, so the neighbour is sent an empty
// datagram for the discard port.
void Rouse(const Leg& leg) {
  constexpr uint16_t kDiscardPort = 9;
  const auto socket = Socket::Open(leg.via.ipv6() ? AF_INET6 : AF_INET, SOCK_DGRAM, 0);
  if (!socket) return;
  socket->Set(SOL_SOCKET, SO_BINDTOIFINDEX, leg.interface);
  sockaddr_in6 address{};
  const socklen_t length = ToSockaddr(leg.via, kDiscardPort, address);
  sendto(socket->fd(), "", 0, MSG_DONTROUTE, reinterpret_cast<sockaddr*>(&address), length);
}

}  // namespace

std::expected<std::unique_ptr<FirstHops>, KernelError> FirstHops::Open(event_base* loop) {
  auto netlink = Netlink::Open();
  if (!netlink) return std::unexpected(netlink.error());
  auto hops = std::make_unique<FirstHops>(std::move(*netlink));
  auto mirror = Mirror::Open(loop, *hops);
  if (!mirror) return std::unexpected(mirror.error());
  hops->mirror_ = std::move(*mirror);
  if (const auto filled = hops->mirror_->Fill(); !filled) return std::unexpected(filled.error());
  return hops;
}

void FirstHops::Configure(const v1::RibFile::Kernel& settings) {
  configured_.clear();
  neighbors_.clear();
  found_.clear();
  for (const auto& hop : settings.next_hops()) configured_[hop.label()].push_back(hop);
}

std::vector<Leg> FirstHops::LegsOf(Label first) const {
  std::vector<Leg> legs;
  if (const auto configured = configured_.find(first); configured != configured_.end()) {
    for (const auto& hop : configured->second) {
      const Link* link = mirror_->FindLink(hop.interface());
      if (link == nullptr) continue;
      legs.push_back({.interface = link->index,
                      .via = Address::Parse(hop.via()).value_or(Address{}),
                      .labels = std::vector<Label>(hop.pop() ? 0 : 1, first)});
    }
  } else if (const std::vector<Leg>* installed = mirror_->LegsOf(first)) {
    legs = *installed;
  }
  return legs;
}

std::vector<Leg> FirstHops::LegsOf(const Address& first) {
  std::vector<Leg> legs;
  if (auto route = FindRoute(netlink_, first, /*whole_route=*/true)) legs = std::move(route->legs);
  // A route that adds headers, or has no gateway, is left to the kernel.
  const bool plain = std::ranges::all_of(legs, [](const Leg& leg) {
    return leg.via.size != 0 && leg.labels.empty() && leg.sids.empty();
  });
  if (!plain) legs.clear();
  return legs;
}

std::span<const FirstHops::Hop> FirstHops::Find(const Sid& first, bool doubtful, pcep::Time now) {
  if (now >= next_sweep_) {
    found_.clear();
    next_sweep_ = now + kBetweenSweeps;
  }
  const auto [place, added] = found_.try_emplace(first);
  Found& found = place->second;
  const auto lifetime = doubtful && found.unsettled ? kLookupWhileUnknown : kLookupWhileKnown;
  if (!added && now < found.at + lifetime) return found.hops;

  const bool labelled = std::holds_alternative<Label>(first);
  std::vector<Leg> legs = std::visit([this](const auto& sid) { return LegsOf(sid); }, first);
  std::erase_if(legs, [&](const Leg& leg) {
    const Link* link = mirror_->FindLink(leg.interface);
    return link == nullptr || !link->usable;
  });
  if (!labelled && legs.size() == 1) legs.clear();
  // The kernel lists an IPv6 route's legs from the one that it has chosen.
  std::ranges::sort(legs, {}, [](const Leg& leg) { return std::pair(leg.interface, leg.via); });
  found = {.at = now, .unsettled = !labelled};
  for (Leg& leg : legs) {
    found.unsettled |= !found.hops.emplace_back(HopOver(std::move(leg), now)).failure.empty();
  }
  if (labelled && legs.empty()) {
    found.hops.push_back({.failure = ToString(first) + " has no next hop that is up"});
  }
  return found.hops;
}

FirstHops::Hop FirstHops::HopOver(Leg leg, pcep::Time now) {
  Hop hop{.interface = leg.interface, .labels = std::move(leg.labels)};
  // A point-to-point link needs no neighbour.
  if (leg.via.size == 0) return hop;
  Neighbor& neighbor = neighbors_[{leg.interface, leg.via}];
  if (now >= neighbor.next_lookup) LookUp(leg, neighbor, now);
  if (neighbor.link_address) {
    hop.link_address = *neighbor.link_address;
  } else {
    hop.failure = "the neighbour " + leg.via.ToString() + " does not answer";
  }
  return hop;
}

void FirstHops::LookUp(const Leg& leg, Neighbor& neighbor, pcep::Time now) {
  Request request(RTM_GETNEIGH, 0,
                  ndmsg{.ndm_family = static_cast<uint8_t>(leg.via.ipv6() ? AF_INET6 : AF_INET),
                        .ndm_ifindex = static_cast<int>(leg.interface)});
  request.Put(NDA_DST, leg.via.view());
  uint16_t state = NUD_NONE;
  const auto read = [&](const nlmsghdr&, Bytes payload) {
    const Payload<ndmsg> entry(payload);
    state = entry.header.ndm_state;
    if ((state & (kTrusted | NUD_STALE)) == 0) return;
    neighbor.link_address.emplace(entry[NDA_LLADDR].begin(), entry[NDA_LLADDR].end());
  };
  if (netlink_.Ask(std::move(request))) {
    while (netlink_.Read(read).value_or(false)) {
    }
  }
  if ((state & (kTrusted | NUD_INCOMPLETE)) == 0) Rouse(leg);
  neighbor.next_lookup = now + (neighbor.link_address ? kLookupWhileKnown : kLookupWhileUnknown);
}

}  // namespace pcc::rib::probe
