// Reads the notation of pcep.rbnf into syntax trees.
#pragma once

#include <cstdint>
#include <expected>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pcep/grammar/symbols.h"

namespace pcep::rbnf {

struct Node {
  enum class Kind : uint8_t {
    kTerminal,
    kRule,      // Has its definition as only child, once expanded.
    kSequence,  // With no children, the empty string.
    kChoice,
    kSomeOf,  // At least one of the children, in order: "||" and "{ }".
    kOptional,
    kRepeat,  // One or more.
  };

  Kind kind = Kind::kSequence;
  std::string_view name;  // Of a rule or terminal. Points into the parsed text.
  SymbolSet symbols = 0;  // What a terminal matches.
  std::vector<Node> children;
};

using Definitions = std::map<std::string_view, Node, std::less<>>;

// The error names the line.
std::expected<Definitions, std::string> Parse(std::string_view text);

using TerminalLookup = std::function<std::optional<SymbolSet>(std::string_view name)>;

// The tree of `rule` with every reference replaced by its definition. "NAME in `variant`" is
// preferred to "NAME". Fails on an undefined or recursive rule.
std::expected<Node, std::string> Expand(const Definitions& definitions, std::string_view rule,
                                        std::string_view variant,
                                        const TerminalLookup& terminals = ParseTerminal);

// The symbols that `node` can start with, and all that it mentions.
SymbolSet FirstSymbols(const Node& node);
SymbolSet AllSymbols(const Node& node);

}  // namespace pcep::rbnf
