#include "southbound/rib/kernel/mirror.h"

#include <arpa/inet.h>
#include <event2/event.h>
#include <linux/rtnetlink.h>

#include <cerrno>
#include <cstddef>

#include "southbound/rib/kernel/precedence.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// While the kernel keeps overflowing the socket, this much time is left for writing routes.
constexpr std::chrono::seconds kPauseBetweenReadings{1};
constexpr int kMostInterruptions = 5;

// Drops the writer's own changes, and IPv4 routes of other metrics, such as a whole BGP table,
// unless they go before BGP's.
std::vector<sock_filter> FilterFor(const Mirror::Writer& writer) {
  constexpr uint32_t kRoute = sizeof(nlmsghdr);
  std::vector<sock_filter> program = {
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, kRoute + offsetof(rtmsg, rtm_protocol))};
  for (const uint8_t protocol : kProtocolsBeforeBgp) {
    program.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, protocol, 0, 1));
    program.push_back(BPF_STMT(BPF_RET | BPF_K, UINT32_MAX));
  }
  // A jump counts the instructions that it skips, and loads are big-endian.
  const sock_filter rest[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(nlmsghdr, nlmsg_pid)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(writer.port), 14, 0),
      BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(nlmsghdr, nlmsg_type)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_NEWROUTE), 1, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htons(RTM_DELROUTE), 0, 10),
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, kRoute + offsetof(rtmsg, rtm_family)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, AF_INET, 0, 8),
      BPF_STMT(BPF_LD | BPF_IMM, kRoute + sizeof(rtmsg)),
      BPF_STMT(BPF_LDX | BPF_IMM, RTA_PRIORITY),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, static_cast<uint32_t>(SKF_AD_OFF + SKF_AD_NLATTR)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 5, 0),
      BPF_STMT(BPF_MISC | BPF_TAX, 0),
      BPF_STMT(BPF_LD | BPF_W | BPF_IND, sizeof(nlattr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(writer.marks.follower_metric()), 1, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, htonl(writer.marks.metric), 0, 1),
      BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
      BPF_STMT(BPF_RET | BPF_K, 0),
  };
  std::ranges::copy(rest, std::back_inserter(program));
  return program;
}

bool IsIpv4(const KernelRoute& route) {
  const Prefix* prefix = std::get_if<Prefix>(&route.target);
  return prefix != nullptr && !prefix->address.ipv6();
}

Mirror::Listener::Change ChangeTo(const KernelRoute& route, const nlmsghdr& header) {
  using Change = Mirror::Listener::Change;
  if (header.nlmsg_type == RTM_DELROUTE) return Change::kDeleted;
  if ((header.nlmsg_flags & NLM_F_REPLACE) != 0) return Change::kReplaced;
  const bool behind = (header.nlmsg_flags & NLM_F_APPEND) != 0 && IsIpv4(route);
  return behind ? Change::kAppended : Change::kAdded;
}

}  // namespace

std::expected<std::unique_ptr<Mirror>, KernelError> Mirror::Open(event_base* loop,
                                                                 Listener& listener,
                                                                 std::optional<Writer> writer) {
  std::vector<int> groups = {RTNLGRP_LINK, RTNLGRP_MPLS_ROUTE};
  if (writer) {
    groups.insert(groups.end(),
                  {RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_NEXTHOP});
  }
  auto events = Netlink::Open(groups);
  auto dumps = Netlink::Open();
  if (!events || !dumps) return std::unexpected((events ? dumps : events).error());
  if (writer) {
    std::vector<sock_filter> filter = FilterFor(*writer);
    events->Filter(filter);
  }
  return std::make_unique<Mirror>(loop, listener, writer, std::move(*events), std::move(*dumps));
}

Mirror::Mirror(event_base* loop, Listener& listener, std::optional<Writer> writer, Netlink events,
               Netlink dumps)
    : listener_(listener),
      writer_(writer),
      events_(std::move(events)),
      dumps_(std::move(dumps)),
      readable_(loop, events_.fd(), EV_READ | EV_PERSIST, [this] { CatchUp(); }),
      next_slice_(loop, [this] { CatchUp(); }),
      pause_(loop, [this] { CatchUp(); }) {
  readable_.Add();
}

