#include "southbound/rib/kernel/linux_dataplane.h"

#include <linux/lwtunnel.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#include <algorithm>

#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// The kernel pushes 30 labels; one is kept for an explicit null.
constexpr uint32_t kKernelMsd = 29;
// As many as the 8-bit length of a Segment Routing Header allows.
constexpr uint32_t kKernelSids = 127;
// Keeps a route within the 16-bit length of a netlink attribute.
constexpr size_t kMostLegs = 256;
constexpr std::chrono::seconds kDefaultHold{30};
// Stands for "infinite" without overflowing a clock.
constexpr std::chrono::seconds kLongestHold = std::chrono::years(10);

}  // namespace

std::expected<std::unique_ptr<LinuxDataplane>, std::string> LinuxDataplane::Open() {
  constexpr int kGroups[] = {RTNLGRP_LINK, RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,
                             RTNLGRP_MPLS_ROUTE, RTNLGRP_NEXTHOP};
  auto requests = Netlink::Open();
  auto events = Netlink::Open(kGroups);
  if (!requests || !events) {
    return std::unexpected("cannot open netlink (Linux 5.3 or later is needed): " +
                           (requests ? events : requests).error().text);
  }
  return std::make_unique<LinuxDataplane>(std::move(*requests), std::move(*events));
}

std::expected<void, std::string> LinuxDataplane::Configure(const Settings& settings,
                                                           v1::Capabilities& capabilities) {
  const v1::RibFile::Kernel& kernel = settings.file.kernel();
  if (!installer_) {
    marks_ = Marks::From(kernel);
    resolver_.Configure(settings);
    installer_.emplace(fib_, marks_);
  } else if (marks_ != Marks::From(kernel)) {
    return std::unexpected("kernel.protocol, kernel.table and kernel.metric cannot be reloaded");
  }
  if (const auto audited = Audit(unfinished_); !audited) {
    return std::unexpected("cannot read the kernel's tables: " + audited.error().text);
  }
  if (auto restricted = Restrict(capabilities); !restricted) return restricted;
  resolver_.Configure(settings);
  steering_ = settings.steering;
  // The RIB is about to program every policy.
  unfinished_.clear();
  hold_ = kDefaultHold;
  if (kernel.has_restart_hold()) {
    hold_ = std::min(std::chrono::seconds(kernel.restart_hold().seconds()), kLongestHold) +
            std::chrono::milliseconds(kernel.restart_hold().nanos() / 1'000'000);
  }
  return {};
}

std::expected<void, std::string> LinuxDataplane::Restrict(v1::Capabilities& capabilities) {
  const auto mpls = fib_.Encapsulates(LWTUNNEL_ENCAP_MPLS);
  const auto srv6 = fib_.Encapsulates(LWTUNNEL_ENCAP_SEG6);
  if (!mpls || !srv6) return std::unexpected("the linux data plane needs CAP_NET_ADMIN");
  const auto withhold = [](const char* what, const char* why) {
    Log(Level::kWarning, "{} is not advertised: {}", what, why);
  };
  if (capabilities.has_sr_mpls() && !(*mpls && resolver_.has_mpls())) {
    withhold("SR-MPLS", *mpls ? "net.mpls.platform_labels is 0"
                              : "the kernel lacks mpls_router or mpls_iptunnel");
    capabilities.clear_sr_mpls();
  }
  if (capabilities.has_srv6() && !*srv6) {
    withhold("SRv6", "the kernel lacks CONFIG_IPV6_SEG6_LWTUNNEL");
    capabilities.clear_srv6();
  }
  if (capabilities.rsvp_te()) {
    withhold("RSVP-TE", "the linux data plane cannot signal it");
    capabilities.set_rsvp_te(false);
  }
  if (capabilities.sr_mpls().unlimited_depth() || capabilities.sr_mpls().msd() > kKernelMsd) {
    Log(Level::kWarning, "the MSD is lowered to the kernel's {}", kKernelMsd);
    capabilities.mutable_sr_mpls()->set_unlimited_depth(false);
    capabilities.mutable_sr_mpls()->set_msd(kKernelMsd);
  }
  const uint32_t sids = capabilities.srv6().max_h_encaps();
  if (capabilities.has_srv6() && (sids == 0 || sids > kKernelSids)) {
    capabilities.mutable_srv6()->set_max_h_encaps(kKernelSids);
  }
  return {};
}

bool LinuxDataplane::ReadEvents() {
  unsigned work = 0;
  const bool complete = events_.Drain([&](const nlmsghdr& header, Bytes payload) {
    if (header.nlmsg_pid == fib_.port()) return;
    if (header.nlmsg_type == RTM_NEWNEXTHOP || header.nlmsg_type == RTM_DELNEXTHOP) {
      work |= marks_.Ours(ReadAs<nhmsg>(payload).nh_protocol) ? kAudit : kResolve;
    } else if (header.nlmsg_type != RTM_NEWROUTE && header.nlmsg_type != RTM_DELROUTE) {
      work |= kAudit;
    } else if (const auto route = KernelRoute::Parse(payload)) {
      const Prefix* prefix = std::get_if<Prefix>(&route->target);
      if (prefix == nullptr || (route->table == marks_.table && route->metric == marks_.metric)) {
        work |= kAudit;
      } else if (prefix->address.ipv6()) {
        work |= kResolve;
      }
    }
  });
  if (!complete) work |= kAudit;
  // Events that arrive while a call is awaited share it.
  return work != 0 && work_.fetch_or(work) == 0;
}

