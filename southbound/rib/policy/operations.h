// The operations of rib.proto. Each takes effect wholly or leaves everything as it was.
//
// An operation changes the table at once, and its policy is programmed. If the data plane answers
// later, the operation waits with what is needed to undo it, and nothing else may change the
// policy's members until it is answered. Before all that, paths that are probed have their Trial.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <optional>
#include <string>

#include "southbound/rib/policy/selector.h"
#include "southbound/rib/policy/trials.h"

namespace pcc::rib {

class Operations {
 public:
  Operations(const Settings& settings, const v1::Capabilities& capabilities, Table& table,
             Bindings& bindings, Validator& validator, Selector& selector, Probing& probing)
      : settings_(settings),
        capabilities_(capabilities),
        table_(table),
        bindings_(bindings),
        validator_(validator),
        selector_(selector),
        probing_(probing) {}

  // Uses up `operation`. False if an earlier one on its policy is waiting: offer it again later.
  bool Apply(v1::Operation& operation);

  // For a policy that is `awaited`: the data plane has answered, or wants it validated again.
  void Resume(Policy& policy, const Standing& standing);
  void Revalidate(Policy& policy);
  void WakeTrial(const std::string& lsp) { trials_.Wake(lsp); }
  // Applies or refuses the woken operations whose trial is over. True if there were any.
  bool ContinueTrials();
  // The stream has ended. What is waiting stays in effect, what is on trial is dropped, and no
  // result is given.
  void Abandon(const Dataplane& dataplane);
  // Counts the waits that have ended.
  uint64_t resumed() const { return resumed_; }

  // A serialised v1::Results.
  std::optional<std::string> TakeResults();

 private:
  // An operation under way, and its LSP as it was before.
  struct Attempt {
    enum Kind { kCreated, kReplaced, kUpdated, kReverted };

    uint64_t id = 0;
    Kind kind = kUpdated;
    Entry* entry = nullptr;
    bool waited = false;
    Route route;
    Candidacy candidacy;
    std::vector<Binding> bindings;
    uint16_t instance = 0;
    Role role = Role::kDown;
    std::string state;
    // The intent and the policy that a kReplaced LSP had.
    Intent intent;
    PolicyKey policy;
  };

  bool Create(v1::Operation& operation, Entry* existing);
  void Update(v1::Operation& operation, Entry& entry);
  void Remove(uint64_t id, Entry* entry);
  void Revert(uint64_t id, Entry& entry);

  // Whether probes allow the operation's paths now. If not, it has been put on trial or refused.
  bool IsProven(const v1::Operation& operation, const PolicyKey& policy, const Intent& intent,
                const v1::Update& update);
  Attempt& Begin(uint64_t id, Attempt::Kind kind, Entry& entry);
  void Supply(Attempt& attempt, v1::Update& update);
  Attempt EndWait(Policy& policy);
  // Waits, undoes or succeeds, as the data plane's answer says.
  void Decide(Attempt& attempt, const Standing& standing);
  void Succeed(Attempt& attempt, const Standing& standing);
  void Undo(Attempt& attempt, const Fault& fault);
  void SelectFormerPolicy(const Attempt& attempt);
  // `outcome` is the LSP, or null after a Remove.
  void Answer(uint64_t id, const std::expected<const Entry*, Fault>& outcome);

  const Settings& settings_;
  const v1::Capabilities& capabilities_;
  Table& table_;
  Bindings& bindings_;
  Validator& validator_;
  Selector& selector_;
  Probing& probing_;
  Trials trials_;
  // The operation that is being applied has been on trial, and is no new request.
  bool continuing_trial_ = false;
  absl::flat_hash_map<PolicyId, Attempt> waiting_;
  uint64_t resumed_ = 0;
  // The last batch has `open_results_`, and room for more.
  std::deque<std::string> results_;
  int open_results_ = 0;
  // These keep their buffers from one operation to the next.
  Attempt attempt_;
  std::string result_;
  std::string state_;
};

}  // namespace pcc::rib
