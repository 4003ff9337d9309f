#include "pcep/grammar/rbnf.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace pcep::rbnf {
namespace {

// Precedence, tightest first (RFC 5511 section 2.4): "...", brackets, concatenation, "||", "|".
class Parser {
 public:
  explicit Parser(std::string_view text) : text_(text), rest_(text) {}

  std::expected<Definitions, std::string> Run() {
    Definitions definitions;
    while (SkipSpace(), error_.empty() && !rest_.empty()) {
      const std::string_view name = TakeName();
      Expect("::=");
      if (definitions.contains(name)) Fail(fmt::format("<{}> is defined twice", name));
      definitions.emplace(name, Choice());
    }
    if (!error_.empty()) return std::unexpected(error_);
    return definitions;
  }

 private:
  static Node Wrap(Node::Kind kind, Node child) {
    Node node{.kind = kind};
    node.children.push_back(std::move(child));
    return node;
  }
  static Node Simplify(Node node) {
    if (node.children.size() != 1) return node;
    return std::move(node.children.front());
  }

  Node Choice() {
    Node node = Wrap(Node::Kind::kChoice, SomeOf());
    while (Take("|")) node.children.push_back(SomeOf());
    return Simplify(std::move(node));
  }

  Node SomeOf() {
    Node node = Wrap(Node::Kind::kSomeOf, Sequence());
    while (Take("||")) node.children.push_back(Sequence());
    return Simplify(std::move(node));
  }

  Node Sequence() {
    Node node{.kind = Node::Kind::kSequence};
    while (error_.empty() && AtItem()) {
      Node item = Item();
      if (Take("...")) item = Wrap(Node::Kind::kRepeat, std::move(item));
      node.children.push_back(std::move(item));
    }
    if (node.children.empty()) Fail("expected a name or an opening bracket");
    return Simplify(std::move(node));
  }

  Node Item() {
    if (Take("(")) return Until(")");
    if (Take("[")) return Wrap(Node::Kind::kOptional, Until("]"));
    if (!Take("{")) return {.kind = Node::Kind::kRule, .name = TakeName()};
    Node set = Until("}");
    if (set.kind == Node::Kind::kSequence) {
      for (Node& member : set.children) member = Wrap(Node::Kind::kRepeat, std::move(member));
    } else if (set.kind != Node::Kind::kChoice) {
      Fail("a set needs two or more members");
    }
    set.kind = Node::Kind::kSomeOf;
    return set;
  }

  Node Until(std::string_view bracket) {
    Node node = Choice();
    Expect(bracket);
    return node;
  }

  // A name followed by "::=" begins the next rule instead.
  bool AtItem() {
    SkipSpace();
    if (!rest_.starts_with('<')) return rest_.find_first_of("([{") == 0;
    const std::string_view saved = rest_;
    TakeName();
    const bool begins_rule = Take("::=");
    rest_ = saved;
    return !begins_rule;
  }

  std::string_view TakeName() {
    Expect("<");
    const std::string_view name = rest_.substr(0, rest_.find_first_of("<>\n"));
    rest_.remove_prefix(name.size());
    Expect(">");
    return name;
  }

  bool Take(std::string_view token) {
    SkipSpace();
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  void Expect(std::string_view token) {
    if (!Take(token)) Fail(fmt::format("expected '{}'", token));
  }

  void SkipSpace() {
    while (true) {
      rest_.remove_prefix(std::min(rest_.size(), rest_.find_first_not_of(" \t\r\n")));
      if (!rest_.starts_with("--")) return;
      rest_.remove_prefix(std::min(rest_.size(), rest_.find('\n')));
    }
  }

  void Fail(std::string_view what) {
    if (!error_.empty()) return;
    const auto line = std::ranges::count(text_.substr(0, text_.size() - rest_.size()), '\n') + 1;
    error_ = fmt::format("line {}: {}", line, what);
  }

  std::string_view text_;
  std::string_view rest_;
  std::string error_;
};

struct Expander {
  std::expected<void, std::string> Visit(Node& node) {
    const bool is_rule = node.kind == Node::Kind::kRule;
    if (is_rule) {
      if (node.name == "Common Header") {
        node.kind = Node::Kind::kSequence;
        return {};
      }
      if (const std::optional<SymbolSet> symbols = terminals(node.name)) {
        node.kind = Node::Kind::kTerminal;
        node.symbols = *symbols;
        return {};
      }
      auto found = definitions.find(fmt::format("{} in {}", node.name, variant));
      if (found == definitions.end()) found = definitions.find(node.name);
      if (found == definitions.end()) {
        return std::unexpected(fmt::format("<{}> is not defined", node.name));
      }
      if (std::ranges::count(open_rules, node.name) != 0) {
        return std::unexpected(fmt::format("<{}> refers to itself", node.name));
      }
      node.name = found->first.substr(0, node.name.size());  // Outlives the caller's string.
      node.children = {found->second};
      open_rules.push_back(node.name);
    }
    for (Node& child : node.children) {
      if (auto visited = Visit(child); !visited) return visited;
    }
    if (is_rule) open_rules.pop_back();
    return {};
  }

  const Definitions& definitions;
  std::string_view variant;
  const TerminalLookup& terminals;
  std::vector<std::string_view> open_rules;
};

bool MayBeEmpty(const Node& node) {
  if (node.kind == Node::Kind::kOptional) return true;
  if (node.kind == Node::Kind::kSequence) return std::ranges::all_of(node.children, MayBeEmpty);
  return std::ranges::any_of(node.children, MayBeEmpty);
}

}  // namespace

std::expected<Definitions, std::string> Parse(std::string_view text) { return Parser(text).Run(); }

std::expected<Node, std::string> Expand(const Definitions& definitions, std::string_view rule,
                                        std::string_view variant, const TerminalLookup& terminals) {
  Node root{.kind = Node::Kind::kRule, .name = rule};
  auto expanded = Expander{definitions, variant, terminals}.Visit(root);
  if (!expanded) return std::unexpected(std::move(expanded).error());
  return root;
}

SymbolSet FirstSymbols(const Node& node) {
  SymbolSet set = node.symbols;
  for (const Node& child : node.children) {
    set |= FirstSymbols(child);
    if (node.kind == Node::Kind::kSequence && !MayBeEmpty(child)) break;
  }
  return set;
}

SymbolSet AllSymbols(const Node& node) {
  SymbolSet set = node.symbols;
  for (const Node& child : node.children) set |= AllSymbols(child);
  return set;
}

}  // namespace pcep::rbnf
