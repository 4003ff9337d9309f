#include "pcep/grammar/symbols.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

namespace pcep::rbnf {
namespace {

// Below these, a symbol is the number of a class, and stands for it with the flags clear.
enum FlaggedSymbol : Symbol {
  kExpansionRp = 49,
  kP2mpRp,
  kRemovingSrp,
  kP2mpLsp,
  kIdentifiedLsp,  // Point to point, with a PLSP-ID other than 0.
  kExistingBandwidth,
  kGeneralizedBandwidth,
  kExistingGeneralizedBandwidth,
  kMonitoringForMetrics,
};
constexpr Symbol kClassCount = kExpansionRp;

struct Flag {
  ObjectClass object_class;
  std::string_view name;
  SymbolSet when_set;
};

constexpr Flag kFlags[] = {
    {ObjectClass::kRp, "P", SetOf(kExpansionRp)},
    {ObjectClass::kRp, "N", SetOf(kP2mpRp)},
    {ObjectClass::kSrp, "R", SetOf(kRemovingSrp)},
    {ObjectClass::kLsp, "N", SetOf(kP2mpLsp)},
    {ObjectClass::kLsp, "identified", SetOf(kIdentifiedLsp)},
    {ObjectClass::kBandwidth, "existing",
     SetOf(kExistingBandwidth) | SetOf(kExistingGeneralizedBandwidth)},
    {ObjectClass::kBandwidth, "generalized",
     SetOf(kGeneralizedBandwidth) | SetOf(kExistingGeneralizedBandwidth)},
    {ObjectClass::kMonitoring, "metrics", SetOf(kMonitoringForMetrics)},
};

template <typename T>
constexpr Symbol kPlain = std::to_underlying(T::kClass);

template <typename T>
Symbol Classify(const T& /*body*/) {
  return kPlain<T>;
}
Symbol Classify(const Rp& rp) {
  if (rp.path_key) return kExpansionRp;
  return rp.p2mp ? Symbol{kP2mpRp} : kPlain<Rp>;
}
Symbol Classify(const Srp& srp) { return srp.remove ? Symbol{kRemovingSrp} : kPlain<Srp>; }
Symbol Classify(const Lsp& lsp) {
  if (lsp.p2mp) return kP2mpLsp;
  return lsp.plsp_id != 0 ? Symbol{kIdentifiedLsp} : kPlain<Lsp>;
}
Symbol Classify(const Bandwidth& bandwidth) {
  return bandwidth.existing ? Symbol{kExistingBandwidth} : kPlain<Bandwidth>;
}
Symbol Classify(const GeneralizedBandwidth& bandwidth) {
  return bandwidth.existing ? kExistingGeneralizedBandwidth : kGeneralizedBandwidth;
}
Symbol Classify(const Monitoring& monitoring) {
  const bool metrics = monitoring.processing_time || monitoring.overload;
  return metrics ? Symbol{kMonitoringForMetrics} : kPlain<Monitoring>;
}

template <typename... T>
constexpr SymbolSet DecodedClasses(std::type_identity<std::variant<UnknownObject, T...>>) {
  return (SetOf(kPlain<T>) | ...);
}

Symbol Classify(const UnknownObject& object) {
  const Symbol number = std::to_underlying(object.object_class);
  const bool decoded =
      number < kClassCount && Contains(DecodedClasses(std::type_identity<ObjectBody>()), number);
  return decoded ? kUnknownType : kUnknownClass;
}

// Takes the text up to the next space, and that space.
std::string_view TakeWord(std::string_view& text) {
  const std::string_view word = text.substr(0, text.find(' '));
  text.remove_prefix(std::min(text.size(), word.size() + 1));
  return word;
}

}  // namespace

Symbol SymbolOf(const Object& object) {
  return std::visit([](const auto& body) { return Classify(body); }, object.body);
}

ObjectClass ClassOf(Symbol symbol) {
  for (const Flag& flag : kFlags) {
    if (Contains(flag.when_set, symbol)) return flag.object_class;
  }
  return static_cast<ObjectClass>(symbol < kClassCount ? symbol : kUnknownClass);
}

SymbolSet SymbolsOf(ObjectClass object_class) {
  SymbolSet set = SetOf(std::to_underlying(object_class));
  for (const Flag& flag : kFlags) {
    if (flag.object_class == object_class) set |= flag.when_set;
  }
  return set;
}

std::optional<SymbolSet> ParseTerminal(std::string_view text) {
  const std::string_view name = TakeWord(text);
  Symbol number = 0;
  while (number < kClassCount && Name(ObjectClass{number}) != name) ++number;
  if (number == kUnknownClass || number == kClassCount) return std::nullopt;
  SymbolSet set = SymbolsOf(ObjectClass{number});
  if (!text.empty() && TakeWord(text) != "with") return std::nullopt;
  while (!text.empty()) {
    const std::string_view test = TakeWord(text);
    if (!test.ends_with("=0") && !test.ends_with("=1")) return std::nullopt;
    const auto* flag = std::ranges::find_if(kFlags, [&](const Flag& candidate) {
      return candidate.object_class == ObjectClass{number} &&
             candidate.name == test.substr(0, test.size() - 2);
    });
    if (flag == std::end(kFlags)) return std::nullopt;
    set &= test.ends_with('1') ? flag->when_set : ~flag->when_set;
  }
  return set;
}

std::string ListClasses(SymbolSet set, std::string_view last) {
  std::vector<std::string_view> names;
  for (Symbol symbol = 0; symbol < kSymbolCount; ++symbol) {
    if (!Contains(set, symbol)) continue;
    names.push_back(Name(ClassOf(symbol)));
    set &= ~SymbolsOf(ClassOf(symbol));
  }
  std::ranges::sort(names);
  if (!last.empty()) names.push_back(last);
  std::string text;
  for (size_t i = 0; i < names.size(); ++i) {
    if (i > 0) text += i + 1 < names.size() ? ", " : " or ";
    text += names[i];
  }
  return text;
}

}  // namespace pcep::rbnf
