#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "pcep/grammar/rbnf.h"

namespace pcep::rbnf {

// A deterministic automaton for one expanded rule: one table lookup for each symbol.
class Automaton {
 public:
  using State = uint16_t;
  static constexpr State kDead = 0;
  static constexpr State kStart = 1;

  Automaton() = default;
  // Terminals within `erased` match the empty string instead.
  explicit Automaton(const Node& rule, SymbolSet erased = 0);

  State Next(State state, Symbol symbol) const { return rows_[state].next[symbol]; }
  bool Accepts(State state) const { return rows_[state].accepts; }
  SymbolSet Expected(State state) const { return rows_[state].expected; }
  // The innermost rule that is under way in `state`.
  std::string_view Rule(State state) const { return rows_[state].rule; }

 private:
  struct Row {
    std::array<State, kSymbolCount> next{};
    bool accepts = false;
    SymbolSet expected = 0;
    std::string_view rule;
  };
  std::vector<Row> rows_;
};

}  // namespace pcep::rbnf
