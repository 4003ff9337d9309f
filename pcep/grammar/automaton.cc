// Glushkov's construction, then the subset construction.
#include "pcep/grammar/automaton.h"

#include <algorithm>
#include <map>
#include <span>
#include <utility>

namespace pcep::rbnf {
namespace {

using Positions = std::vector<uint16_t>;
using RuleStack = std::vector<const Node*>;

void Append(Positions& to, const Positions& from) { to.insert(to.end(), from.begin(), from.end()); }

// One occurrence of a terminal.
struct Position {
  SymbolSet symbols = 0;
  RuleStack rules;
  Positions follow;
  bool is_last = false;
};

struct Fragment {
  Positions first;
  Positions last;
  bool nullable = false;
};

class PositionGraph {
 public:
  // Position 0 is the start.
  PositionGraph(const Node& rule, SymbolSet erased) : erased_(erased) {
    positions_.push_back({.rules = {&rule}});
    const Fragment whole = Build(rule);
    positions_[0].follow = whole.first;
    positions_[0].is_last = whole.nullable;
    for (const uint16_t index : whole.last) positions_[index].is_last = true;
  }

  const Position& operator[](uint16_t index) const { return positions_[index]; }

 private:
  void Link(const Positions& from, const Positions& to) {
    for (const uint16_t index : from) Append(positions_[index].follow, to);
  }

  Fragment Build(const Node& node) {
    using enum Node::Kind;
    if (node.kind == kTerminal) {
      if ((node.symbols & ~erased_) == 0) return {.nullable = true};
      const auto index = static_cast<uint16_t>(positions_.size());
      positions_.push_back({.symbols = node.symbols, .rules = rules_});
      return {{index}, {index}};
    }
    if (node.kind == kRule) rules_.push_back(&node);
    Fragment whole{.nullable = node.kind == kSequence || node.kind == kOptional};
    for (const Node& child : node.children) {
      const Fragment part = Build(child);
      if (node.kind == kSequence || node.kind == kSomeOf) Link(whole.last, part.first);
      if (node.kind != kSequence || whole.nullable) Append(whole.first, part.first);
      if (node.kind == kSequence && !part.nullable) whole.last.clear();
      Append(whole.last, part.last);
      whole.nullable = node.kind == kSequence ? whole.nullable && part.nullable
                                              : whole.nullable || part.nullable;
    }
    if (node.kind == kRepeat) Link(whole.last, whole.first);
    if (node.kind == kRule) rules_.pop_back();
    return whole;
  }

  SymbolSet erased_;
  RuleStack rules_;
  std::vector<Position> positions_;
};

}  // namespace

Automaton::Automaton(const Node& rule, SymbolSet erased) {
  const PositionGraph graph(rule, erased);
  std::vector<Positions> subsets = {{}, {0}};
  std::map<Positions, State> states = {{subsets[kDead], kDead}, {subsets[kStart], kStart}};
  rows_.push_back({.rule = rule.name});

  for (size_t state = kStart; state < subsets.size(); ++state) {
    Row row;
    Positions follow;
    for (const uint16_t index : subsets[state]) {
      row.accepts |= graph[index].is_last;
      Append(follow, graph[index].follow);
    }
    std::ranges::sort(follow);
    follow.erase(std::ranges::unique(follow).begin(), follow.end());

    std::span<const Node* const> common = graph[subsets[state].front()].rules;
    for (const uint16_t index : follow) {
      row.expected |= graph[index].symbols;
      common = {common.begin(), std::ranges::mismatch(common, graph[index].rules).in1};
    }
    row.rule = row.accepts ? rule.name : common.back()->name;

    for (Symbol symbol = 0; symbol < kSymbolCount; ++symbol) {
      if (!Contains(row.expected, symbol)) continue;
      Positions target;
      for (const uint16_t index : follow) {
        if (Contains(graph[index].symbols, symbol)) target.push_back(index);
      }
      const auto [entry, added] = states.try_emplace(target, subsets.size());
      if (added) subsets.push_back(std::move(target));
      row.next[symbol] = entry->second;
    }
    rows_.push_back(row);
  }
}

}  // namespace pcep::rbnf
