#include "southbound/rib/kernel/fib.h"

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
#include <cerrno>
#include <cmath>

namespace pcc::rib {
namespace {

constexpr uint32_t kLargestGroupWeight = 256;
// An MPLS route has no weights, so legs are repeated; the kernel gives one route 4 KiB.
constexpr uint32_t kMplsRouteSlots = 24;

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

void PutEncapsulation(Request& request, const Leg& leg, Fib::Use use) {
  if (leg.labels.empty() && leg.sids.empty()) return;
  const size_t nest = request.OpenNest(NHA_ENCAP);
  uint16_t type = LWTUNNEL_ENCAP_MPLS;
  std::vector<uint8_t> bytes;
  if (leg.sids.empty()) {
    request.Put(MPLS_IPTUNNEL_DST, LabelStack(leg.labels));
  } else if (use == Fib::Use::kBindingSid) {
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
  request.Put(NHA_ENCAP_TYPE, BytesOf(type));
}

Leg ParseLeg(uint32_t interface, Bytes attributes) {
  Leg leg{.interface = interface,
          .via = Address::From(FindAttribute(attributes, RTA_GATEWAY)),
          .labels = ParseLabels(FindAttribute(attributes, RTA_NEWDST))};
  const Bytes via = FindAttribute(attributes, RTA_VIA);
  if (via.size() > sizeof(rtvia)) leg.via = Address::From(via.subspan(sizeof(rtvia)));
  return leg;
}

Request RouteRequest(uint16_t type, const Target& target, const Fib::Place& place, uint8_t kind) {
  const uint16_t flags =
      type == RTM_DELROUTE ? 0 : NLM_F_CREATE | (place.replace ? NLM_F_REPLACE : NLM_F_EXCL);
  rtmsg header{.rtm_protocol = place.protocol, .rtm_type = kind};
  if (const Label* label = std::get_if<Label>(&target)) {
    header.rtm_family = AF_MPLS;
    header.rtm_dst_len = 20;
    header.rtm_table = RT_TABLE_MAIN;
    header.rtm_type = RTN_UNICAST;
    Request request(type, flags, header);
    request.Put(RTA_DST, LabelStack({label, 1}));
    return request;
  }
  const auto& prefix = std::get<Prefix>(target);
  header.rtm_family = FamilyOf(prefix.address);
  header.rtm_dst_len = prefix.length;
  if (type == RTM_DELROUTE) header.rtm_scope = RT_SCOPE_NOWHERE;
  Request request(type, flags, header);
  request.Put(RTA_DST, prefix.address.view());
  request.Put32(RTA_TABLE, place.table);
  request.Put32(RTA_PRIORITY, place.metric);
  return request;
}

template <typename T, typename Parse>
Fib::Dump<T> Collect(const std::expected<Netlink::Answers, KernelError>& answers, Parse parse) {
  if (!answers) return std::unexpected(answers.error());
  std::vector<T> items;
  for (const auto& answer : *answers) {
    if (std::optional<T> item = parse(answer)) items.push_back(std::move(*item));
  }
  return items;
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
                    .unicast = header.rtm_type == RTN_UNICAST};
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
  if (hops.empty() && (header.rtm_flags & RTNH_F_DEAD) == 0) {
    route.legs.push_back(ParseLeg(ReadAs<uint32_t>(message[RTA_OIF]), message.attributes));
  }
  for (auto hop = ReadAs<rtnexthop>(hops);
       hop.rtnh_len >= sizeof hop && hop.rtnh_len <= hops.size(); hop = ReadAs<rtnexthop>(hops)) {
    if ((hop.rtnh_flags & RTNH_F_DEAD) == 0) {
      route.legs.push_back(
          ParseLeg(hop.rtnh_ifindex, hops.first(hop.rtnh_len).subspan(sizeof hop)));
    }
    hops = hops.subspan(std::min<size_t>(hops.size(), MNL_ALIGN(hop.rtnh_len)));
  }
  return route;
}

Fib::Done Fib::Send(Request request) {
  auto answers = netlink_.Talk(std::move(request));
  if (!answers) return std::unexpected(std::move(answers.error()));
  return {};
}

// The request names no real interface and so always fails, but the kernel looks at the
// encapsulation's type first, and loads its module if need be.
std::expected<bool, KernelError> Fib::Encapsulates(uint16_t type) {
  Request request(RTM_NEWROUTE, 0,
                  rtmsg{.rtm_family = AF_INET, .rtm_dst_len = 32, .rtm_type = RTN_UNICAST});
  request.Put32(RTA_OIF, INT32_MAX);
  request.Put(RTA_ENCAP_TYPE, BytesOf(type));
  const Done done = Send(std::move(request));
  if (!done && done.error().number == EPERM) return std::unexpected(done.error());
  return done || done.error().number != EOPNOTSUPP;
}

Fib::Dump<Link> Fib::Links() {
  return Collect<Link>(netlink_.Talk({RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}}), [](Bytes payload) {
    const Payload<ifinfomsg> link(payload);
    const Bytes name = link[IFLA_IFNAME];
    constexpr unsigned kRunning = IFF_UP | IFF_LOWER_UP;
    return Link{.index = static_cast<uint32_t>(link.header.ifi_index),
                .name = std::string(name.begin(), std::ranges::find(name, 0)),
                .usable = (link.header.ifi_flags & (kRunning | IFF_LOOPBACK)) == kRunning};
  });
}

Fib::Dump<KernelNexthop> Fib::Nexthops() {
  return Collect<KernelNexthop>(
      netlink_.Talk({RTM_GETNEXTHOP, NLM_F_DUMP, nhmsg{}}), [](Bytes payload) {
        const Payload<nhmsg> nexthop(payload);
        return KernelNexthop{ReadAs<uint32_t>(nexthop[NHA_ID]), nexthop.header.nh_protocol};
      });
}

Fib::Dump<KernelRoute> Fib::Routes(uint8_t family, uint8_t protocol) {
  const rtmsg filter{.rtm_family = family, .rtm_protocol = protocol};
  // A kernel that lacks the family answers with all the others.
  return Collect<KernelRoute>(
      netlink_.Talk({RTM_GETROUTE, NLM_F_DUMP, filter}), [&](Bytes payload) {
        return ReadAs<rtmsg>(payload).rtm_family == family ? KernelRoute::Parse(payload)
                                                           : std::nullopt;
      });
}

std::expected<KernelRoute, KernelError> Fib::Match(const Address& address) {
  Request request(RTM_GETROUTE, 0,
                  rtmsg{.rtm_family = AF_INET6, .rtm_dst_len = 128, .rtm_flags = RTM_F_FIB_MATCH});
  request.Put(RTA_DST, address.view());
  auto routes = Collect<KernelRoute>(netlink_.Talk(std::move(request)), KernelRoute::Parse);
  if (!routes) return std::unexpected(std::move(routes.error()));
  if (routes->empty()) return std::unexpected(KernelError{ENOENT, "no answer"});
  return std::move(routes->front());
}

Fib::Done Fib::AddNexthop(const KernelNexthop& nexthop, const Leg& leg, Use use) {
  nhmsg header{.nh_protocol = nexthop.protocol};
  // An SRv6 packet is routed again once it is encapsulated, so it needs no gateway.
  Address via = leg.sids.empty() ? leg.via : Address{};
  if (use != Use::kIpv4 && via.size == 4) {
    // An IPv6 route takes no IPv4 gateway, except as the mapped address of RFC 4798.
    via = {.size = 16, .bytes = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF}};
    std::ranges::copy(leg.via.view(), via.bytes.begin() + 12);
  }
  if (via.size != 0) header.nh_flags = RTNH_F_ONLINK;
  header.nh_family = use == Use::kIpv4 && leg.sids.empty() && !via.ipv6() ? AF_INET : AF_INET6;
  Request request(RTM_NEWNEXTHOP, NLM_F_CREATE | NLM_F_EXCL, header);
  request.Put32(NHA_ID, nexthop.id);
  request.Put32(NHA_OIF, leg.interface);
  if (via.size != 0) request.Put(NHA_GATEWAY, via.view());
  PutEncapsulation(request, leg, use);
  return Send(std::move(request));
}

