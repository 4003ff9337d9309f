// The grammar's alphabet. A symbol is an object class, split further where a flag steers the parse.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "pcep/wire/message.h"

namespace pcep::rbnf {

using Symbol = uint8_t;
using SymbolSet = uint64_t;

inline constexpr size_t kSymbolCount = 64;
inline constexpr Symbol kUnknownClass = 0;
// An unknown type of a known class. The grammar passes over it: it neither stands for a mandatory
// object nor is out of place.
inline constexpr Symbol kUnknownType = kSymbolCount - 1;

constexpr SymbolSet SetOf(Symbol symbol) { return SymbolSet{1} << symbol; }
constexpr bool Contains(SymbolSet set, Symbol symbol) { return (set & SetOf(symbol)) != 0; }

Symbol SymbolOf(const Object& object);
ObjectClass ClassOf(Symbol symbol);
SymbolSet SymbolsOf(ObjectClass object_class);

// What a terminal such as "ERO" or "RP with P=0 N=1" matches, if it is one.
std::optional<SymbolSet> ParseTerminal(std::string_view text);

// "ERO, LSPA or METRIC". `last` is added at the end unless it is empty.
std::string ListClasses(SymbolSet set, std::string_view last);

}  // namespace pcep::rbnf
