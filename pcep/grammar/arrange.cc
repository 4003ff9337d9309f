// Reads an order off the syntax tree of a rule.
#include <algorithm>
#include <bit>
#include <numeric>
#include <ranges>
#include <utility>

#include "pcep/grammar/grammar.h"
#include "pcep/grammar/rules.h"

namespace pcep {
namespace rbnf {
namespace {

// Walks the tree left to right. Of the places where a symbol may stand, it gets the last among
// those with the strongest claim.
class Ranker {
 public:
  explicit Ranker(std::span<const Object> objects) {
    for (const Object& object : objects) {
      const SymbolSet set = SetOf(SymbolOf(object));
      repeated_ |= present_ & set;
      present_ |= set;
    }
    ranking_.ranks.fill(UINT16_MAX);
  }

  Ranking Run(const Node& tree) {
    Visit(tree, true);
    return ranking_;
  }

 private:
  enum Claim : uint8_t {
    kNone,
    kIncompleteGroup,  // The place is in an optional group that lacks a mandatory object.
    kByClass,
    kByFlag,  // The terminal names a flag, as <BANDWIDTH with existing=1> does.
  };

  bool Complete(const Node& node) const { return FindMissing(node, present_) == nullptr; }

  // Sorting within a group that occurs more than once would mix the occurrences up. A PATH-ATTRIB
  // describes the route after it, so not even a single one may pass a route.
  bool MovesAsBlock(const Node& repeat) const {
    const SymbolSet starts = FirstSymbols(repeat) & present_;
    return std::popcount(starts) > 1 ||
           (starts & (repeated_ | SymbolsOf(ObjectClass::kPathAttrib))) != 0;
  }

  void Visit(const Node& node, bool complete) {
    switch (node.kind) {
      case Node::Kind::kTerminal:
        return Place(node, complete);
      case Node::Kind::kOptional:
        return Visit(node.children.front(), complete && Complete(node.children.front()));
      case Node::Kind::kChoice:
        return VisitChoice(node, complete);
      case Node::Kind::kSomeOf:
        for (const Node& child : node.children) Visit(child, complete && Complete(child));
        return;
      case Node::Kind::kRepeat: {
        const bool outer = in_block_;
        if (!in_block_) ++rank_;
        in_block_ = in_block_ || MovesAsBlock(node);
        Visit(node.children.front(), complete);
        in_block_ = outer;
        return;
      }
      default:
        for (const Node& child : node.children) Visit(child, complete);
    }
  }

  // Backwards, so that the first alternative that applies has the last word.
  void VisitChoice(const Node& choice, bool complete) {
    const bool any_applies = Complete(choice);
    for (const Node& child : std::views::reverse(choice.children)) {
      if (!any_applies || Complete(child)) Visit(child, complete);
    }
  }

  void Place(const Node& terminal, bool complete) {
    if (!in_block_) ++rank_;
    for (SymbolSet set = terminal.symbols & present_; set != 0; set &= set - 1) {
      const Symbol symbol = std::countr_zero(set);
      const bool by_flag = terminal.symbols != SymbolsOf(ClassOf(symbol));
      const Claim claim = !complete ? kIncompleteGroup : by_flag ? kByFlag : kByClass;
      ranking_.mentioned |= SetOf(symbol);
      if (claim < claims_[symbol]) continue;
      claims_[symbol] = claim;
      ranking_.ranks[symbol] = rank_;
    }
  }

  SymbolSet present_ = 0;
  SymbolSet repeated_ = 0;
  uint16_t rank_ = 0;
  bool in_block_ = false;
  std::array<Claim, kSymbolCount> claims_{};
  Ranking ranking_;
};

void SortInto(const Form& form, std::span<Object> objects) {
  if (Run(form.automaton, objects).accepted) return;
  std::vector<Object> sorted;
  sorted.reserve(objects.size());
  for (const size_t index : Rank(form.tree, objects).Sort(objects)) {
    sorted.push_back(std::move(objects[index]));
  }
  std::ranges::move(sorted, objects.begin());
}

}  // namespace

std::vector<size_t> Ranking::Sort(std::span<const Object> objects) const {
  std::vector<uint16_t> keys;
  keys.reserve(objects.size());
  for (const Object& object : objects) keys.push_back(ranks[SymbolOf(object)]);
  std::vector<size_t> indexes(objects.size());
  std::iota(indexes.begin(), indexes.end(), 0);
  std::ranges::sort(indexes, {}, [&](size_t i) { return std::pair(keys[i], i); });
  return indexes;
}

Ranking Rank(const Node& tree, std::span<const Object> objects) {
  return Ranker(objects).Run(tree);
}

}  // namespace rbnf

void Arrange(UnitKind kind, std::span<Object> objects, Order order) {
  if (kind == UnitKind::kWholeMessage) return;
  const rbnf::UnitRule& rule = rbnf::RuleFor(kind);
  // The draft leaves the order of attributes free, so they keep the published one.
  rbnf::SortInto(rule.published, objects);
  if (order == Order::kDraft) rbnf::SortInto(rule.draft, objects);
}

void Arrange(Message& message, Order order) {
  size_t first = 0;
  for (const Unit& unit : Split(message)) {
    Arrange(unit.kind, std::span(message.objects).subspan(first, unit.objects.size()), order);
    first += unit.objects.size();
  }
}

}  // namespace pcep
