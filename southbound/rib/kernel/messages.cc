#include "southbound/rib/kernel/messages.h"

#include <arpa/inet.h>
#include <linux/if.h>
#include <linux/lwtunnel.h>
#include <linux/mpls.h>
#include <linux/mpls_iptunnel.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>
#include <linux/seg6_iptunnel.h>
#include <linux/seg6_local.h>

#include <algorithm>
#include <cmath>

#include "pcep/wire/text.h"

namespace pcc::rib {
namespace {

// An MPLS route has no weights, so legs are repeated; the kernel gives one route 4 KiB.
constexpr uint32_t kMplsRouteSlots = 24;
// A dump is read 32 KiB at a time, and ends at a route that is larger.
constexpr size_t kLargestRoute = 28 << 10;

uint8_t FamilyOf(const Address& address) { return address.ipv6() ? AF_INET6 : AF_INET; }

void Extend(std::vector<uint8_t>& out, Bytes bytes) {
  out.insert(out.end(), bytes.begin(), bytes.end());
}

std::vector<uint8_t> LabelStack(std::span<const Label> labels) {
  std::vector<uint8_t> stack;
  for (const Label& label : labels) {
    const uint32_t bottom = &label == &labels.back() ? MPLS_LS_S_MASK : 0;
    Extend(stack, BytesOf(htonl(label << MPLS_LS_LABEL_SHIFT | bottom)));
  }
  return stack;
}

std::vector<Label> ParseLabels(Bytes stack) {
  std::vector<Label> labels;
  for (; stack.size() >= 4; stack = stack.subspan(4)) {
    labels.push_back(ntohl(ReadAs<uint32_t>(stack)) >> MPLS_LS_LABEL_SHIFT);
  }
  return labels;
}

// RFC 8754 section 2: the list runs from the last segment to the first.
void AppendSrh(std::vector<uint8_t>& out, std::span<const Address> sids) {
  const uint8_t last = sids.size() - 1;
  const uint8_t header[] = {0, static_cast<uint8_t>(2 * sids.size()), 4, last, last, 0, 0, 0};
  Extend(out, header);
  for (size_t i = sids.size(); i-- > 0;) Extend(out, sids[i].view());
}

void PutEncapsulation(Request& request, const Leg& leg, RouteKind kind) {
  if (leg.labels.empty() && leg.sids.empty()) return;
  const size_t nest = request.OpenNest(RTA_ENCAP);
  uint16_t type = LWTUNNEL_ENCAP_MPLS;
  std::vector<uint8_t> bytes;
  if (leg.sids.empty()) {
    request.Put(MPLS_IPTUNNEL_DST, LabelStack(leg.labels));
  } else if (kind == RouteKind::kBindingSid) {
    type = LWTUNNEL_ENCAP_SEG6_LOCAL;
    AppendSrh(bytes, leg.sids);
    request.Put32(SEG6_LOCAL_ACTION, SEG6_LOCAL_ACTION_END_B6_ENCAP);
    request.Put(SEG6_LOCAL_SRH, bytes);
  } else {
    type = LWTUNNEL_ENCAP_SEG6;
    Extend(bytes, BytesOf(int{SEG6_IPTUN_MODE_ENCAP}));
    AppendSrh(bytes, leg.sids);
    request.Put(SEG6_IPTUNNEL_SRH, bytes);
  }
  request.Close(nest);
  request.Put(RTA_ENCAP_TYPE, BytesOf(type));
}

Leg ParseLeg(uint32_t interface, Bytes attributes) {
  Leg leg{.interface = interface,
          .via = Address::From(FindAttribute(attributes, RTA_GATEWAY)),
          .labels = ParseLabels(FindAttribute(attributes, RTA_NEWDST))};
  const Bytes via = FindAttribute(attributes, RTA_VIA);
  if (via.size() > sizeof(rtvia)) leg.via = Address::From(via.subspan(sizeof(rtvia)));
  return leg;
}

size_t SizeOf(const Leg& leg) { return 72 + 4 * leg.labels.size() + 16 * leg.sids.size(); }

void PutVia(Request& request, const Address& address) {
  std::vector<uint8_t> via;
  Extend(via, BytesOf(uint16_t{FamilyOf(address)}));
  Extend(via, address.view());
  request.Put(RTA_VIA, via);
}

Request LabelRequest(uint16_t type, uint16_t flags, Label label, uint8_t protocol) {
  Request request(type, flags,
                  rtmsg{.rtm_family = AF_MPLS,
                        .rtm_dst_len = 20,
                        .rtm_table = RT_TABLE_MAIN,
                        .rtm_protocol = protocol,
                        .rtm_type = RTN_UNICAST});
  request.Put(RTA_DST, LabelStack({&label, 1}));
  return request;
}

Request PrefixRequest(uint16_t type, uint16_t flags, rtmsg header, const Prefix& prefix,
                      const Place& place) {
  header.rtm_family = FamilyOf(prefix.address);
  header.rtm_dst_len = prefix.length;
  header.rtm_protocol = place.protocol;
  Request request(type, flags, header);
  request.Put(RTA_DST, prefix.address.view());
  request.Put32(RTA_TABLE, place.table);
  request.Put32(RTA_PRIORITY, place.metric);
  return request;
}

void PutLabelLegs(Request& request, std::span<const Leg> legs) {
  const std::vector<uint32_t> copies =
      Apportion(legs, std::max<uint32_t>(1, kMplsRouteSlots / legs.size()));
  const size_t hops = request.Open(BytesOf(nlattr{.nla_type = RTA_MULTIPATH}));
  for (size_t i = 0; i < legs.size(); ++i) {
    const Leg& leg = legs[i];
    for (uint32_t copy = 0; copy < copies[i]; ++copy) {
      const size_t hop =
          request.Open(BytesOf(rtnexthop{.rtnh_ifindex = static_cast<int>(leg.interface)}));
      if (leg.via.size != 0) PutVia(request, leg.via);
      if (!leg.labels.empty()) request.Put(RTA_NEWDST, LabelStack(leg.labels));
      request.Close(hop);
    }
  }
  request.Close(hops);
}

Address GatewayFor(const Leg& leg, bool ipv6_route) {
  if (!leg.sids.empty()) {
    // An SRv6 packet is routed again once it is encapsulated, so its gateway is never used. The
    // legs of an IPv6 multipath route must have one all the same.
    return !ipv6_route ? Address{} : leg.via.size != 0 ? leg.via : leg.sids.front();
  }
  if (!ipv6_route || leg.via.size != 4) return leg.via;
  // An IPv6 route takes no IPv4 gateway, except as the mapped address of RFC 4798.
  Address mapped{.size = 16, .bytes = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF}};
  std::ranges::copy(leg.via.view(), mapped.bytes.begin() + 12);
  return mapped;
}

// An IPv6 route may not repeat a leg, and Linux 6.1 sizes its notification by the first leg alone.
void ArrangePrefixLegs(std::vector<Leg>& legs, bool ipv6_route) {
  for (Leg& leg : legs) leg.via = GatewayFor(leg, ipv6_route);
  for (size_t i = legs.size(); i-- > 1;) {
    const Leg& leg = legs[i];
    Leg& first = *std::ranges::find_if(legs, [&](const Leg& other) {
      return std::tie(other.interface, other.via, other.labels, other.sids) ==
             std::tie(leg.interface, leg.via, leg.labels, leg.sids);
    });
    if (&first == &leg) continue;
    first.share += leg.share;
    legs.erase(legs.begin() + i);
  }
  if (!legs.empty()) std::iter_swap(legs.begin(), std::ranges::max_element(legs, {}, SizeOf));
}

uint8_t FlagsOf(const Leg& leg) { return leg.via.size != 0 ? RTNH_F_ONLINK : 0; }

void PutPrefixLeg(Request& request, const Leg& leg, bool ipv6_route, RouteKind kind) {
  if (leg.via.size != 0 && leg.via.ipv6() == ipv6_route) {
    request.Put(RTA_GATEWAY, leg.via.view());
  } else if (leg.via.size != 0) {
    PutVia(request, leg.via);
  }
  PutEncapsulation(request, leg, kind);
}

}  // namespace

