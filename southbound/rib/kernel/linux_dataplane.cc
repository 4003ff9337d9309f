#include "southbound/rib/kernel/linux_dataplane.h"

#include <linux/lwtunnel.h>

#include <algorithm>
#include <cerrno>
#include <fstream>

#include "southbound/rib/kernel/followers.h"
#include "southbound/rib/kernel/installer.h"
#include "southbound/rib/kernel/nexthop_sweeper.h"
#include "southbound/rib/kernel/resolver.h"
#include "southbound/runtime/log.h"

namespace pcc::rib {
namespace {

// The kernel pushes 30 labels; one is kept for an explicit null.
constexpr uint32_t kKernelMsd = 29;
// As many SIDs as the 8-bit length of a Segment Routing Header allows.
constexpr uint32_t kKernelSids = 127;
// A policy that the kernel refused is tried again after a wait, which doubles while any fails.
constexpr std::chrono::seconds kFirstRefusalWait{1};
constexpr std::chrono::seconds kLongestRefusalWait{256};

class LinuxDataplane final : public Dataplane, Mirror::Listener, Installer::Listener {
 public:
  LinuxDataplane(event_base* loop, Netlink netlink)
      : loop_(loop), netlink_(std::move(netlink)), retry_(loop, [this] { RetryRefused(); }) {}

  std::expected<void, std::string> Configure(const Settings& settings) override;
  void EndLoad() override { installer_->SetLoading(false); }
  void Narrow(v1::Capabilities& capabilities) override;
  Standing Reach(PolicyRef policy, const Sid& sid) override;
  void Rewatch(PolicyId policy) override { resolver_->Forget(policy); }
  bool CanBind(const Sid& sid) const override;
  bool forwards() const override { return true; }
  Standing Program(PolicyRef policy, const Forwarding& forwarding) override;
  Standing StandingOf(PolicyId policy) const override { return installer_->StandingOf(policy); }
  void Describe(PolicyId policy, v1::ForwardingState& state) const override;
  void Forget(PolicyRef policy) override;
  void Steer(const Prefix& prefix, std::optional<PolicyId> policy) override {
    followers_->Steer(prefix, policy);
  }
  void AwaitPolicy(const Prefix& prefix) override { followers_->AwaitPolicy(prefix); }
  void EndSteeringHold() override { followers_->EndSteeringHold(); }
  bool Work() override;
  std::optional<std::chrono::milliseconds> hold() const override;
  void EndHold() override;

 private:
  void OnLabel(Label label) override;
  void OnLink(uint32_t index) override { resolver_->SuspectLink(index); }
  void OnOutage(Outage outage) override;
  void OnAddressGone() override {
    installer_->RetryBlocked();
    followers_->RetryWithheld();
  }
  void OnRoute(const KernelRoute& route, Change change) override;
  void OnNexthop(const KernelNexthop& nexthop, Change change) override;
  void OnTablesRead() override;
  void OnAnswer(PolicyId policy, int error) override;
  void OnOutdated(PolicyId policy) override { TellChanged(policy); }
  void OnFreed(const Address& address) override { TellBinding(address); }
  void OnWithdrawn(const Target& target) override { SuspectSidsIn(target); }

  std::expected<void, KernelError> Start();
  // The error number with which the kernel answers a route of this LWTUNNEL_ENCAP_ type.
  int Probe(uint16_t type);
  std::expected<Layout, Standing> LayOut(PolicyRef policy, const Forwarding& forwarding);
  void SuspectSidsIn(const Target& target);
  void RetryRefused();

  event_base* const loop_;
  Netlink netlink_;
  // The parts below are made by the first Configure(), which gives the marks that they need.
  Marks marks_;
  std::unique_ptr<Mirror> mirror_;
  std::optional<Resolver> resolver_;
  std::optional<HandBack> hand_back_;
  std::optional<Installer> installer_;
  std::optional<Followers> followers_;
  std::optional<NexthopSweeper> sweeper_;

