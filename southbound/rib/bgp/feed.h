// One BMP connection, as bytes in and changes to the routes out.
#pragma once

#include <absl/container/btree_map.h>

#include <expected>
#include <string>

#include "southbound/rib/bgp/peer_reader.h"
#include "southbound/rib/bgp/refresh.h"
#include "southbound/rib/bgp/routes.h"

namespace pcc::rib::bgp {

class Feed {
 public:
  // Announcements, by what became of them.
  struct Counts {
    size_t taken = 0;
    size_t colored = 0;
    // Left alone: with a label, a route distinguisher or a service SID, or in another instance.
    size_t labelled = 0;
    // Left alone: before the speaker's policy, outbound, or with Loc-RIB to go by.
    size_t other_views = 0;

    bool operator==(const Counts&) const = default;
  };

  Feed(FeedId id, const Address& speaker, Routes& routes, const Refresh& refresh = {})
      : id_(id), speaker_(speaker), routes_(routes), refresh_(refresh) {}

  // Takes the bytes, and acts on one slice of them. Each message is checked whole before it has any
  // effect. After an error, call End().
  std::expected<void, std::string> Receive(pcep::ByteView bytes, pcep::Time now);
  // More is left: call Receive() again, without bytes.
  bool busy() const { return busy_; }
  // The routes are held.
  void End(Ending ending, pcep::Time now);

  // When to end the feed for a refresh, and then hand refresh() to the speaker's next one. It is
  // never before refresh().due(), which is cheaper to ask.
  pcep::Time RefreshAt() const;
  const Refresh& refresh() const { return refresh_; }

  // The speaker has sent a Termination.
  bool terminated() const { return terminated_; }
  // The speaker has sent all that it has (RFC 7854 section 3.3).
  bool whole() const;
  bool has_peers() const { return !peers_.empty(); }
  uint64_t messages() const { return messages_; }
  bool mid_message() const { return buffer_.size() != taken_; }
  const Counts& counts() const { return counts_; }

 private:
  using Done = std::expected<void, std::string>;

  struct PeerState {
    PeerReader reader;
    std::array<bool, 2> only_labelled{};
    // By family, once the feed has spoken of it.
    std::array<std::optional<SourceId>, 2> sources;
    std::array<bool, 2> complete{};
    bool up = false;
  };

  // An UPDATE may have more routes than a slice.
  struct Unapplied {
    Peer peer;
    Update update;
    // How many of each of its lists are done.
    size_t withdrawn = 0;
    size_t plain = 0;
    size_t multiprotocol = 0;
  };

  Done Handle(std::monostate /*ignored*/) { return {}; }
  Done Handle(const Initiation& initiation);
  Done Handle(const Termination& termination);
  Done Handle(const PeerUp& up);
  Done Handle(const PeerDown& down);
  Done Handle(const Monitoring& monitoring);

  std::expected<PeerState*, std::string> StateOf(const Peer& peer);
  // Nothing if the feed has a better view of this family than the peer's.
  std::expected<std::optional<SourceId>, std::string> Claim(const Peer& peer, Family family);
  Done Announce(const Peer& peer, const Update& update, const Update::Reach& reach, size_t& done);
  Done Apply();
  Done Withdraw(const Peer& peer, const Nlri& route);
  Done EndOfRib(const Peer& peer, Family family);
  void GoByLocRib(Family family);

  const FeedId id_;
  const Address speaker_;
  Routes& routes_;
  Refresh refresh_;
  // When bytes last came.
  pcep::Time now_;
  // What has come, of which the first `taken_` bytes have been read.
  pcep::Bytes buffer_;
  size_t taken_ = 0;
  std::optional<Unapplied> unapplied_;
  bool busy_ = false;
  absl::btree_map<Peer, PeerState> peers_;
  // By family.
  std::array<bool, 2> has_loc_rib_{};
  std::array<bool, 2> has_end_of_rib_{};
  bool is_frr_ = false;
  bool needs_refresh_ = false;
  bool terminated_ = false;
  uint64_t messages_ = 0;
  Counts counts_;
};

}  // namespace pcc::rib::bgp
