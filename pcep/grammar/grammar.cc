// A message is cut into units, and each is run through the automata of the two orders. Only a unit
// that both reject is looked at further, to tell a harmless departure from one that is refused.
#include "pcep/grammar/grammar.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "pcep/grammar/rules.h"

namespace pcep {
namespace rbnf {
namespace {

// RFC 5440 section 7.15, RFC 5886 section 6, RFC 8231 section 8.5.
ErrorCode CodeForMissing(SymbolSet wanted) {
  constexpr std::pair<ObjectClass, ErrorCode> kCodes[] = {
      {ObjectClass::kRp, errors::kRpMissing},
      {ObjectClass::kEndPoints, errors::kEndPointsMissing},
      {ObjectClass::kMonitoring, errors::kMonitoringMissing},
      {ObjectClass::kLsp, errors::kLspMissing},
      {ObjectClass::kEro, errors::kEroMissing},
      {ObjectClass::kSrp, errors::kSrpMissing},
  };
  for (const auto& [object_class, code] : kCodes) {
    if (wanted != 0 && (wanted & ~SymbolsOf(object_class)) == 0) return code;
  }
  return errors::kMalformedObject;
}

bool AcceptsOnceSorted(const Automaton& automaton, std::span<const Object> objects,
                       const Ranking& ranking, SymbolSet skipped) {
  Automaton::State state = Automaton::kStart;
  for (const size_t index : ranking.Sort(objects)) {
    const Symbol symbol = SymbolOf(objects[index]);
    if (!Contains(skipped, symbol)) state = automaton.Next(state, symbol);
  }
  return automaton.Accepts(state);
}

class Splitter {
 public:
  Splitter(const Message& message, GrammarMode mode, std::vector<Unit>& units)
      : objects_(message.objects), rule_(RuleFor(message.type)), mode_(mode), units_(units) {}

  // Fills `units` with units that have no verdict yet.
  void Begin() {
    // There may be as many. Growing would touch twice the memory.
    units_.reserve(objects_.size());
    if (!is_one_unit()) return Cut();
    units_.push_back({UnitKind::kWholeMessage, objects_});
  }

  void JudgeUnit(Unit& unit) const {
    unit = Judge(is_one_unit() ? *rule_.units.back() : RuleFor(unit.kind), unit.objects);
  }

  // Once every unit has its verdict.
  void Finish() {
    if (is_one_unit()) return;
    if (units_.size() == 2) JoinIfOnlyMisordered();
    CheckOrderOfUnits();
  }

 private:
  bool is_one_unit() const { return rule_.units.back()->kind == UnitKind::kWholeMessage; }

  const UnitRule* RuleHeadedBy(Symbol symbol) const {
    for (const UnitRule* unit : rule_.units) {
      if (Contains(unit->heads, symbol)) return unit;
    }
    return nullptr;
  }

  // A unit ends before an object that can start one and that it has no place for. So does a unit
  // about one LSP before a second, so that a request without an SRP spoils no other.
  void Cut() {
    const SymbolSet lsps = SymbolsOf(ObjectClass::kLsp);
    const SymbolSet neutral = HarmlessSymbols() | SetOf(kUnknownClass) | SetOf(kUnknownType);
    const UnitRule* unit = nullptr;
    Automaton::State state = Automaton::kStart;
    SymbolSet seen = 0;
    size_t first = 0;
    for (size_t i = 0; i < objects_.size(); ++i) {
      const Symbol symbol = SymbolOf(objects_[i]);
      if (Contains(neutral, symbol)) continue;
      if (unit != nullptr) {
        const Automaton::State next = unit->tolerant.automaton.Next(state, symbol);
        const bool second_lsp = unit->needs_lsp && Contains(lsps, symbol) && (seen & lsps) != 0;
        seen |= SetOf(symbol);
        if (next != Automaton::kDead) {
          state = next;
          continue;
        }
        if (RuleHeadedBy(symbol) == nullptr && !second_lsp) continue;
        units_.push_back({unit->kind, objects_.subspan(first, i - first)});
        first = i;
      }
      unit = RuleHeadedBy(symbol);
      if (unit == nullptr) unit = rule_.units.back();
      state = unit->tolerant.automaton.Next(Automaton::kStart, symbol);
      seen = SetOf(symbol);
    }
    if (objects_.empty()) return;
    units_.push_back(
        {(unit != nullptr ? unit : rule_.units.back())->kind, objects_.subspan(first)});
  }