std::expected<void, KernelError> Mirror::Fill() {
  for (BeginReading(); reading_;) {
    if (auto read = ContinueReading(); !read) return read;
  }
  return {};
}

bool Mirror::CatchUp() {
  if (reading_) {
    // Notifications wait meanwhile. They are no older than the reading, and so are applied after
    // it.
    if (const auto read = ContinueReading(); !read) {
      Log(Level::kError, "cannot read the kernel's tables: {}", read.error().text);
      reading_.reset();
      stale_ = true;
    }
    if (!reading_) pause_.After(kPauseBetweenReadings);
  } else {
    const auto drained =
        events_.Drain([this](const nlmsghdr& header, Bytes payload) { Notice(header, payload); });
    stale_ |= drained == Netlink::Drained::kOverflowed;
    if (drained == Netlink::Drained::kAll) {
      if (!stale_ || pause_.waiting()) return true;
      Log(Level::kInfo, "notifications from the kernel were lost; reading its tables again");
      BeginReading();
    }
  }
  next_slice_.After({});
  return false;
}

void Mirror::Notice(const nlmsghdr& header, Bytes payload) {
  if (writer_ && header.nlmsg_pid == writer_->port) return;
  switch (header.nlmsg_type) {
    case RTM_NEWLINK:
    case RTM_DELLINK:
      if (auto link = Link::Parse(payload)) NoticeLink(*link, header.nlmsg_type == RTM_DELLINK);
      break;
    case RTM_NEWADDR:
      addresses_.insert(LinkAddress::Parse(payload));
      break;
    case RTM_DELADDR:
      NoticeAddressGone(LinkAddress::Parse(payload));
      break;
    case RTM_NEWROUTE:
    case RTM_DELROUTE:
      if (auto route = KernelRoute::Parse(payload); route && !route->qualified) {
        const Change change = ChangeTo(*route, header);
        NoticeRoute(std::move(*route), change);
      }
      break;
    case RTM_NEWNEXTHOP:
    case RTM_DELNEXTHOP:
      listener_.OnNexthop(KernelNexthop::Parse(payload),
                          header.nlmsg_type == RTM_NEWNEXTHOP ? Change::kAdded : Change::kDeleted);
      break;
    default:
      break;
  }
}

void Mirror::NoticeRoute(KernelRoute route, Change change) {
  if (const Label* label = std::get_if<Label>(&route.target)) {
    bool changed = true;
    if (change == Change::kDeleted || Ours(route)) {
      changed = labels_.erase(*label) != 0;
    } else {
      labels_[*label] = {route.protocol, route.legs};
    }
    if (changed) listener_.OnLabel(*label);
  }
  if (writer_) listener_.OnRoute(route, change);
}

void Mirror::NoticeLink(Link link, bool deleted) {
  Link& known = links_[link.index];
  link.usable &= !deleted;
  if (!deleted && known.usable == link.usable && known.name == link.name) return;
  const bool outage = known.usable && !link.usable;
  link.outages = known.outages + outage;
  if (FindLink(known.name) == &known) links_by_name_.erase(known.name);
  if (deleted) {
    links_.erase(link.index);
  } else {
    links_by_name_[link.name] = link.index;
    known = link;
  }
  listener_.OnLink(link.index);
  if (outage) listener_.OnOutage({link.index});
}

void Mirror::NoticeAddressGone(const LinkAddress& address) {
  addresses_.erase(address);
  listener_.OnAddressGone();
  const auto other = addresses_.lower_bound({.link = address.link});
  const auto link = links_.find(address.link);
  if (link == links_.end() || (other != addresses_.end() && other->link == address.link)) return;
  // With its last IPv4 address, a link loses its IPv4 routes.
  ++link->second.outages;
  listener_.OnLink(address.link);
  listener_.OnOutage({address.link, true});
}

void Mirror::BeginReading() {
  stale_ = false;
  std::vector<Request>& requests = reading_.emplace(Reading{}).requests;
  if (writer_) {
    requests.push_back(DumpNexthops());
    requests.push_back(DumpRoutes(AF_INET));
    requests.push_back(DumpRoutes(AF_INET6));
    requests.push_back(DumpIpv4Addresses());
  }
  requests.push_back(DumpRoutes(AF_MPLS));
  // The first read also tells the kernel that large messages are welcome.
  requests.push_back(DumpLinks());
}

