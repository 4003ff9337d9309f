// The RIB: configured and PCE-initiated LSPs, and the choice among them. This folder has no sockets
// and no clock.
//
// Three things change the Table: a Plan from the file (Loading), the agent's Operations, and news
// from the Dataplane or the Prober. Each ends in the Selector, which has the Validator assess the
// paths, programs the best one and queues what changed. The Session turns that queue into messages
// for the agent. A change costs the same whatever the size of the table, and long work is done in
// slices.
#pragma once

#include <deque>
#include <expected>
#include <memory>
#include <string>

#include "southbound/rib/policy/loading.h"
#include "southbound/rib/policy/operations.h"

namespace pcc::rib {

class Rib {
 public:
  // What the agent must hear before the changes that it causes.
  struct Announcements {
    bool router = false;
    bool capabilities = false;
    std::optional<v1::ProbeCounters> probe_counters;
  };

  explicit Rib(Dataplane& dataplane, Prober* prober = nullptr)
      : dataplane_(dataplane), prober_(prober) {}

  // Puts the plan's settings in force, and leaves its LSPs to Work(). On failure nothing has
  // changed. The load before must have been taken.
  std::expected<void, std::string> Load(Plan plan);
  // The load, once the data plane has had all of it. Freeing a large one takes a while.
  std::unique_ptr<Loading> TakeFinishedLoad();

  // Does one slice of the data plane's news and of the load. True if more can be done at once.
  bool Work();

  void Note(const v1::LspStatus& status);
  void AbandonOperations() { operations_.Abandon(dataplane_); }
  Announcements TakeAnnouncements() { return std::exchange(announcements_, {}); }

  const v1::Router& router() const { return settings_.file.router(); }
  const v1::Capabilities& capabilities() const { return capabilities_; }
  // Why the data plane cannot go on; empty while it can.
  const std::string& fatal() const { return fatal_; }
  const Settings& settings() const { return settings_; }
  // Some of the file's LSPs are not yet in the table.
  bool loading() const { return progress_ != Loading::Progress::kDone; }
  Selector& selector() { return selector_; }
  Table& table() { return table_; }
  Operations& operations() { return operations_; }

 private:
  void Narrow();
  std::expected<void, std::string> Configure(const Settings& settings);
  void CollectNews();
  void CollectProbeNews();
  void QueueChanged(PolicyId id);
  void SetPace();
  void FollowAnswers();
  void FollowChanges(int quota);
  void ContinueLoad(int quota);
  bool CanContinueLoad() const;

  Dataplane& dataplane_;
  Prober* const prober_;
  Settings settings_;
  v1::Capabilities capabilities_;
  Table table_;
  Bindings bindings_{dataplane_};
  Probing probing_{settings_, prober_};
  Validator validator_{settings_, capabilities_, bindings_, dataplane_, probing_};
  Selector selector_{settings_, table_, bindings_, validator_, dataplane_, probing_};
  Operations operations_{settings_,  capabilities_, table_,  bindings_,
                         validator_, selector_,     probing_};

  std::unique_ptr<Loading> loading_;
  Loading::Progress progress_ = Loading::Progress::kDone;
  // Operations::resumed() at the last step of the load.
  uint64_t resumed_at_step_ = 0;
  std::deque<PolicyId> answered_;
  std::deque<PolicyId> changed_;
  // How many policies have left `changed_` since it was last empty.
  size_t repairs_in_a_row_ = 0;
  // The data plane has work queued.
  bool backlog_ = false;
  Announcements announcements_;
  std::string fatal_;
};

}  // namespace pcc::rib