  // An SRP after its PCEP-ERROR, say, looks like the start of a second unit. Between several units
  // it would be a guess which one it belongs to; in a message of one it is not.
  void JoinIfOnlyMisordered() {
    if (units_[0].kind != units_[1].kind) return;
    if (!units_[0].verdict.refused() && !units_[1].verdict.refused()) return;
    // Two objects of one class are two requests, one of them incomplete.
    const UnitRule& rule = RuleFor(units_[0].kind);
    const SymbolSet head = SymbolsOf(units_[1].objects.front().object_class());
    if ((SymbolsIn(units_[0].objects) & head) != 0) return;
    Unit joined = Judge(rule, objects_);
    if (joined.verdict.refused()) return;
    units_.pop_back();
    units_.front() = std::move(joined);
  }

  void CheckOrderOfUnits() {
    const Automaton& automaton = rule_.form.automaton;
    Automaton::State state = Automaton::kStart;
    SymbolSet kinds = 0;
    Unit* misplaced = nullptr;
    for (Unit& unit : units_) {
      const Symbol kind = std::to_underlying(unit.kind);
      kinds |= SetOf(kind);
      if (misplaced != nullptr) continue;
      const Automaton::State next = automaton.Next(state, kind);
      if (next == Automaton::kDead) misplaced = &unit;
      if (misplaced == nullptr) state = next;
    }
    if (misplaced == nullptr && automaton.Accepts(state)) return;

    // A missing unit is there as an empty one, whose verdict names its first object.
    if (const Node* missing = FindMissing(rule_.form.tree, kinds)) {
      const UnitRule& rule = RuleFor(static_cast<UnitKind>(std::countr_zero(missing->symbols)));
      const bool in_front = &rule != rule_.units.back();
      units_.insert(in_front ? units_.begin() : units_.end(),
                    Judge(rule, in_front ? objects_.first(0) : objects_.last(0)));
      return;
    }
    Verdict& verdict = (misplaced != nullptr ? *misplaced : units_.back()).verdict;
    if (!verdict.conforming()) return;
    SymbolSet heads = 0;
    for (const UnitRule* unit : rule_.units) {
      if (Contains(automaton.Expected(state), std::to_underlying(unit->kind))) heads |= unit->heads;
    }
    verdict = At(misplaced != nullptr ? IndexOf(misplaced->objects) : objects_.size());
    verdict.rule = rule_.form.tree.name;
    verdict.expected = ListClasses(heads, automaton.Accepts(state) ? "end of message" : "");
  }

  Unit Judge(const UnitRule& rule, std::span<const Object> objects) const {
    Unit unit{rule.kind, objects};
    const Progress published = rbnf::Run(rule.published.automaton, objects);
    if (!published.accepted) {
      const Progress draft = rbnf::Run(rule.draft.automaton, objects);
      if (!draft.accepted) {
        unit.verdict = draft.count > published.count
                           ? Departure(rule.draft.automaton, objects, draft)
                           : Departure(rule.published.automaton, objects, published);
        RefuseUnlessHarmless(rule.tolerant, unit);
      }
    }
    // In strict mode any departure refuses the unit, so the earliest is the one to name.
    if ((rule.kind == UnitKind::kRequest || rule.kind == UnitKind::kResponse) &&
        (unit.verdict.conforming() || mode_ == GrammarMode::kStrict)) {
      CheckProcessingFlags(rule, unit);
    }
    return unit;
  }

  void RefuseUnlessHarmless(const Form& form, Unit& unit) const {
    const Ranking ranking = Rank(form.tree, unit.objects);
    const SymbolSet skipped = HarmlessSymbols() | ~ranking.mentioned;
    const Progress progress = rbnf::Run(form.automaton, unit.objects, skipped);
    const Node* missing = FindMissing(form.tree, SymbolsIn(unit.objects));
    if (missing == nullptr &&
        (progress.accepted || AcceptsOnceSorted(form.automaton, unit.objects, ranking, skipped))) {
      return;
    }
    unit.verdict = Departure(form.automaton, unit.objects, progress);
    unit.verdict.conformance = Conformance::kRefused;
    if (missing != nullptr) {
      unit.verdict.code = CodeForMissing(missing->symbols);
    } else if (!form.automaton.Accepts(progress.state)) {
      unit.verdict.code = CodeForMissing(form.automaton.Expected(progress.state));
    }
  }

  // RFC 5440 sections 7.4.1 and 7.6.
  void CheckProcessingFlags(const UnitRule& rule, Unit& unit) const {
    for (size_t i = 0; i < unit.objects.size(); ++i) {
      if (!unit.verdict.conforming() && unit.verdict.object_index <= IndexOf(unit.objects) + i)
        return;
      const Object& object = unit.objects[i];
      if (object.processing || object.As<UnknownObject>() != nullptr) continue;
      const ObjectClass object_class = object.object_class();
      if (object_class == ObjectClass::kRp ||
          (object_class == ObjectClass::kEndPoints && rule.kind == UnitKind::kRequest)) {
        unit.verdict = At(IndexOf(unit.objects) + i);
        unit.verdict.code = errors::kProcessingFlagClear;
        unit.verdict.rule = rule.published.tree.name;
        unit.verdict.expected = unit.verdict.found + " with the P flag set";
        unit.verdict.found += " with the P flag clear";
        return;
      }
    }
  }