std::expected<void, KernelError> Mirror::ContinueReading() {
  Reading& reading = *reading_;
  if (!std::exchange(reading.asked, true)) {
    if (auto asked = dumps_.Ask(reading.requests.back()); !asked) return asked;
  }
  const auto more =
      dumps_.Read([this](const nlmsghdr& header, Bytes payload) { List(header, payload); });
  if (!more && more.error().number != EINTR) return std::unexpected(more.error());
  if (more && *more) return {};
  reading.asked = false;
  // An interrupted dump may have skipped entries, which another one adds.
  if (!more && ++reading.interruptions < kMostInterruptions) return {};
  reading.requests.pop_back();
  if (reading.requests.empty()) EndReading();
  return {};
}

void Mirror::List(const nlmsghdr& header, Bytes payload) {
  if (header.nlmsg_type == RTM_NEWLINK) {
    if (const auto link = Link::Parse(payload)) reading_->links[link->index] = *link;
  } else if (header.nlmsg_type == RTM_NEWADDR) {
    reading_->addresses.insert(LinkAddress::Parse(payload));
  } else if (header.nlmsg_type == RTM_NEWNEXTHOP) {
    listener_.OnNexthop(KernelNexthop::Parse(payload), Change::kListed);
  } else if (auto route = KernelRoute::Parse(payload); route && !route->qualified) {
    // A kernel that lacks MPLS answers that dump with all its other routes.
    if (Ours(*route)) {
      listener_.OnRoute(*route, Change::kListed);
    } else if (const Label* label = std::get_if<Label>(&route->target)) {
      reading_->labels[*label] = {route->protocol, std::move(route->legs)};
    }
    if (std::holds_alternative<Prefix>(route->target)) NoteRival(std::move(*route));
  }
}

void Mirror::NoteRival(KernelRoute listed) {
  const std::optional<KernelRoute>& previous = reading_->previous;
  if (previous && previous->target == listed.target && previous->table == listed.table &&
      previous->metric == listed.metric && Ours(*previous) != Ours(listed)) {
    if (Ours(listed)) {
      reading_->rivals.emplace_back(*previous, Change::kAdded);
    } else {
      reading_->rivals.emplace_back(listed, IsIpv4(listed) ? Change::kAppended : Change::kAdded);
    }
  }
  reading_->previous = std::move(listed);
}

void Mirror::EndReading() {
  Reading reading = std::move(*reading_);
  reading_.reset();
  for (const auto& [index, link] : absl::flat_hash_map<uint32_t, Link>(links_)) {
    if (!reading.links.contains(index)) NoticeLink(link, true);
  }
  for (const auto& [index, link] : reading.links) NoticeLink(link, false);

  addresses_ = std::move(reading.addresses);
  for (const auto& [rival, change] : reading.rivals) listener_.OnRoute(rival, change);

  const auto former = std::exchange(labels_, std::move(reading.labels));
  for (const auto& [label, route] : former) {
    if (!labels_.contains(label)) listener_.OnLabel(label);
  }
  for (const auto& [label, route] : labels_) {
    const auto before = former.find(label);
    if (before == former.end() || before->second != route) listener_.OnLabel(label);
  }
  listener_.OnTablesRead();
}

bool Mirror::Ours(const KernelRoute& route) const {
  return writer_ && writer_->marks.Ours(route.protocol);
}

const std::vector<Leg>* Mirror::LegsOf(Label label) const {
  const auto found = labels_.find(label);
  return found == labels_.end() ? nullptr : &found->second.legs;
}

const Link* Mirror::FindLink(uint32_t index) const {
  const auto found = links_.find(index);
  return found == links_.end() ? nullptr : &found->second;
}

const Link* Mirror::FindLink(std::string_view name) const {
  const auto found = links_by_name_.find(std::string(name));
  return found == links_by_name_.end() ? nullptr : FindLink(found->second);
}

bool Mirror::IsCurrent(const Leg& leg) const {
  const Link* link = FindLink(leg.interface);
  return link != nullptr && link->usable && link->outages == leg.outages;
}

}  // namespace pcc::rib
