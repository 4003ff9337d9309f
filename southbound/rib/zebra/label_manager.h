// Binding labels, reserved one at a time with zebra's label manager. zebra itself checks nothing
// when it installs one: it would merge a binding label with the IGP's route for the same label.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <deque>
#include <optional>
#include <vector>

#include "southbound/rib/zebra/zapi.h"

namespace pcc::rib::zebra {

class LabelManager {
 public:
  enum class State : uint8_t { kUnreserved, kReserved, kRefused };
  using Users = absl::InlinedVector<Key, 1>;

  // Labels for which Available() would now say something else are added to `news`.
  LabelManager(Outbox& out, std::vector<Sid>& news) : out_(out), news_(news) {}

  // A label is released when its last user leaves it.
  void Use(Label label, const Key& user);
  void Leave(Label label, const Key& user);
  Users UsersOf(Label label) const;

  // Asks zebra, unless that has been done.
  State Reserve(Label label);
  bool reserved(Label label) const;
  // False after a refusal.
  bool Available(Label label) const;
  // Returns the label that the answer is about.
  std::optional<Label> OnAnswer(const LabelAnswer& answer);

  // Call it now and then. If it `may_ask`, a refused label is asked for again, at doubling
  // intervals since zebra logs each refusal. In the end the refusal is forgotten.
  void Review(bool may_ask);
  // zebra releases a client's labels when it disconnects.
  void Reset();

 private:
  struct Entry {
    Users users;
    State state = State::kUnreserved;
    bool asking = false;
    // Since it was first refused.
    uint8_t reviews = 0;
  };
  using Entries = absl::flat_hash_map<Label, Entry>;

  void Ask(Label label, Entry& entry);
  void DropIfUnused(Entries::iterator entry);

  Outbox& out_;
  std::vector<Sid>& news_;
  Entries entries_;
  std::deque<Label> asked_;
};

}  // namespace pcc::rib::zebra