std::expected<void, KernelError> LinuxDataplane::Audit(Resolver::Policies& changed) {
  if (auto read = resolver_.ReadKernel(); !read) return read;
  return installer_->Audit(resolver_.has_mpls(), changed);
}

std::vector<PolicyKey> LinuxDataplane::TakeChanged() {
  const unsigned work = work_.exchange(0);
  Resolver::Policies changed;
  if (std::exchange(released_, false) || (work & kAudit) != 0) changed.swap(unfinished_);
  if ((work & kAudit) != 0) {
    if (const auto audited = Audit(changed); !audited) {
      Log(Level::kError, "cannot read the kernel's tables: {}", audited.error().text);
    }
  }
  resolver_.FindChanged(changed);
  return {changed.begin(), changed.end()};
}

std::expected<void, std::string> LinuxDataplane::Reach(const PolicyKey& policy, const Sid& sid) {
  const Resolver::Resolution& resolution = resolver_.Watch(policy, sid);
  if (!resolution) return std::unexpected(resolution.error());
  return {};
}

bool LinuxDataplane::CanBind(const Sid& sid) const {
  const Label* label = std::get_if<Label>(&sid);
  return label == nullptr || resolver_.LabelIsFree(*label);
}

std::expected<Layout, std::string> LinuxDataplane::LayOut(const PolicyKey& policy,
                                                          const Forwarding& forwarding) {
  Layout layout;
  if (forwarding.lists.empty() && !forwarding.drop) return layout;
  layout.from_pce = forwarding.from_pce;
  // RFC 9256 section 4.1: by default, IPv6 over a path to an IPv4 endpoint gets the label.
  const v1::ExplicitNull null = forwarding.explicit_null;
  layout.ipv4_null = null == v1::EXPLICIT_NULL_IPV4 || null == v1::EXPLICIT_NULL_BOTH;
  layout.ipv6_null = null == v1::EXPLICIT_NULL_IPV6 || null == v1::EXPLICIT_NULL_BOTH ||
                     (null == v1::EXPLICIT_NULL_UNSPECIFIED && !policy.endpoint.ipv6());
  for (const Forwarding::List& list : forwarding.lists) {
    const Resolver::Resolution& first = resolver_.Watch(policy, list.sids.front());
    if (!first) return std::unexpected(first.error());
    for (Leg leg : *first) {
      leg.share = static_cast<double>(list.weight) / first->size();
      for (const Sid& sid : list.sids) {
        if (const Address* address = std::get_if<Address>(&sid)) {
          leg.sids.push_back(*address);
        } else if (&sid != &list.sids.front()) {
          leg.labels.push_back(std::get<Label>(sid));
        }
      }
      layout.legs.push_back(std::move(leg));
    }
  }
  if (layout.legs.size() > kMostLegs) {
    return std::unexpected(fmt::format("the paths have more than {} next hops", kMostLegs));
  }
  for (const Sid& sid : forwarding.bindings) {
    const Address* address = std::get_if<Address>(&sid);
    // Linux has no End.BM, and an MPLS route cannot push an SRv6 header.
    if (!layout.legs.empty() && layout.legs[0].sids.empty() == (address != nullptr)) {
      return std::unexpected(fmt::format(
          "the kernel cannot bind {} to a path of the other data plane", ToString(sid)));
    }
    layout.bindings.push_back(address != nullptr ? Target(Prefix{*address, address->bits()})
                                                 : std::get<Label>(sid));
  }
  if (const auto steered = steering_.find(policy); steered != steering_.end()) {
    layout.prefixes = steered->second;
  }
  return layout;
}

std::expected<void, std::string> LinuxDataplane::Program(const PolicyKey& policy,
                                                         const Forwarding& forwarding) {
  auto layout = LayOut(policy, forwarding);
  if (!layout) return std::unexpected(std::move(layout.error()));
  if (holding_ && !forwarding.from_pce) {
    // The agent may yet send again the path that these routes follow.
    const auto held = [&](const Target& target) { return installer_->InheritedFromPce(target); };
    if (std::erase_if(layout->prefixes, held) + std::erase_if(layout->bindings, held) != 0) {
      unfinished_.insert(policy);
    }
  }
  auto installed = installer_->Install(policy, std::move(*layout));
  if (!installed) unfinished_.insert(policy);
  return installed;
}

void LinuxDataplane::Forget(const PolicyKey& policy) {
  std::ignore = installer_->Install(policy, {});
  resolver_.Forget(policy);
  unfinished_.erase(policy);
}

std::optional<std::chrono::milliseconds> LinuxDataplane::hold() const {
  if (!holding_ || !installer_->has_inheritance()) return std::nullopt;
  return hold_;
}

void LinuxDataplane::EndHold() {
  holding_ = false;
  released_ = true;
}

void LinuxDataplane::Sweep() {
  Log(Level::kInfo, "the restart hold is over; {} stale routes removed", installer_->Sweep());
}

}  // namespace pcc::rib