std::string Describe(const Target& target) {
  if (const auto* prefix = std::get_if<Prefix>(&target)) return prefix->ToString();
  return "label " + std::to_string(std::get<Label>(target));
}

std::vector<uint32_t> Apportion(std::span<const Leg> legs, uint32_t most) {
  const double largest = std::ranges::max_element(legs, {}, &Leg::share)->share;
  std::vector<uint32_t> weights(legs.size());
  bool exact = false;
  for (uint32_t top = 1; top <= most && !exact; ++top) {
    exact = true;
    for (size_t i = 0; i < legs.size(); ++i) {
      const double ideal = legs[i].share / largest * top;
      weights[i] = std::max(1L, std::lround(ideal));
      exact &= std::abs(ideal - weights[i]) < 1e-9;
    }
  }
  return weights;
}

std::optional<KernelRoute> KernelRoute::Parse(Bytes payload) {
  const Payload<rtmsg> message(payload);
  const rtmsg& header = message.header;
  KernelRoute route{.protocol = header.rtm_protocol,
                    .table = ReadAs<uint32_t>(message[RTA_TABLE]),
                    .metric = ReadAs<uint32_t>(message[RTA_PRIORITY]),
                    .unicast = header.rtm_type == RTN_UNICAST,
                    .qualified = header.rtm_tos != 0 || header.rtm_src_len != 0};
  if (header.rtm_family == AF_MPLS) {
    const std::vector<Label> labels = ParseLabels(message[RTA_DST]);
    if (labels.empty()) return std::nullopt;
    route.target = labels[0];
  } else if (header.rtm_family == AF_INET || header.rtm_family == AF_INET6) {
    // A default route has no destination.
    Address address = Address::From(message[RTA_DST]);
    address.size = header.rtm_family == AF_INET6 ? 16 : 4;
    route.target = Prefix{address, header.rtm_dst_len};
  } else {
    return std::nullopt;
  }
  Bytes hops = message[RTA_MULTIPATH];
  if (hops.empty()) {
    route.legs.push_back(ParseLeg(ReadAs<uint32_t>(message[RTA_OIF]), message.attributes));
  }
  for (auto hop = ReadAs<rtnexthop>(hops);
       hop.rtnh_len >= sizeof hop && hop.rtnh_len <= hops.size(); hop = ReadAs<rtnexthop>(hops)) {
    route.legs.push_back(ParseLeg(hop.rtnh_ifindex, hops.first(hop.rtnh_len).subspan(sizeof hop)));
    hops = hops.subspan(std::min<size_t>(hops.size(), MNL_ALIGN(hop.rtnh_len)));
  }
  return route;
}