  bool has_mpls_ = false;
  bool has_srv6_ = false;
  uint32_t platform_labels_ = 0;
  std::chrono::milliseconds hold_{};
  bool holding_ = false;
  // How many routes the end of the hold is deleting, until that has been logged.
  std::optional<size_t> stale_routes_;
  absl::btree_set<PolicyId> refused_;
  runtime::Event retry_;
  std::chrono::seconds retry_wait_ = kFirstRefusalWait;
};

std::expected<void, std::string> LinuxDataplane::Configure(const Settings& settings) {
  const v1::RibFile::Kernel& kernel = settings.file.kernel();
  if (mirror_ && marks_ != Marks::From(kernel)) {
    return std::unexpected("kernel.protocol, kernel.table and kernel.metric cannot be reloaded");
  }
  const int mpls = Probe(LWTUNNEL_ENCAP_MPLS);
  if (mpls == EPERM) return std::unexpected("the linux data plane needs CAP_NET_ADMIN");
  if (!mirror_) {
    marks_ = Marks::From(kernel);
    if (const auto started = Start(); !started) {
      return std::unexpected("cannot read the kernel's tables: " + started.error().text);
    }
  }
  has_mpls_ = mpls != EOPNOTSUPP;
  has_srv6_ = Probe(LWTUNNEL_ENCAP_SEG6) != EOPNOTSUPP;
  platform_labels_ = 0;
  std::ifstream("/proc/sys/net/mpls/platform_labels") >> platform_labels_;
  hold_ = HoldTime(kernel.has_restart_hold(), kernel.restart_hold());
  resolver_->Configure(settings);
  installer_->SetLoading(true);
  return {};
}

std::expected<void, KernelError> LinuxDataplane::Start() {
  auto mirror = Mirror::Open(loop_, *this, Mirror::Writer{marks_, netlink_.port()});
  if (!mirror) return std::unexpected(mirror.error());
  mirror_ = std::move(*mirror);
  resolver_.emplace(*mirror_, netlink_, marks_, [this](PolicyId policy) {
    installer_->Distrust(policy);
    TellChanged(policy);
  });
  hand_back_.emplace(loop_, marks_);
  installer_.emplace(netlink_, *mirror_, *hand_back_, marks_,
                     static_cast<Installer::Listener&>(*this));
  followers_.emplace(loop_, netlink_, marks_, *installer_, *resolver_,
                     [this](PolicyId policy) { TellAnswered(policy); });
  sweeper_.emplace(loop_, netlink_, marks_);
  auto filled = mirror_->Fill();
  holding_ =
      installer_->has_inheritance() || followers_->has_inheritance() || sweeper_->has_inheritance();
  return filled;
}

int LinuxDataplane::Probe(uint16_t type) {
  Request request = ProbeEncapsulation(type);
  const Netlink::Failures failures = netlink_.Send({&request, 1});
  return failures.empty() ? 0 : failures[0].second.number;
}

void LinuxDataplane::Narrow(v1::Capabilities& capabilities) {
  const auto withhold = [](const char* what, const char* why) {
    Log(Level::kWarning, "{} is not advertised: {}", what, why);
  };
  if (capabilities.has_sr_mpls() && !(has_mpls_ && platform_labels_ != 0)) {
    withhold("SR-MPLS", has_mpls_ ? "net.mpls.platform_labels is 0"
                                  : "the kernel lacks mpls_router or mpls_iptunnel");
    capabilities.clear_sr_mpls();
  }
  if (capabilities.has_srv6() && !has_srv6_) {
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
}

Standing LinuxDataplane::Reach(PolicyRef policy, const Sid& sid) {
  const Resolver::Resolution& resolution = resolver_->Watch(policy.id, sid);
  return resolution ? Standing{} : Standing{Standing::kDown, resolution.error()};
}

bool LinuxDataplane::CanBind(const Sid& sid) const {
  if (const Address* address = std::get_if<Address>(&sid)) {
    return !installer_->IsTaken(Prefix{*address, address->bits()});
  }
  return std::get<Label>(sid) < platform_labels_ && !installer_->IsTaken(std::get<Label>(sid));
}

std::expected<Layout, Standing> LinuxDataplane::LayOut(PolicyRef policy,
                                                       const Forwarding& forwarding) {
  const auto refuse = [](std::string reason) {
    return std::unexpected(Standing{Standing::kRefused, std::move(reason)});
  };
  // RFC 9256 section 4.1: by default, IPv6 over a path to an IPv4 endpoint gets the label.
  const v1::ExplicitNull null = forwarding.explicit_null;
  Layout layout{.prefixes = forwarding.steered,
                .routed = !forwarding.lists.empty() || forwarding.drop,
                .ipv4_null = null == v1::EXPLICIT_NULL_IPV4 || null == v1::EXPLICIT_NULL_BOTH,
                .ipv6_null = null == v1::EXPLICIT_NULL_IPV6 || null == v1::EXPLICIT_NULL_BOTH ||
                             (null == v1::EXPLICIT_NULL_UNSPECIFIED && !policy.key.endpoint.ipv6()),
                .from_pce = forwarding.from_pce};
  for (const Forwarding::List& list : forwarding.lists) {
    const Resolver::Resolution& first = resolver_->Watch(policy.id, list.sids.front());
    if (!first) return std::unexpected(Standing{Standing::kDown, first.error()});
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
  if (!FitsOneRoute(layout.legs)) {
    return refuse(fmt::format("{} next hops with their segments are too much for one kernel route",
                              layout.legs.size()));
  }
  for (const Sid& sid : forwarding.bindings) {
    const Address* address = std::get_if<Address>(&sid);
    // Linux has no End.BM, and an MPLS route cannot push an SRv6 header.
    if (!layout.legs.empty() && layout.legs[0].sids.empty() == (address != nullptr)) {
      return refuse(fmt::format("the kernel cannot bind {} to a path of the other data plane",
                                ToString(sid)));
    }
    if (address != nullptr) {
      layout.bindings.emplace_back(Prefix{*address, address->bits()});
    } else if (forwarding.drop) {
      // To drop its packets, a label needs no route.
      installer_->Renounce(std::get<Label>(sid));
    } else {
      layout.bindings.emplace_back(std::get<Label>(sid));
    }
  }
  return layout;
}

Standing LinuxDataplane::Program(PolicyRef policy, const Forwarding& forwarding) {
  auto layout = LayOut(policy, forwarding);
  resolver_->Prune(policy.id);
  if (!layout) return layout.error();
  Standing standing = installer_->Install(policy.id, std::move(*layout));
  followers_->Reroute(policy.id);
  return standing;
}

void LinuxDataplane::Describe(PolicyId policy, v1::ForwardingState& state) const {
  followers_->Describe(policy, state);
  const Layout* layout = installer_->LayoutOf(policy);
  if (layout == nullptr || layout->legs.empty()) return;
  const std::vector<uint32_t> weights = Apportion(layout->legs, kLargestWeight);
  for (const Leg& leg : layout->legs) {
    const uint32_t weight = weights[&leg - layout->legs.data()];
    v1::ResolvedNextHop& hop = *state.add_next_hops();
    hop.set_via(leg.via.ToString());
    if (const Link* link = mirror_->FindLink(leg.interface)) hop.set_interface(link->name);
    hop.mutable_labels()->Add(leg.labels.begin(), leg.labels.end());
    if (!leg.sids.empty()) hop.set_sid(leg.sids.front().ToString());
    hop.set_weight(weight);
  }
}

void LinuxDataplane::Forget(PolicyRef policy) {
  installer_->Install(policy.id, {});
  followers_->Forget(policy.id);
  resolver_->Forget(policy.id);
  refused_.erase(policy.id);
}

bool LinuxDataplane::Work() {
  if (!mirror_) return false;
  followers_->EndLingering();
  // Nothing is written on an outdated view: it could replace another program's route.
  if (!(installer_->idle() && followers_->idle()) && !mirror_->CatchUp()) return true;
  const bool resolving = resolver_->Work();
  const bool installing = installer_->Work();
  // A route that they delete may uncover a first segment's, which the next slice finds.
  const bool following = !followers_->idle();
  if (following) followers_->Work();
  if (installing || following || resolving) return true;
  // An inherited route may still use a next-hop object.
  if (holding_ || !installer_->idle() || !hand_back_->idle()) return false;
  if (sweeper_->Work()) return true;
  if (const auto stale = std::exchange(stale_routes_, std::nullopt)) {
    Log(Level::kInfo, "the restart hold is over; {} stale routes removed", *stale);
  }
  return false;
}

std::optional<std::chrono::milliseconds> LinuxDataplane::hold() const {
  return holding_ ? std::optional(hold_) : std::nullopt;
}

void LinuxDataplane::EndHold() {
  holding_ = false;
  stale_routes_ = installer_->EndHold();
  followers_->EndHold();
}

void LinuxDataplane::OnLabel(Label label) {
  resolver_->SuspectLabel(label);
  TellBinding(label);
}

void LinuxDataplane::OnOutage(Outage outage) {
  installer_->OnOutage(outage);
  followers_->OnOutage(outage);
}

void LinuxDataplane::OnRoute(const KernelRoute& route, Change change) {
  if (change != Change::kListed) SuspectSidsIn(route.target);
  installer_->OnRoute(route, change);
  followers_->OnRoute(route, change);
}

void LinuxDataplane::OnNexthop(const KernelNexthop& nexthop, Change change) {
  resolver_->SuspectIndirectSids();
  hand_back_->OnNexthop(nexthop);
  followers_->OnNexthop(nexthop);
  sweeper_->OnNexthop(nexthop, change == Change::kDeleted);
}

void LinuxDataplane::OnTablesRead() {
  resolver_->SuspectSidsIn({.address = {.size = 16}});
  installer_->OnTablesRead();
  followers_->OnTablesRead(*mirror_);
}

void LinuxDataplane::SuspectSidsIn(const Target& target) {
  const Prefix* prefix = std::get_if<Prefix>(&target);
  if (prefix != nullptr && prefix->address.ipv6()) resolver_->SuspectSidsIn(*prefix);
}

void LinuxDataplane::OnAnswer(PolicyId policy, int error) {
  TellAnswered(policy);
  // The installer says when another program's route is out of the way.
  if (error == 0 || error == EEXIST) return;
  if (!retry_.waiting()) retry_.After(retry_wait_);
  refused_.insert(policy);
}

void LinuxDataplane::RetryRefused() {
  if (refused_.empty()) {
    retry_wait_ = kFirstRefusalWait;
    return;
  }
  for (const PolicyId policy : std::exchange(refused_, {})) TellChanged(policy);
  retry_wait_ = std::min(2 * retry_wait_, kLongestRefusalWait);
  retry_.After(retry_wait_);
}

}  // namespace

std::expected<std::unique_ptr<Dataplane>, std::string> OpenLinuxDataplane(event_base* loop) {
  auto netlink = Netlink::Open();
  if (!netlink) {
    return std::unexpected("cannot open netlink (Linux 5.3 or later is needed): " +
                           netlink.error().text);
  }
  return std::make_unique<LinuxDataplane>(loop, std::move(*netlink));
}

}  // namespace pcc::rib
