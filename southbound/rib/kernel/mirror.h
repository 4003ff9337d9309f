// A copy of the kernel's links and of other programs' MPLS routes, kept by notifications. It needs
// no privilege. If notifications are lost, it reads the tables again, a slice in each turn.
#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>

#include <expected>
#include <memory>
#include <optional>
#include <vector>

#include "southbound/rib/kernel/messages.h"
#include "southbound/runtime/loop.h"

namespace pcc::rib {

class Mirror {
 public:
  // Called once the copy has changed.
  class Listener {
   public:
    virtual ~Listener() = default;
    // Another program's route for the label has come, changed or gone.
    virtual void OnLabel(Label /*label*/) {}
    // The link has come, gone, been renamed or had an outage.
    virtual void OnLink(uint32_t /*index*/) {}
    virtual void OnOutage(Outage /*outage*/) {}

    // The rest is only for a mirror with a Writer. Its own changes are not told.
    enum class Change {
      kListed,
      // Ahead of any IPv4 route with the same prefix, table and metric, or beside an IPv6 one.
      kAdded,
      // Behind any such IPv4 route, which goes on carrying the traffic.
      kAppended,
      kReplaced,
      kDeleted,
    };
    // The kernel has dropped, without a message, the routes that had some IPv4 address as their
    // source. The writer's have no source.
    virtual void OnAddressGone() {}
    // Tells of all IPv6 and MPLS routes, and of the IPv4 routes that rival the writer's or that
    // go before BGP's.
    virtual void OnRoute(const KernelRoute& /*route*/, Change /*change*/) {}
    virtual void OnNexthop(const KernelNexthop& /*nexthop*/, Change /*change*/) {}
    // The tables have been read. Each of the writer's routes has been told as kListed, and then
    // each of their rivals as kAdded or kAppended.
    virtual void OnTablesRead() {}
  };

  // A program that installs routes, and the netlink port through which it does so.
  struct Writer {
    Marks marks;
    uint32_t port = 0;
  };

  struct LabelRoute {
    uint8_t protocol = 0;
    std::vector<Leg> legs;
    bool operator==(const LabelRoute&) const = default;
  };
  using Labels = absl::flat_hash_map<Label, LabelRoute>;

  // The copy is empty until Fill().
  static std::expected<std::unique_ptr<Mirror>, KernelError> Open(
      event_base* loop, Listener& listener, std::optional<Writer> writer = {});
  Mirror(event_base* loop, Listener& listener, std::optional<Writer> writer, Netlink events,
         Netlink dumps);

  // Reads the tables whole, for the start.
  std::expected<void, KernelError> Fill();
  // Takes in waiting notifications, as the loop does. False if the copy is still behind, in which
  // case the loop will turn again.
  bool CatchUp();

  // Null if no other program has a route for the label. A leg's link may be down.
  const std::vector<Leg>* LegsOf(Label label) const;
  const Labels& labels() const { return labels_; }
  const Link* FindLink(uint32_t index) const;
  const Link* FindLink(std::string_view name) const;
  // The leg's link has had no outage since the leg was found.
  bool IsCurrent(const Leg& leg) const;

 private:
  using Change = Listener::Change;

  // A reading of the tables.
  struct Reading {
    // The dumps that are yet to be asked for, last first.
    std::vector<Request> requests;
    bool asked = false;
    int interruptions = 0;
    absl::flat_hash_map<uint32_t, Link> links;
    absl::btree_set<LinkAddress> addresses;
    Labels labels;
    // A dump gives the routes for one prefix together, in the order in which packets try them.
    std::optional<KernelRoute> previous;
    std::vector<std::pair<KernelRoute, Change>> rivals;
  };

  void Notice(const nlmsghdr& header, Bytes payload);
  void NoticeRoute(KernelRoute route, Change change);
  void NoticeLink(Link link, bool deleted);
  void NoticeAddressGone(const LinkAddress& address);

  void BeginReading();
  std::expected<void, KernelError> ContinueReading();
  void List(const nlmsghdr& header, Bytes payload);
  void NoteRival(KernelRoute listed);
  void EndReading();
  bool Ours(const KernelRoute& route) const;

  Listener& listener_;
  const std::optional<Writer> writer_;
  Netlink events_;
  Netlink dumps_;
  runtime::Event readable_;
  // The first timer continues a reading, and the second keeps a pause between two readings.
  runtime::Event next_slice_;
  runtime::Event pause_;
  // Notifications have been lost since the last reading began.
  bool stale_ = false;
  std::optional<Reading> reading_;
  absl::flat_hash_map<uint32_t, Link> links_;
  absl::flat_hash_map<std::string, uint32_t> links_by_name_;
  absl::btree_set<LinkAddress> addresses_;
  Labels labels_;
};

}  // namespace pcc::rib