  Verdict Departure(const Automaton& automaton, std::span<const Object> objects,
                    const Progress& progress) const {
    Verdict verdict = At(IndexOf(objects) + progress.count);
    verdict.rule = automaton.Rule(progress.state);
    const bool may_end = automaton.Accepts(progress.state);
    verdict.expected = ListClasses(automaton.Expected(progress.state),
                                   may_end ? fmt::format("the end of <{}>", verdict.rule) : "");
    return verdict;
  }

  size_t IndexOf(std::span<const Object> objects) const { return objects.data() - objects_.data(); }

  // A tolerated departure at the object with this index in the message.
  Verdict At(size_t index) const {
    Verdict verdict{.conformance = Conformance::kTolerated,
                    .code = errors::kMalformedObject,
                    .object_index = index};
    if (index == objects_.size()) {
      verdict.offset = index == 0 ? kHeaderSize : objects_.back().offset + objects_.back().length;
      verdict.found = "end of message";
      return verdict;
    }
    const Object& object = objects_[index];
    verdict.offset = object.offset;
    verdict.found = Name(object.object_class());
    if (SymbolOf(object) == kUnknownClass) {
      verdict.found =
          fmt::format("an object of class {}", std::to_underlying(object.object_class()));
      verdict.code = errors::kUnknownObjectClass;
    }
    return verdict;
  }

  std::span<const Object> objects_;
  const MessageRule& rule_;
  GrammarMode mode_;
  std::vector<Unit>& units_;
};

}  // namespace
}  // namespace rbnf

std::string Verdict::ToString() const {
  if (conforming()) return "conforming";
  const std::string place = offset == 0
                                ? fmt::format("object {}", object_index + 1)  // Not decoded.
                                : fmt::format("byte {}", offset);
  return fmt::format("<{}>: found {} at {}, expected {}", rule, found, place, expected);
}

Error Verdict::ToError() const {
  return {code, code == errors::kInvalidOpen ? Reach::kCloseSession : Reach::kRefuseRequest, offset,
          fmt::format("<{}>: found {}, expected {}", rule, found, expected)};
}

Splitting::Splitting(const Message& message, GrammarMode mode, std::vector<Unit>& units)
    : message_(&message), mode_(mode), units_(&units) {
  units.clear();
  if (!IsKnown(message.type)) {  // RFC 5440 section 6.9
    units.push_back(
        {.objects = message.objects,
         .verdict = {.conformance = Conformance::kRefused,
                     .code = errors::kCapabilityNotSupported,
                     .rule = "Common Header",
                     .offset = 1,
                     .found = fmt::format("message type {}", std::to_underlying(message.type)),
                     .expected = "a type from 1 to 13"}});
    return;
  }
  rbnf::Splitter(message, mode, units).Begin();
}

bool Splitting::Continue(size_t& allowance) {
  if (!IsKnown(message_->type)) return true;
  rbnf::Splitter splitter(*message_, mode_, *units_);
  for (; judged_ < units_->size(); ++judged_) {
    if (allowance == 0) return false;
    Unit& unit = (*units_)[judged_];
    splitter.JudgeUnit(unit);
    if (!unit.verdict.conforming()) --allowance;
  }
  splitter.Finish();
  for (Unit& unit : *units_) {
    if (unit.verdict.conforming()) continue;
    if (mode_ == GrammarMode::kStrict) unit.verdict.conformance = Conformance::kRefused;
    if (message_->type == MessageType::kOpen)
      unit.verdict.code = errors::kInvalidOpen;  // Section 6.2
  }
  return true;
}

void Split(const Message& message, GrammarMode mode, std::vector<Unit>& units) {
  size_t unlimited = SIZE_MAX;
  Splitting(message, mode, units).Continue(unlimited);
}

std::vector<Unit> Split(const Message& message, GrammarMode mode) {
  std::vector<Unit> units;
  Split(message, mode, units);
  return units;
}

Verdict Check(const Message& message, GrammarMode mode) {
  std::vector<Unit> units = Split(message, mode);
  const auto conformance = [](const Unit& unit) { return unit.verdict.conformance; };
  return std::move(std::ranges::max_element(units, {}, conformance)->verdict);
}

}  // namespace pcep
