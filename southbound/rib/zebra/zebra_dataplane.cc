#include "southbound/rib/zebra/zebra_dataplane.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/un.h>

#include "southbound/runtime/log.h"

namespace pcc::rib::zebra {
namespace {

constexpr char kDefaultStateFile[] = "/run/pcc-rib/zebra.state";
// Marks the binding labels that zebra installs in the kernel.
constexpr uint8_t kSrTeProtocol = 198;

void WarnOfNoKernel(const KernelError& error) {
  Log(Level::kWarning, "cannot read the kernel's MPLS table, so next hops are not known: {}",
      error.text);
}

Key KeyOf(const PolicyKey& key) { return {key.color, key.endpoint}; }

// Why zebra cannot have this policy at all, or null.
const char* WhyUnfit(const PolicyKey& key) {
  if (!key.lsp.empty()) return "zebra takes only SR Policies, and this LSP has no colour";
  if (FirstLabel::OfProbe(KeyOf(key))) return "this endpoint is kept for pcc-rib's probes of zebra";
  return nullptr;
}

std::expected<Path, std::string> PathOf(const Forwarding& forwarding) {
  Path path;
  for (const Sid& sid : forwarding.bindings) {
    if (const Label* label = std::get_if<Label>(&sid)) path.binding = *label;
  }
  if (forwarding.lists.empty()) return path;
  if (forwarding.bindings.size() > (path.binding == kNoLabel ? 0U : 1U)) {
    return std::unexpected("zebra takes one binding label for a policy, and no other binding SID");
  }
  const std::vector<Sid>& sids = forwarding.lists.front().sids;
  for (const Sid& sid : sids) {
    if (const Label* label = std::get_if<Label>(&sid)) path.labels.push_back(*label);
  }
  if (forwarding.lists.size() > 1 || path.labels.size() != sids.size() ||
      sids.size() > kMostLabels) {
    return std::unexpected("zebra takes one list of at most 16 labels");
  }
  return path;
}

}  // namespace

std::expected<std::unique_ptr<Dataplane>, std::string> ZebraDataplane::Open(event_base* base) {
  auto dataplane = std::make_unique<ZebraDataplane>(base, Timers());
  auto mirror = Mirror::Open(base, *dataplane);
  if (mirror) {
    dataplane->mirror_ = std::move(*mirror);
  } else {
    WarnOfNoKernel(mirror.error());
  }
  return dataplane;
}

std::expected<void, std::string> ZebraDataplane::Configure(const Settings& settings) {
  const v1::RibFile::Zebra& zebra = settings.file.zebra();
  if (!connection_) {
    if (auto started = Start(settings.file); !started) return started;
  } else if (zebra.socket() != settings_.socket() || zebra.release() != settings_.release() ||
             zebra.state_file() != settings_.state_file()) {
    return std::unexpected("a change to zebra.socket, release or state_file needs a restart");
  }
  if (hold_) hold_ = HoldTime(zebra.has_restart_hold(), zebra.restart_hold());
  warned_ = {};
  if (!settings.steering.empty()) {
    Log(Level::kWarning,
        "`steering` has no effect with zebra, which steers routes by their colour: give the routes "
        "a colour in FRR");
  }
  return {};
}

std::expected<void, std::string> ZebraDataplane::Start(const v1::RibFile& file) {
  const v1::RibFile::Zebra& settings = file.zebra();
  Connection::Options options{.socket = settings.socket(),
                              .patience = timers_.handshake_patience,
                              .limit = timers_.handshake_limit};
  if (options.socket.size() >= sizeof sockaddr_un().sun_path) {
    return std::unexpected("zebra.socket is too long for the name of a Unix socket");
  }
  if (!settings.release().empty()) {
    const auto release = FindRelease(settings.release());
    if (!release) return std::unexpected(release.error());
    options.release = *release;
  }
  Connection::Listener& listener = *this;
  if (connection_.emplace(base_, options, out_, listener).PathdRuns()) {
    connection_.reset();
    return std::unexpected(kPathdConflict);
  }
  settings_ = settings;
  hold_.emplace();
  state_.emplace(settings.state_file().empty() ? kDefaultStateFile : settings.state_file(),
                 settings.socket().empty() ? "default" : settings.socket());
  installer_.emplace(out_, requests_, *state_, kernel_, heard_);
  linux_marks_ = Marks::From(file.kernel());
  if (mirror_) {
    if (const auto filled = mirror_->Fill(); !filled) WarnOfNoKernel(filled.error());
  }
  connection_->Start();
  return {};
}

void ZebraDataplane::Narrow(v1::Capabilities& can) {
  std::vector<std::string_view> struck;
  const auto strike = [&](bool asked, std::string_view name) {
    if (asked) struck.push_back(name);
  };
  strike(can.has_srv6(), "SRv6");
  can.clear_srv6();
  strike(can.rsvp_te(), "RSVP-TE");
  can.clear_rsvp_te();
  strike(can.max_paths() > 1, "more than one segment list");
  can.set_max_paths(std::min(can.max_paths(), 1U));
  strike(can.explicit_null(), "explicit-null policies");
  can.set_explicit_null(false);
  strike(can.drop_upon_invalid(), "drop-upon-invalid");
  can.set_drop_upon_invalid(false);
  can.set_weighted_paths(false);
  if (can.sr_mpls().unlimited_depth() || can.sr_mpls().msd() > kMostLabels) {
    strike(true, "more than 16 labels");
    can.mutable_sr_mpls()->set_unlimited_depth(false);
    can.mutable_sr_mpls()->set_msd(kMostLabels);
  }
  if (!mpls_) can.clear_sr_mpls();
  if (!struck.empty() && !std::exchange(warned_.capabilities, true)) {
    Log(Level::kWarning, "not advertised, because zebra cannot do it: {}", fmt::join(struck, ", "));
  }
}

Standing ZebraDataplane::Reach(PolicyRef policy, const Sid& sid) {
  const auto down = [&](std::string_view why) {
    return Standing{Standing::kDown, fmt::format("{} {}", ToString(sid), why)};
  };
  const Label* const label = std::get_if<Label>(&sid);
  if (label == nullptr) return down("is not a label, and zebra has only SR-MPLS policies");
  // Program() refuses such a policy, with a better reason.
  if (WhyUnfit(policy.key) != nullptr) return {Standing::kPending};
  if (!away_.empty()) return down("cannot be resolved: " + away_);
  if (!connection_->ready()) return {Standing::kPending};

  const auto state = installer_->Watch(policy.id, KeyOf(policy.key), *label);
  if (state == FirstLabels::State::kAsked) return {Standing::kPending};
  if (state == FirstLabels::State::kDown) {
    return down(fmt::format("is not in zebra's label table with an {} next hop",
                            policy.key.endpoint.ipv6() ? "IPv6" : "IPv4"));
  }
  if (installer_->labels().reserved(*label)) {
    return down("is a binding label of this router, which zebra would not expand");
  }
  if (const Hop* hop = kernel_.FindSwap(*label)) {
    return down(
        fmt::format("must be swapped for {} towards {}, which zebra does not do in a policy",
                    fmt::join(hop->labels, "/"), hop->via.ToString()));
  }
  return {};
}

// The label manager does not know of every static route.
bool ZebraDataplane::CanBind(const Sid& sid) const {
  const Label* const label = std::get_if<Label>(&sid);
  return label != nullptr && installer_->labels().Available(*label) &&
         kernel_.HopsOf(*label).empty();
}

Standing ZebraDataplane::Program(PolicyRef policy, const Forwarding& forwarding) {
  if (const char* why = WhyUnfit(policy.key)) {
    return forwarding.lists.empty() ? Standing{} : Standing{Standing::kRefused, why};
  }
  if (forwarding.explicit_null != v1::EXPLICIT_NULL_UNSPECIFIED &&
      forwarding.explicit_null != v1::EXPLICIT_NULL_NONE &&
      !std::exchange(warned_.explicit_null, true)) {
    Log(Level::kWarning, "{}: explicit_null has no effect with zebra", policy.key.ToString());
  }
  auto path = PathOf(forwarding);
  if (!path) return {Standing::kRefused, std::move(path.error())};
  installer_->Want(policy.id, KeyOf(policy.key), std::move(*path), forwarding.from_pce);
  return StandingOf(policy.id);
}

Standing ZebraDataplane::StandingOf(PolicyId policy) const {
  return installer_->StandingOf(policy);
}

void ZebraDataplane::Describe(PolicyId policy, v1::ForwardingState& state) const {
  state.clear_steered();
  state.clear_steered_count();
  state.clear_steered_from_bgp();
  const Path* const path = installer_->Installed(policy);
  if (path == nullptr) return;
  state.set_steered_by_color(true);
  for (const Hop& hop : kernel_.HopsOf(path->labels.front())) {
    v1::ResolvedNextHop& shown = *state.add_next_hops();
    if (hop.via.size != 0) shown.set_via(hop.via.ToString());
    shown.set_interface(hop.interface);
    const bool pops = hop.labels.empty();
    shown.mutable_labels()->Add(path->labels.begin() + pops, path->labels.end());
  }
}

bool ZebraDataplane::Work() {
  if (!connection_) return false;
  if (!out_.full()) installer_->Work();
  state_->Flush();
  if (connection_->ready()) connection_->Flush();
  if (requests_.may_need_barrier() && !late_.waiting()) {
    sent_before_ = requests_.sent();
    late_.After(timers_.late);
  }
  for (const PolicyId id : std::exchange(heard_.answered, {})) TellAnswered(id);
  for (const PolicyId id : std::exchange(heard_.changed, {})) TellChanged(id);
  for (const Sid& sid : std::exchange(heard_.bindings, {})) TellBinding(sid);
  return installer_->has_work() && !out_.full();
}

void ZebraDataplane::EndHold() {
  hold_.reset();
  installer_->EndHold();
}

void ZebraDataplane::OnReady(bool mpls) {
  Log(Level::kInfo, "connected to zebra at {}, which is FRR {}", connection_->path(),
      out_.release().Name());
  if (!mpls) {
    Log(Level::kWarning,
        "zebra has MPLS off, so SR-MPLS is not advertised; load the kernel modules mpls_router and "
        "mpls_iptunnel, and restart FRR");
  }
  if (std::exchange(mpls_, mpls) != mpls) TellCapabilities();
  away_.clear();
  beside_pathd_ = false;
  installer_->OnConnected();
  review_.After(timers_.review);
  pathd_check_.After(timers_.pathd);
}

void ZebraDataplane::OnMessage(const Message& message) {
  if (std::holds_alternative<BarrierPassed>(message)) silent_.Cancel();
  installer_->OnMessage(message);
}

void ZebraDataplane::OnAway(const std::string& reason) {
  if (away_ == reason) return;
  away_ = reason;
  Log(Level::kWarning, "{}; paths are down until zebra answers", reason);
  for (runtime::Event* timer : {&late_, &silent_, &review_, &pathd_check_}) timer->Cancel();
  installer_->OnAway();
}

void ZebraDataplane::ChaseUp() {
  if (requests_.ChaseUp(sent_before_)) silent_.After(timers_.silent);
}

void ZebraDataplane::OnSilent() {
  Log(Level::kWarning, "zebra has not answered for {} s; changes to paths wait for it",
      timers_.silent.count());
}

void ZebraDataplane::Review() {
  if (!connection_->ready()) return;
  installer_->Review();
  state_->Retry();
  review_.After(timers_.review);
}

// pcc-rib does not start beside pathd, but if pathd comes later, leaving would cost traffic.
void ZebraDataplane::LookForPathd() {
  pathd_check_.After(timers_.pathd);
  const bool runs = connection_->PathdRuns();
  if (std::exchange(beside_pathd_, runs) == runs) return;
  if (runs) return Log(Level::kError, "{}", kPathdConflict);
  // zebra has removed every SR-TE binding label with pathd's own.
  Log(Level::kInfo, "pathd has stopped; installing every policy again");
  installer_->RewriteAll();
}

// Binding labels are left out: zebra's, and those left by --dataplane linux, which zebra replaces.
void ZebraDataplane::OnLabel(Label label) {
  std::vector<Hop> hops;
  const auto route = mirror_->labels().find(label);
  if (route != mirror_->labels().end() && route->second.protocol != kSrTeProtocol &&
      !linux_marks_.Ours(route->second.protocol)) {
    for (const Leg& leg : route->second.legs) {
      const Link* const link = mirror_->FindLink(leg.interface);
      hops.push_back({leg.via, link != nullptr ? link->name : "", leg.labels});
    }
  }
  NoteKernelLabel(label, std::move(hops));
}

void ZebraDataplane::NoteKernelLabel(Label label, std::vector<Hop> hops) {
  const bool had = !kernel_.HopsOf(label).empty();
  if (!had && hops.empty()) return;
  if (!had || hops.empty()) TellBinding(label);
  kernel_.Put(label, std::move(hops));
  installer_->OnKernelLabel(label);
}

}  // namespace pcc::rib::zebra
