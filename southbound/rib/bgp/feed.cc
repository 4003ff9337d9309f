#include "southbound/rib/bgp/feed.h"

#include <fmt/format.h>

#include <algorithm>

#include "southbound/runtime/log.h"

namespace pcc::rib::bgp {
namespace {

constexpr size_t kMostPeers = 16384;

// A route that the router itself originates has no next hop, and so no policy. Nor has one whose
// next hop is a loopback, link-local, multicast or broadcast address.
bool CanBeEndpoint(const Address& next_hop) {
  const auto& bytes = next_hop.bytes;
  if (!next_hop.ipv6()) {
    return bytes[0] != 0 && bytes[0] != 127 && bytes[0] < 224 &&
           !(bytes[0] == 169 && bytes[1] == 254);
  }
  return bytes[0] != 0 && bytes[0] != 0xFF && !(bytes[0] == 0xFE && (bytes[1] & 0xC0) == 0x80);
}

}  // namespace

Feed::Done Feed::Receive(pcep::ByteView bytes, pcep::Time now) {
  now_ = now;
  if (!bytes.empty()) {
    buffer_.erase(buffer_.begin(),
                  buffer_.begin() + static_cast<ptrdiff_t>(std::exchange(taken_, 0)));
    buffer_.insert(buffer_.end(), bytes.begin(), bytes.end());
  }
  busy_ = false;
  for (routes_.BeginSlice(); !terminated_;) {
    if (routes_.slice_spent()) {
      busy_ = true;
      break;
    }
    if (unapplied_) {
      if (Done applied = Apply(); !applied) return applied;
      continue;
    }
    const pcep::ByteView rest = std::span(buffer_).subspan(taken_);
    const auto size = FrameBmp(rest);
    if (!size) return std::unexpected(size.error());
    if (*size == 0) break;
    const auto message = ParseBmp(rest.first(*size));
    if (!message) return std::unexpected(message.error());
    Done handled = std::visit([this](const auto& each) { return Handle(each); }, *message);
    if (!handled) return handled;
    if (!unapplied_) ++messages_;
    taken_ += *size;
    routes_.SpendOne();
  }
  return {};
}

void Feed::End(Ending ending, pcep::Time now) {
  if (ending == Ending::kRefresh) refresh_.OnEnd(now);
  Sources& sources = routes_.sources();
  for (const auto& [peer, state] : std::exchange(peers_, {})) {
    for (const std::optional<SourceId>& id : state.sources) {
      if (id && sources[*id].feed == id_) sources.Interrupt(*id, ending, now);
    }
  }
  sources.Prune();
}

pcep::Time Feed::RefreshAt() const {
  // Loc-RIB has no such fault.
  const auto needs = [this](const auto& peer) {
    return std::ranges::any_of(kFamilies, [&](Family family) {
      return peer.second.sources[family] && !has_loc_rib_[family];
    });
  };
  if (std::ranges::none_of(peers_, needs)) return pcep::kNever;
  return whole() ? refresh_.due() : refresh_.DueWhenQuiet(now_);
}

bool Feed::whole() const {
  const bool loc_rib = has_loc_rib_[kIpv4] || has_loc_rib_[kIpv6];
  bool any = false;
  for (const auto& [peer, state] : peers_) {
    bool complete = false;
    for (const Family family : kFamilies) {
      if (!state.sources[family] || (has_loc_rib_[family] && peer.kind != Peer::kLocRib)) continue;
      // The router's own routes come from no session, and need have no End-of-RIB.
      if (!state.complete[family] && (state.up || peer.kind == Peer::kLocRib)) return false;
      complete |= state.complete[family];
    }
    if (state.up && !complete && !loc_rib) return false;
    any |= complete;
  }
  return any;
}

Feed::Done Feed::Handle(const Initiation& initiation) {
  is_frr_ = initiation.description.starts_with("FRRouting");
  needs_refresh_ = NeedsRefresh(initiation.description);
  if (needs_refresh_) refresh_.OnStart(now_);
  Log(refresh_.repeated() ? Level::kDebug : Level::kInfo, "BMP feed from {}: the speaker is \"{}\"",
      speaker_.ToString(), initiation.description);
  return {};
}

Feed::Done Feed::Handle(const Termination& /*termination*/) {
  terminated_ = true;
  return {};
}

std::expected<Feed::PeerState*, std::string> Feed::StateOf(const Peer& peer) {
  PeerState& state = peers_[peer];
  if (peers_.size() <= kMostPeers) return &state;
  return std::unexpected(fmt::format("it has more than {} peers", kMostPeers));
}

Feed::Done Feed::Handle(const PeerUp& up) {
  if (up.peer.kind == Peer::kOtherInstance) return {};
  const auto state = StateOf(up.peer);
  if (!state) return std::unexpected(state.error());
  (*state)->reader.OnPeerUp(up);
  (*state)->only_labelled = up.only_labelled;
  (*state)->up = true;
  return {};
}

// RFC 7854 section 4.9.
Feed::Done Feed::Handle(const PeerDown& down) {
  Sources& sources = routes_.sources();
  const auto found = peers_.find(down.peer);
  const bool was_up = found != peers_.end() && found->second.up;
  for (const Family family : kFamilies) {
    const auto id = sources.FindExisting({speaker_, down.peer, family});
    if (!id) continue;
    // A restarted FRR says this of each neighbour that it has yet to reach, which does not concern
    // the routes that are held for it.
    const Source& source = sources[*id];
    if (source.feed == id_ || (source.feed == 0 && (was_up || source.refreshing()))) {
      sources.Drop(*id, now_);
    }
  }
  if (found != peers_.end()) found->second = {.sources = found->second.sources};
  return {};
}

// The neighbours' routes are held until the Loc-RIB has been sent.
void Feed::GoByLocRib(Family family) {
  Sources& sources = routes_.sources();
  for (auto& [peer, state] : peers_) {
    const auto id = std::exchange(state.sources[family], std::nullopt);
    if (id && sources[*id].feed == id_) sources.Interrupt(*id, Ending::kFault, now_);
  }
}

Feed::Done Feed::EndOfRib(const Peer& peer, Family family) {
  const auto source = Claim(peer, family);
  if (!source) return std::unexpected(source.error());
  peers_[peer].complete[family] = true;
  refresh_.OnEndOfRib(now_);
  if (!*source) return {};
  Sources& sources = routes_.sources();
  sources.Complete(**source, now_);
  // These speak for all peers: FRR sends End-of-RIB only after the whole family, and none for its
  // own routes.
  const bool first = !std::exchange(has_end_of_rib_[family], true);
  if (peer.kind == Peer::kLocRib || (first && refresh_.repeated())) {
    for (const SourceId id : sources.AllOf(speaker_, family)) {
      if (peer.kind == Peer::kLocRib || sources[id].refreshing()) sources.Complete(id, now_);
    }
  }
  return {};
}

std::expected<std::optional<SourceId>, std::string> Feed::Claim(const Peer& peer, Family family) {
  if (peer.kind != Peer::kLocRib && has_loc_rib_[family]) return std::nullopt;
  if (peer.kind == Peer::kLocRib && !std::exchange(has_loc_rib_[family], true)) GoByLocRib(family);
  Sources& sources = routes_.sources();
  std::optional<SourceId>& id = peers_[peer].sources[family];
  if (id) {
    if (sources[*id].feed == id_) return id;
  } else {
    id = sources.Find({speaker_, peer, family});
    if (!id) return std::unexpected("the feeds have too many peers");
    // A speaker that has restarted may be back before its old connection is known to be dead.
    if (sources[*id].feed < id_) {
      if (sources[*id].feed != 0) sources.Interrupt(*id, Ending::kStopped, now_);
      sources[*id].feed = id_;
      return id;
    }
  }
  return std::unexpected("a newer feed has brought the same peer's routes");
}

Feed::Done Feed::Announce(const Peer& peer, const Update& update, const Update::Reach& reach,
                          size_t& done) {
  std::span<const Nlri> routes = std::span(reach.routes).subspan(done);
  if (routes.empty()) return {};
  const auto source = Claim(peer, reach.family);
  if (!source) return std::unexpected(source.error());
  if (!*source) {
    counts_.other_views += routes.size();
    done += routes.size();
    return {};
  }
  // FRR reports a labelled route as a plain one.
  const bool labelled = update.service_sid || peers_[peer].only_labelled[reach.family];
  const bool remote = CanBeEndpoint(reach.next_hop) &&
                      std::ranges::count(routes_.settings().own_addresses, reach.next_hop) == 0;
  Wish wish;
  if (!update.colors.empty() && !labelled && remote) wish = {reach.next_hop, update.colors};
  Merit merit = update.merit;
  // Speakers favour their own routes in ways of their own, and Loc-RIB's have won already.
  if (!merit.known || peer.kind == Peer::kLocRib || !remote) merit = {};
  Done announced = routes_.Announce(**source, routes, wish, merit, now_);
  const size_t count = reach.routes.size() - routes.size() - done;
  done += count;
  (labelled ? counts_.labelled : counts_.taken) += count;
  if (!wish.colors.empty()) counts_.colored += count;
  return announced;
}

Feed::Done Feed::Withdraw(const Peer& peer, const Nlri& route) {
  const auto source = Claim(peer, route.prefix.address.ipv6() ? kIpv6 : kIpv4);
  if (!source) return std::unexpected(source.error());
  if (!*source) return {};
  if (needs_refresh_ && peer.kind != Peer::kLocRib) {
    const bool announced = routes_.IsAnnounced(**source, route);
    refresh_.OnWithdrawal(announced, now_);
    // A held route stays: this is how it comes back to an FRR that has restarted.
    if (!announced) return {};
  }
  routes_.Withdraw(**source, route, now_);
  return {};
}

Feed::Done Feed::Handle(const Monitoring& monitoring) {
  const Peer& peer = monitoring.peer;
  if (!monitoring.accepted || peer.kind == Peer::kOtherInstance) {
    // A neighbour's raw message may be faulty, which is the speaker's concern and not the feed's.
    const auto update = ParseUpdate(monitoring.update, {.two_byte_as = monitoring.two_byte_as});
    if (!update) return {};
    (monitoring.accepted ? counts_.labelled : counts_.other_views) +=
        update->labelled + update->plain.routes.size() + update->multiprotocol.routes.size();
    return {};
  }
  const auto state = StateOf(peer);
  if (!state) return std::unexpected(state.error());
  auto update = (*state)->reader.Read(monitoring, is_frr_);
  if (!update) return std::unexpected(update.error());
  counts_.labelled += update->labelled;
  if (update->end_of_rib) return EndOfRib(peer, *update->end_of_rib);
  unapplied_ = {peer, std::move(*update)};
  return {};
}

Feed::Done Feed::Apply() {
  auto& [peer, update, withdrawn, plain, multiprotocol] = *unapplied_;
  for (; withdrawn < update.withdrawn.size(); ++withdrawn, routes_.SpendOne()) {
    if (routes_.slice_spent()) return {};
    if (Done done = Withdraw(peer, update.withdrawn[withdrawn]); !done) return done;
  }
  if (Done done = Announce(peer, update, update.plain, plain); !done) return done;
  if (Done done = Announce(peer, update, update.multiprotocol, multiprotocol); !done) return done;
  if (plain == update.plain.routes.size() && multiprotocol == update.multiprotocol.routes.size()) {
    unapplied_.reset();
    ++messages_;
  }
  return {};
}

}  // namespace pcc::rib::bgp
