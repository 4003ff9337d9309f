// The LSPs, their policies, and which of them the agent has yet to hear about.
#pragma once

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_set.h>
#include <absl/container/node_hash_map.h>

#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "southbound/rib/policy/bindings.h"
#include "southbound/rib/policy/intent.h"
#include "southbound/rib/policy/shards.h"

namespace pcc::rib {

struct Policy;

// What Updates have given an LSP.
struct Route {
  // A serialised v1::Update with the paths, binding SIDs and admin_down.
  std::string update;
  std::string checkpoint;
  // The id of its policy association, or 0.
  uint16_t group = 0;
  bool present = false;
};

enum class Role : uint8_t { kDown, kDropping, kGoingUp, kStandby, kActive };

struct Entry {
  std::string name;
  Intent intent;
  Route route;
  // The intent's, unless a PCE has changed it.
  Candidacy candidacy;
  // A serialised v1::LspState, without what `role` gives.
  std::string state;
  std::vector<Binding> bindings;
  Policy* policy = nullptr;
  uint32_t slot = 0;
  // RSVP-TE: counts the routes that have been signalled.
  uint16_t instance = 1;
  Role role = Role::kDown;
  bool valid = false;
  // The data plane has said that the first segment of some list can be reached.
  bool reached = false;
  // The entry is valid, but none of its lists may carry traffic until a first probe has come back.
  bool unproven = false;
  // The entry leads its policy, and the data plane has installed it with its present state.
  bool confirmed = false;
  // An operation's result will carry the state, so a change needs no put.
  bool answering = false;
  bool queued = false;

  bool forwards() const { return role == Role::kActive || role == Role::kDropping; }
  // Appends a serialised v1::LspState.
  void AppendState(std::string& out) const;
};

// Best first: RFC 9256 section 2.9 among valid paths, then those that drop, then the rest.
struct Precedence {
  bool operator()(const Entry* a, const Entry* b) const;
};

struct Policy {
  const PolicyKey* key = nullptr;
  absl::btree_set<Entry*, Precedence> members;
  // The first member when roles were last given out.
  Entry* leader = nullptr;
  // What the leader adds to its serialised state while it forwards.
  std::string forwarding;
  PolicyId id = 0;
  // An operation on one of the members waits for the data plane.
  bool awaited = false;
  // The policy is in the queue to be validated again.
  bool changed = false;
  // `forwarding` only says why the policy exists, which a leader that is down adds too.
  bool only_cause = false;

  Entry& best() const { return **members.begin(); }
  PolicyRef ref() const { return {id, *key}; }
};

class Table {
 public:
  Entry* Find(std::string_view name) const;
  Policy* FindPolicy(const PolicyKey& key);
  Policy* FindPolicy(PolicyId id) const { return id < by_id_.size() ? by_id_[id] : nullptr; }
  // Another member of the policy with the same identifiers (RFC 9256 section 2.6).
  const Entry* FindTwin(const Entry& entry, const Candidacy& candidacy) const;
  size_t size() const { return slots_.size() - free_slots_.size(); }

  // A new entry is in no policy, and must have left its policy before it is erased.
  Entry& Insert(std::string name);
  void Erase(Entry& entry);
  void Join(Entry& entry, const PolicyKey& key);
  // The policy outlives its last member until ErasePolicy().
  void Leave(Entry& entry);
  void ErasePolicy(const Policy& policy);
  // The only way to change these two while the entry is in a policy.
  void Rank(Entry& entry, const Candidacy& candidacy, bool valid);

  // For walks that are spread over time. A slot or a number may be unused.
  uint32_t slots() const { return slots_.size(); }
  Entry* At(uint32_t slot) const { return slots_[slot].get(); }
  PolicyId policy_ids() const { return by_id_.size(); }

  // News for the agent. An LSP is queued once however often it changes. Take deletions first.
  void QueuePut(Entry& entry);
  void QueueDelete(const std::string& name) { deletes_.insert(name); }
  void CancelDelete(const std::string& name) { deletes_.erase(name); }
  void QueueSnapshot();
  bool has_news() const { return !puts_.empty() || !deletes_.empty(); }
  std::optional<std::string> TakeDelete();
  const Entry* TakePut();

 private:
  struct ByName {
    using is_transparent = void;
    static std::string_view Of(std::string_view name) { return name; }
    static std::string_view Of(const Entry* entry) { return entry->name; }
    size_t operator()(const auto& a) const { return absl::Hash<std::string_view>()(Of(a)); }
    bool operator()(const auto& a, const auto& b) const { return Of(a) == Of(b); }
  };
  struct Identity {
    const Policy* policy;
    const Candidacy& candidacy;
  };
  struct ByIdentity {
    using is_transparent = void;
    static auto Of(const Identity& id) {
      return std::tuple(id.policy, id.candidacy.origin, id.candidacy.originator_asn,
                        id.candidacy.originator, id.candidacy.discriminator);
    }
    static auto Of(const Entry* entry) { return Of(Identity{entry->policy, entry->candidacy}); }
    size_t operator()(const auto& a) const { return absl::HashOf(Of(a)); }
    bool operator()(const auto& a, const auto& b) const { return Of(a) == Of(b); }
  };

  void Index(Entry& entry);
  void Unindex(Entry& entry);

  std::deque<std::unique_ptr<Entry>> slots_;
  std::vector<uint32_t> free_slots_;
  Shards<absl::flat_hash_set<Entry*, ByName, ByName>> by_name_;
  Shards<absl::flat_hash_set<Entry*, ByIdentity, ByIdentity>> by_identity_;
  Shards<absl::node_hash_map<PolicyKey, Policy>> policies_;
  std::deque<Policy*> by_id_;
  std::vector<PolicyId> free_ids_;
  std::deque<uint32_t> puts_;
  absl::btree_set<std::string> deletes_;
};

}  // namespace pcc::rib