std::optional<Link> Link::Parse(Bytes payload) {
  const Payload<ifinfomsg> link(payload);
  if (link.header.ifi_family != AF_UNSPEC) return std::nullopt;
  const Bytes raw_name = link[IFLA_IFNAME];
  const std::string name(raw_name.begin(), std::ranges::find(raw_name, 0));
  constexpr unsigned kRunning = IFF_UP | IFF_LOWER_UP;
  return Link{.index = static_cast<uint32_t>(link.header.ifi_index),
              .name = pcep::IsValidUtf8(name) ? name : pcep::Printable(name),
              .usable = (link.header.ifi_flags & (kRunning | IFF_LOOPBACK)) == kRunning};
}

LinkAddress LinkAddress::Parse(Bytes payload) {
  const Payload<ifaddrmsg> address(payload);
  return {address.header.ifa_index,
          Address::From(address[IFA_LOCAL]),
          {Address::From(address[IFA_ADDRESS]), address.header.ifa_prefixlen}};
}

KernelNexthop KernelNexthop::Parse(Bytes payload) {
  const Payload<nhmsg> nexthop(payload);
  return {ReadAs<uint32_t>(nexthop[NHA_ID]), nexthop.header.nh_protocol};
}

Marks Marks::From(const v1::RibFile::Kernel& settings) {
  return {.protocol = static_cast<uint8_t>(settings.has_protocol() ? settings.protocol() : 205),
          .table = settings.has_table() ? settings.table() : uint32_t{RT_TABLE_MAIN},
          .metric = settings.has_metric() ? settings.metric() : 10};
}

bool FitsOneRoute(std::span<const Leg> legs) {
  size_t size = 0;
  for (const Leg& leg : legs) size += SizeOf(leg);
  return size <= kLargestRoute;
}

