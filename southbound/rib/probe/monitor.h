// One scheduler for the probes of every list, in all three modes. It has no sockets and no clock.
//
//   monitor.cc          which lists are probed, and whether an LSP may take new ones
//   monitor_rounds.cc   Run(): takes down the lists whose time is up, and sends what is due
//   monitor_replies.cc  matches each reply to its probe
//   monitor_reports.cc  what the RIB is told: each change of liveness, and those of delay and loss
//                       that are worth a report
#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>
#include <absl/container/node_hash_map.h>

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "southbound/rib/policy/shards.h"
#include "southbound/rib/probe/lists.h"
#include "southbound/rib/probe/wire.h"

namespace pcc::rib::probe {

class Monitor final : Wire::Receiver {
 public:
  // Lists are numbered from `first_id`, which should be random: it is all that S-BFD has against
  // forged replies.
  Monitor(Wire& wire, v1::ProbeCounters& counters, uint32_t first_id)
      : wire_(wire), counters_(counters), next_id_(first_id % Origin::kListIds) {}

  // These five are as in Prober.
  void Watch(const ProbedLsp& given);
  void Unwatch(std::string_view name);
  Prober::Reading Read(std::string_view name, std::span<const Sid> sids) const;
  Prober::Reading Try(const ProbedLsp& given, bool anew);
  void Reinstate(std::string_view name);
  // The LSPs that there is news of. The RIB asks after each step of its work.
  std::vector<std::string> TakeChanged();

  // Does one slice. Returns when it is to be called again, if no reply comes before.
  pcep::Time Run();
  // Some list waits for its proof, and so a PCE or traffic may be waiting too.
  bool proving() const { return proofs_ != 0; }

 private:
  using Lists = absl::InlinedVector<List*, 4>;

  // A STAMP or loopback probe.
  struct Flight {
    // Of no list once the probe is answered.
    Origin origin;
    // As Losses numbers it.
    uint32_t number = 0;
    uint64_t timestamp = 0;
    WallTime left_at{};
    Wire::Clocks clocks;
  };

  // What one slice does with a list that is due.
  struct Visit {
    List* list = nullptr;
    bool sent = false;
    // Any other round is for a proof alone, and follows too closely to count as a loss.
    bool regular = false;
    // Our own socket was too full for one of the probes.
    bool busy = false;
  };

  std::span<List* const> ListsOf(std::string_view name) const;
  List* FindList(uint32_t id) const;
  // Finds or adds each of the lists.
  Lists Gather(const ProbedLsp& given);
  List& Add(Lsp& lsp, Course course, pcep::Time now);
  void Retire(List& list);
  void Erase(List& list);
  // What is known of the list no longer lets it take traffic.
  void Distrust(List& list);
  void BeginProof(List& list);
  void EndProof(List& list, pcep::Time now);

  void Schedule(List& list);
  void TakeSlice(pcep::Time now);
  void Judge(List& list, pcep::Time now);
  // Queues a probe for each exit of the list at this place in the slice.
  void BeginRound(uint32_t place, const Wire::Clocks& clocks);
  void FindExits(List& list, pcep::Time now);
  static void EndRound(const Visit& visit, pcep::Time now);

  void OnDeparture(pcep::ByteView packet, WallTime at) override;
  void OnReply(const Wire::Reply& reply) override;
  void OnStampReply(const Wire::Reply& reply);
  void OnSbfdReply(const Wire::Reply& reply);
  // Null unless the echo is that of a probe which is remembered.
  Flight* FindFlight(const StampEcho& echo);
  void Accept(List& list, const Origin& origin, std::optional<uint32_t> number, pcep::Time now);

  // Passes on any change of the list's liveness. `failure` is why it may have gone down.
  void Report(List& list, std::string_view failure = {});
  void Review(Lsp& lsp, pcep::Time now, const ProbeSettings& settings);

  Wire& wire_;
  v1::ProbeCounters& counters_;
  Shards<absl::node_hash_map<std::string, Lsp>> lsps_;
  Shards<absl::flat_hash_map<uint32_t, std::unique_ptr<List>>> lists_;
  absl::btree_set<std::pair<pcep::Time, List*>> agenda_;
  // The slice that Run() is working on.
  std::vector<Visit> slice_;
  uint32_t next_id_;
  size_t proofs_ = 0;
  // By sequence number, from `first_sequence_`. All lists share the numbers, as they share a port.
  std::deque<Flight> flights_;
  uint32_t first_sequence_ = 0;
  // Until this time, replies may have been dropped by this host or left unread.
  pcep::Time deaf_until_ = pcep::Time::min();
  std::vector<std::string> changed_;
  // Counts the calls of TakeChanged().
  uint64_t step_ = 1;
};

// As "[16002 16003]".
std::string ListText(std::span<const Sid> sids);

}  // namespace pcc::rib::probe
