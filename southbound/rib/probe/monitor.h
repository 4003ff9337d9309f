// One scheduler for the probes of every list, in all three modes. It has no sockets and no clock.
//
// Run() reads the replies, takes down the lists whose time is up, and sends what is due. The lists
// of one LSP are probed back to back, and LSPs are spread over the interval. The RIB is told only
// of a change in liveness, and of a change in delay or loss that is worth a report.
#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/node_hash_map.h>

#include <deque>
#include <string>
#include <vector>

#include "southbound/rib/policy/prober.h"
#include "southbound/rib/probe/delays.h"
#include "southbound/rib/probe/liveness.h"
#include "southbound/rib/probe/wire.h"

namespace pcc::rib::probe {

class Monitor {
 public:
  // Lists are numbered from `first_id`, which should be random: it is all that S-BFD has against
  // forged replies.
  Monitor(Wire& wire, v1::ProbeCounters& counters, uint32_t first_id)
      : wire_(wire), counters_(counters), next_id_(first_id) {}

  // As in Prober.
  void Watch(const ProbedLsp& given);
  void Unwatch(std::string_view name);
  Prober::Reading Read(std::string_view name, std::span<const Sid> sids) const;
  Prober::Reading Try(const ProbedLsp& given);
  std::vector<std::string> TakeChanged() { return std::exchange(changed_, {}); }

  // Does one slice. Returns when it is to be called again, if no reply comes before.
  pcep::Time Run();

 private:
  struct Lsp;

  struct List {
    // Also its S-BFD discriminator.
    uint32_t id = 0;
    Lsp* lsp = nullptr;
    Course course;
    SharedProbe settings;
    // A list that is on trial or has been replaced is probed until then, so that an operation which
    // succeeds or is undone finds its state.
    pcep::Time expires = pcep::kNever;
    pcep::Time next_probe;
    // Its place in `agenda_`.
    pcep::Time due;
    // An S-BFD reflector may ask for fewer probes.
    pcep::Duration slowed_to{};
    // S-BFD replies that may yet come.
    uint8_t owed = 0;
    // The reflector has begun a poll sequence (RFC 7880 section 7.5).
    bool polled = false;
    Liveness liveness;
    Samples samples;
    std::string send_failure;
    // What the RIB is told.
    Prober::Reading reading;

    bool in_use() const { return expires == pcep::kNever; }
  };

  struct Lsp {
    std::string_view name;
    std::vector<List*> lists;
    pcep::Time next_review;
    pcep::Time next_loss_report;
    // Reviews in a row at which a delay was off by more than the threshold.
    uint8_t moved = 0;
  };

  // A STAMP or loopback probe.
  struct Flight {
    // 0 once it is answered.
    uint32_t list = 0;
    uint32_t number = 0;
    uint64_t timestamp = 0;
    WallTime left_at{};
    Wire::Clocks clocks;
  };

  // Finds or adds each of the lists.
  std::vector<List*> Gather(const ProbedLsp& given);
  void Erase(List& list);
  void Schedule(List& list);
  void Probe(List& list, pcep::Time now);
  Wire::Sent SendStamp(List& list, const Wire::Clocks& clocks);
  Wire::Sent SendSbfd(List& list, pcep::Duration interval);
  // Passes on a change of the list's liveness.
  void Report(List& list);

  // In monitor_replies.cc.
  void OnReply(const Wire::Reply& reply);
  void OnStampReply(const Wire::Reply& reply);
  void OnSbfdReply(const Wire::Reply& reply);
  void Accept(List& list, pcep::Time now, std::optional<uint32_t> number);
  void AddSample(List& list, const Sample& sample);
  void Review(Lsp& lsp, pcep::Time now, const ProbeSettings& settings);
  bool ReviewDelays(Lsp& lsp, const ProbeSettings& settings);

  Wire& wire_;
  v1::ProbeCounters& counters_;
  absl::node_hash_map<std::string, Lsp> lsps_;
  absl::node_hash_map<uint32_t, List> lists_;
  absl::btree_set<std::pair<pcep::Time, uint32_t>> agenda_;
  uint32_t next_id_;
  // By sequence number, from `first_sequence_`. All lists share the numbers, as they share a port.
  std::deque<Flight> flights_;
  uint32_t first_sequence_ = 0;
  pcep::Time deaf_until_ = pcep::Time::min();
  std::vector<std::string> changed_;
};

}  // namespace pcc::rib::probe
