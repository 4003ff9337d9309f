// Brings zebra's policies to what the RIB wants. It has no socket and no clock: messages come in,
// and requests go to the outbox. A policy that differs is queued; when its turn comes it waits for
// its first label to resolve and its binding label to be reserved, and only then replaces what
// zebra has.
#pragma once

#include <absl/container/node_hash_map.h>

#include <array>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "southbound/rib/policy/dataplane.h"
#include "southbound/rib/zebra/fallbacks.h"
#include "southbound/rib/zebra/first_labels.h"
#include "southbound/rib/zebra/label_manager.h"
#include "southbound/rib/zebra/state_file.h"

namespace pcc::rib::zebra {

class Installer {
 public:
  // What `state` has is taken to be in zebra still. Those paths that were a PCE's are kept in place
  // of the RIB's choice until the RIB has a PCE's path again, or until EndHold().
  Installer(Outbox& out, Requests& requests, StateFile& state, const KernelLabels& kernel,
            Dataplane::News& news);

  // From the RIB. Watch() is only for while zebra is connected.
  FirstLabels::State Watch(PolicyId id, const Key& key, Label first);
  void Rewatch(PolicyId id);
  void Want(PolicyId id, const Key& key, Path path, bool from_pce);
  void Forget(PolicyId id);
  void EndLoad();
  void EndHold();

  Standing StandingOf(PolicyId id) const;
  // Null unless zebra says that the policy is up.
  const Path* Installed(PolicyId id) const;
  const LabelManager& labels() const { return labels_; }

  // From zebra and the kernel. Either of the first two makes the RIB program every policy again.
  void OnConnected();
  void OnAway();
  void OnMessage(const Message& message);
  void OnKernelLabel(Label label);

  // Has zebra install every policy again, without taking any down.
  void RewriteAll();
  // Call it now and then, while connected: it tries again what zebra would not take.
  void Review();

  bool has_work() const { return connected_ && (!queue_.empty() || fallbacks_.has_work()); }
  // Reconciles one slice of the queued policies.
  void Work();

 private:
  // What zebra says of Policy::sent. kUnknown if that path was sent on an earlier connection.
  enum class State : uint8_t { kUnknown, kAsked, kUp, kDown };

  struct Policy {
    Key key;
    // Nothing if the RIB does not have the policy.
    std::optional<PolicyId> id;
    // `wanted` is the RIB's choice, `held` a PCE's path from before a restart that stands in for
    // it, and `sent` what zebra was given. If `wanted` has no labels the policy is down, but keeps
    // its binding label reserved.
    Path wanted;
    Path held;
    Path sent;
    // The labels that know the policy as a user.
    absl::InlinedVector<Label, 4> watched;
    absl::InlinedVector<Label, 4> bindings;
    // Part of the name, which tells this policy's statuses from those of one that was deleted.
    uint32_t serial = 0;
    State state = State::kUnknown;
    bool from_pce = false;
    // `wanted` was decided in the knowledge of this connection and its probes.
    bool current = false;
    // zebra's next hops or binding label for the policy may be out of date.
    bool stale = false;
    // zebra had the policy before this connection, and it has been rewritten since.
    bool adopted = false;
    bool queued = false;

    const Path& target() const { return held.empty() ? wanted : held; }
  };

  // In installer.cc: towards zebra.
  Policy& Find(PolicyId id, const Key& key);
  Policy* Find(PolicyId id) const { return id < by_id_.size() ? by_id_[id] : nullptr; }
  void Queue(Policy& policy);
  FirstLabels::State Watch(Policy& policy, Label first);
  void UnwatchAll(Policy& policy);
  void NoteBindings(Policy& policy);
  void DropHeld(Policy& policy);
  void Reconcile(Policy& policy);
  bool Prepare(Policy& policy);
  void EvictFromBinding(const Policy& taker);
  void Send(Policy& policy, const Path& path);
  void Delete(const Policy& policy);
  void Withdraw(Policy& policy);
  std::string NameOf(const Policy& policy) const;

  // In installer_answers.cc: from zebra.
  void OnStatus(const PolicyStatus& status);
  void ExpectUp(Policy& policy);
  void OnStray(const PolicyStatus& status);
  void Settle(const Key& key, bool up);
  void OnProbe(FirstLabel first, bool up);
  void TellChanged(const Policy& policy);

  Outbox& out_;
  Requests& requests_;
  StateFile& state_;
  Dataplane::News& news_;
  FirstLabels first_labels_{out_, requests_};
  LabelManager labels_{out_, news_.bindings};
  Fallbacks fallbacks_;

  absl::node_hash_map<Key, Policy> policies_;
  std::vector<Policy*> by_id_;
  std::deque<Key> queue_;
  // Policies that zebra has called down since the last review.
  absl::flat_hash_set<Key> failed_;
  // The paths of the policies deleted since the last review, and in the period before: a deletion
  // has no sure answer.
  std::array<absl::flat_hash_map<Key, Path>, 2> deleted_;
  // Starts the names of this connection's policies.
  std::string tag_;
  uint32_t serials_ = 0;
  bool connected_ = false;
  bool loaded_ = false;
  bool holding_ = true;
  bool warned_of_strays_ = false;
};

}  // namespace pcc::rib::zebra
