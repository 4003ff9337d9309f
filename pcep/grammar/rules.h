// pcep.rbnf, compiled on first use.
#pragma once

#include <array>
#include <span>
#include <string_view>
#include <vector>

#include "pcep/grammar/automaton.h"
#include "pcep/grammar/rbnf.h"
#include "pcep/grammar/unit_kind.h"
#include "pcep/wire/message.h"

namespace pcep::rbnf {

struct Form {
  Node tree;
  Automaton automaton;
};

struct UnitRule {
  UnitKind kind = UnitKind::kWholeMessage;
  Form published;
  Form draft;
  Form tolerant;        // Its automaton does not see harmless objects.
  SymbolSet heads = 0;  // What the unit can start with.
  bool needs_lsp = false;
};

struct MessageRule {
  Form form;  // Over units: each symbol is a UnitKind.
  // In the order of the rule, so the last is the kind that the message exists to carry.
  std::vector<const UnitRule*> units;
};

// The text of pcep.rbnf.
std::string_view PcepText();

// `type` is a known one, and `kind` is not kWholeMessage.
const MessageRule& RuleFor(MessageType type);
const UnitRule& RuleFor(UnitKind kind);
SymbolSet HarmlessSymbols();

// The first terminal that `node` cannot do without and that `present` lacks, or null.
const Node* FindMissing(const Node& node, SymbolSet present);

// Where each symbol of a unit belongs.
struct Ranking {
  // The indexes of `objects` by rank; equals keep their order.
  std::vector<size_t> Sort(std::span<const Object> objects) const;

  std::array<uint16_t, kSymbolCount> ranks{};
  SymbolSet mentioned = 0;  // By the alternatives that apply. Other symbols rank last.
};
Ranking Rank(const Node& tree, std::span<const Object> objects);

SymbolSet SymbolsIn(std::span<const Object> objects);

// How far an automaton gets.
struct Progress {
  size_t count = 0;  // Of objects taken.
  Automaton::State state = Automaton::kStart;
  bool accepted = false;
};
Progress Run(const Automaton& automaton, std::span<const Object> objects,
             SymbolSet skipped = SetOf(kUnknownType));

}  // namespace pcep::rbnf