Fib::Done Fib::AddGroup(const KernelNexthop& group, std::span<const uint32_t> members,
                        std::span<const Leg> legs) {
  const std::vector<uint32_t> weights = Apportion(legs, kLargestGroupWeight);
  std::vector<uint8_t> entries;
  for (size_t i = 0; i < members.size(); ++i) {
    Extend(entries,
           BytesOf(nexthop_grp{.id = members[i], .weight = static_cast<uint8_t>(weights[i] - 1)}));
  }
  Request request(RTM_NEWNEXTHOP, NLM_F_CREATE | NLM_F_EXCL, nhmsg{.nh_protocol = group.protocol});
  request.Put32(NHA_ID, group.id);
  request.Put(NHA_GROUP, entries);
  return Send(std::move(request));
}

Fib::Done Fib::DeleteNexthop(uint32_t id) {
  Request request(RTM_DELNEXTHOP, 0, nhmsg{});
  request.Put32(NHA_ID, id);
  return Send(std::move(request));
}

Fib::Done Fib::PutRoute(const Prefix& prefix, const Place& place, uint32_t nexthop) {
  Request request =
      RouteRequest(RTM_NEWROUTE, prefix, place, nexthop != 0 ? RTN_UNICAST : RTN_BLACKHOLE);
  if (nexthop != 0) request.Put32(RTA_NH_ID, nexthop);
  return Send(std::move(request));
}

Fib::Done Fib::PutRoute(Label label, const Place& place, std::span<const Leg> legs) {
  Request request = RouteRequest(RTM_NEWROUTE, label, place, RTN_UNICAST);
  const std::vector<uint32_t> copies =
      Apportion(legs, std::max<uint32_t>(1, kMplsRouteSlots / legs.size()));
  const size_t hops = request.Open(BytesOf(nlattr{.nla_type = RTA_MULTIPATH}));
  for (size_t i = 0; i < legs.size(); ++i) {
    const Leg& leg = legs[i];
    std::vector<uint8_t> via;
    Extend(via, BytesOf(uint16_t{FamilyOf(leg.via)}));
    Extend(via, leg.via.view());
    for (uint32_t copy = 0; copy < copies[i]; ++copy) {
      const size_t hop =
          request.Open(BytesOf(rtnexthop{.rtnh_ifindex = static_cast<int>(leg.interface)}));
      if (leg.via.size != 0) request.Put(RTA_VIA, via);
      if (!leg.labels.empty()) request.Put(RTA_NEWDST, LabelStack(leg.labels));
      request.Close(hop);
    }
  }
  request.Close(hops);
  return Send(std::move(request));
}

Fib::Done Fib::DeleteRoute(const Target& target, const Place& place) {
  return Send(RouteRequest(RTM_DELROUTE, target, place, RTN_UNSPEC));
}

}  // namespace pcc::rib
