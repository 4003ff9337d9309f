#include "pcep/grammar/rules.h"

#include <fmt/format.h>

#include <bit>
#include <deque>
#include <utility>

namespace pcep::rbnf {
namespace {

// By UnitKind.
constexpr auto kUnitRuleNames = std::to_array<std::string_view>(
    {"", "monitoring-request", "svec-tuple", "request", "response", "notify", "error",
     "state-report", "update-request", "initiate-request"});

constexpr size_t kMessageTypeCount = std::to_underlying(MessageType::kStartTls) + 1;

std::optional<SymbolSet> UnitOrObject(std::string_view name) {
  for (size_t kind = 1; kind < kUnitRuleNames.size(); ++kind) {
    if (kUnitRuleNames[kind] == name) return SetOf(kind);
  }
  // An object outside any unit matches nothing, which leaves a one-unit message with no symbols.
  return ParseTerminal(name) ? std::optional<SymbolSet>(0) : std::nullopt;
}

// The text is fixed at build time and the tests compile it, so value() cannot fail in the field.
struct Tables {
  Tables()
      : definitions(Parse(PcepText()).value()),
        harmless(AllSymbols(Expand(definitions, "harmless", "").value())) {
    for (size_t kind = 0; kind < kUnitRuleNames.size(); ++kind) {
      units.push_back(kind == 0 ? UnitRule() : CompileUnit(kUnitRuleNames[kind], UnitKind(kind)));
    }
    for (size_t type = 1; type < kMessageTypeCount; ++type) {
      const std::string name = fmt::format("{} Message", Name(static_cast<MessageType>(type)));
      MessageRule& message = messages[type];
      message.form.tree = Expand(definitions, name, "", UnitOrObject).value();
      message.form.automaton = Automaton(message.form.tree);
      for (SymbolSet set = AllSymbols(message.form.tree); set != 0; set &= set - 1) {
        message.units.push_back(&units[std::countr_zero(set)]);
      }
      if (message.units.empty()) {
        message.units = {&units.emplace_back(CompileUnit(name, UnitKind::kWholeMessage))};
      }
    }
  }

  Form CompileForm(std::string_view name, std::string_view variant, SymbolSet erased) const {
    Form form{.tree = Expand(definitions, name, variant).value()};
    form.automaton = Automaton(form.tree, erased);
    return form;
  }

  UnitRule CompileUnit(std::string_view name, UnitKind kind) const {
    UnitRule rule{kind, CompileForm(name, "", 0), CompileForm(name, "draft", 0),
                  CompileForm(name, "tolerant", harmless)};
    rule.heads = FirstSymbols(rule.published.tree);
    rule.needs_lsp = FindMissing(rule.published.tree, ~SymbolsOf(ObjectClass::kLsp)) != nullptr;
    return rule;
  }

  Definitions definitions;
  SymbolSet harmless;
  std::deque<UnitRule> units;  // By UnitKind, then the one-unit messages.
  std::array<MessageRule, kMessageTypeCount> messages;
};

const Tables& GetTables() {
  // Never destroyed, so that other threads may go on using it while the process exits.
  static const Tables* const tables = new Tables();
  return *tables;
}

struct Shortfall {
  int cost = 0;
  const Node* first = nullptr;
};

Shortfall Measure(const Node& node, SymbolSet present) {
  // An object that is there with the other flag value rules the alternative out altogether.
  constexpr int kWrongFlag = 100;
  switch (node.kind) {
    case Node::Kind::kTerminal: {
      if ((node.symbols & present) != 0) return {};
      const SymbolSet same_class = SymbolsOf(ClassOf(std::countr_zero(node.symbols)));
      return {(same_class & present) != 0 ? kWrongFlag : 1, &node};
    }
    case Node::Kind::kOptional:
      return {};
    case Node::Kind::kChoice:
    case Node::Kind::kSomeOf: {
      Shortfall best = Measure(node.children.front(), present);
      for (size_t i = 1; i < node.children.size() && best.cost > 0; ++i) {
        const Shortfall other = Measure(node.children[i], present);
        if (other.cost < best.cost) best = other;
      }
      return best;
    }
    default: {
      Shortfall total;
      for (const Node& child : node.children) {
        const Shortfall part = Measure(child, present);
        total.cost += part.cost;
        if (total.first == nullptr) total.first = part.first;
      }
      return total;
    }
  }
}

}  // namespace

const MessageRule& RuleFor(MessageType type) {
  return GetTables().messages[std::to_underlying(type)];
}

const UnitRule& RuleFor(UnitKind kind) { return GetTables().units[std::to_underlying(kind)]; }

SymbolSet HarmlessSymbols() { return GetTables().harmless; }

const Node* FindMissing(const Node& node, SymbolSet present) {
  return Measure(node, present).first;
}

SymbolSet SymbolsIn(std::span<const Object> objects) {
  SymbolSet set = 0;
  for (const Object& object : objects) set |= SetOf(SymbolOf(object));
  return set;
}

Progress Run(const Automaton& automaton, std::span<const Object> objects, SymbolSet skipped) {
  Progress progress;
  for (; progress.count < objects.size(); ++progress.count) {
    const Symbol symbol = SymbolOf(objects[progress.count]);
    if (Contains(skipped, symbol)) continue;
    const Automaton::State next = automaton.Next(progress.state, symbol);
    if (next == Automaton::kDead) return progress;
    progress.state = next;
  }
  progress.accepted = automaton.Accepts(progress.state);
  return progress;
}

}  // namespace pcep::rbnf
