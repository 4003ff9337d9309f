// Which first labels zebra can resolve. ZAPI has no such question, and zebra holds only a policy's
// active path, so each label gets a probe: a policy of that one label, to an endpoint that no route
// has. zebra then says when the label comes, goes or gets other next hops. So a standby path's
// state is known, and a working path is never replaced by one that would not come up.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <optional>

#include "southbound/rib/zebra/requests.h"

namespace pcc::rib::zebra {

// zebra resolves a label only for endpoints of the family of its next hops.
struct FirstLabel {
  Label label = 0;
  bool ipv6 = false;

  // Nothing unless the key is a probe's.
  static std::optional<FirstLabel> OfProbe(const Key& key);

  bool operator==(const FirstLabel&) const = default;
  template <typename H>
  friend H AbslHashValue(H hash, const FirstLabel& first) {
    return H::combine(std::move(hash), first.label, first.ipv6);
  }
};

class FirstLabels {
 public:
  enum class State : uint8_t { kAsked, kUp, kDown };
  enum class Change : uint8_t { kNone, kState, kNextHops };
  using Users = absl::flat_hash_set<Key>;

  FirstLabels(Outbox& out, Requests& requests) : out_(out), requests_(requests) {}

  // Sets a probe unless there is one. Without users it lasts until Tidy().
  State Probe(FirstLabel first);
  // `user` wants to hear of changes to the label, in the family of its endpoint.
  State Watch(Label label, const Key& user);
  void Unwatch(Label label, const Key& user);
  const Users& UsersOf(FirstLabel first) const;
  std::optional<Label> AnyUp(bool ipv6) const;

  // Takes in zebra's word on a probe.
  Change Settle(FirstLabel first, bool up);
  // Deletes the probes that nobody uses. Those that are down are set again, in case zebra's answer
  // went to another client.
  void Tidy();
  void Reset() { probes_.clear(); }

 private:
  struct Entry {
    State state = State::kAsked;
    Users users;
  };

  Entry& Find(FirstLabel first);

  Outbox& out_;
  Requests& requests_;
  absl::flat_hash_map<FirstLabel, Entry> probes_;
  const Users nobody_;
};

}  // namespace pcc::rib::zebra
