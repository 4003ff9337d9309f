// Seeded random messages, derived from pcep.rbnf and the wire layouts.
#pragma once

#include <cstdint>
#include <random>

#include "pcep/grammar/grammar.h"
#include "pcep/grammar/rbnf.h"
#include "pcep/wire/message.h"

namespace pcep::testing {

// The rule for a whole message in the given order.
const rbnf::Node& MessageTree(MessageType type, Order order);

class Generator {
 public:
  explicit Generator(uint64_t seed) : random_(seed) {}

  // Conforms to the grammar, and every field has an encoding.
  Message Valid(MessageType type, Order order);
  // Of any type, in either order.
  Message Valid();
  // A valid message with one object dropped, doubled, moved or added. It may still be valid.
  Message NearMiss();
  // The encoding of a valid message, with a few bytes changed or its end cut off.
  Bytes Damaged();

  // An object with random fields that matches one of `symbols`.
  Object ObjectFor(rbnf::SymbolSet symbols);
  std::mt19937_64& random() { return random_; }

 private:
  size_t Below(size_t limit) { return random_() % limit; }
  void Derive(const rbnf::Node& node, std::vector<Object>& out);

  std::mt19937_64 random_;
};

}  // namespace pcep::testing