Request PutRoute(const Target& target, RouteKind kind, const Place& place, std::vector<Leg> legs,
                 bool replace) {
  const uint16_t flags = NLM_F_CREATE | (replace ? NLM_F_REPLACE : NLM_F_EXCL);
  if (const Label* label = std::get_if<Label>(&target)) {
    Request request = LabelRequest(RTM_NEWROUTE, flags, *label, place.protocol);
    PutLabelLegs(request, legs);
    return request;
  }
  const auto& prefix = std::get<Prefix>(target);
  const bool ipv6 = prefix.address.ipv6();
  ArrangePrefixLegs(legs, ipv6);
  rtmsg header{.rtm_type = RTN_UNICAST};
  if (legs.empty()) header.rtm_type = RTN_BLACKHOLE;
  if (legs.size() == 1) header.rtm_flags = FlagsOf(legs[0]);
  Request request = PrefixRequest(RTM_NEWROUTE, flags, header, prefix, place);
  if (legs.size() == 1) {
    request.Put32(RTA_OIF, legs[0].interface);
    PutPrefixLeg(request, legs[0], ipv6, kind);
  } else if (!legs.empty()) {
    const std::vector<uint32_t> weights = Apportion(legs, kLargestWeight);
    const size_t hops = request.Open(BytesOf(nlattr{.nla_type = RTA_MULTIPATH}));
    for (size_t i = 0; i < legs.size(); ++i) {
      const size_t hop =
          request.Open(BytesOf(rtnexthop{.rtnh_flags = FlagsOf(legs[i]),
                                         .rtnh_hops = static_cast<uint8_t>(weights[i] - 1),
                                         .rtnh_ifindex = static_cast<int>(legs[i].interface)}));
      PutPrefixLeg(request, legs[i], ipv6, kind);
      request.Close(hop);
    }
    request.Close(hops);
  }
  return request;
}

Request DeleteRoute(const Target& target, const Place& place) {
  if (const Label* label = std::get_if<Label>(&target)) {
    return LabelRequest(RTM_DELROUTE, 0, *label, place.protocol);
  }
  return PrefixRequest(RTM_DELROUTE, 0, {.rtm_scope = RT_SCOPE_NOWHERE}, std::get<Prefix>(target),
                       place);
}

std::vector<Request> MakeWayFor(const KernelRoute& rival, const Place& place) {
  if (!std::get<Prefix>(rival.target).address.ipv6() || rival.legs.size() < 2) {
    return {DeleteRoute(rival.target, place)};
  }
  // The kernel joins IPv6 routes that have gateways into one, and shows the legs of both as the
  // rival's. A deletion that named no leg would take them all.
  std::vector<Request> requests;
  for (const Leg& leg : rival.legs) {
    Request& request = requests.emplace_back(DeleteRoute(rival.target, place));
    request.Put32(RTA_OIF, leg.interface);
    request.Put(RTA_GATEWAY, leg.via.view());
  }
  // Our route may not be among those legs. If it was, this finds nothing.
  requests.push_back(DeleteRoute(rival.target, place));
  return requests;
}

Request DeleteNexthop(uint32_t id) {
  Request request(RTM_DELNEXTHOP, 0, nhmsg{});
  request.Put32(NHA_ID, id);
  return request;
}

Request DumpLinks() { return {RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}}; }

Request DumpNexthops() { return {RTM_GETNEXTHOP, NLM_F_DUMP, nhmsg{}}; }

Request DumpIpv4Addresses() { return {RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{.ifa_family = AF_INET}}; }

Request DumpRoutes(uint8_t family) {
  return {RTM_GETROUTE, NLM_F_DUMP, rtmsg{.rtm_family = family}};
}

std::optional<KernelRoute> FindRoute(Netlink& netlink, const Address& address, bool whole_route) {
  rtmsg header{.rtm_family = FamilyOf(address), .rtm_dst_len = address.bits()};
  if (whole_route) header.rtm_flags = RTM_F_FIB_MATCH;
  Request request(RTM_GETROUTE, 0, header);
  request.Put(RTA_DST, address.view());
  std::optional<KernelRoute> route;
  if (!netlink.Ask(std::move(request))) return route;
  const auto parse = [&](const nlmsghdr&, Bytes payload) { route = KernelRoute::Parse(payload); };
  while (netlink.Read(parse).value_or(false)) {
  }
  return route;
}

// The request names no real interface, but the kernel looks at the encapsulation's type first, and
// loads its module if need be.
Request ProbeEncapsulation(uint16_t type) {
  Request request(RTM_NEWROUTE, 0,
                  rtmsg{.rtm_family = AF_INET, .rtm_dst_len = 32, .rtm_type = RTN_UNICAST});
  request.Put32(RTA_OIF, INT32_MAX);
  request.Put(RTA_ENCAP_TYPE, BytesOf(type));
  return request;
}

}  // namespace pcc::rib
