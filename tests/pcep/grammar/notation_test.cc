#include <gtest/gtest.h>

#include "pcep/grammar/automaton.h"
#include "pcep/grammar/rbnf.h"

namespace pcep::rbnf {
namespace {

// The words of up to three letters from <a>, <b> and <c> that <s> accepts, or the error.
std::string Language(std::string_view text, std::string_view variant = "") {
  const auto definitions = Parse(text);
  if (!definitions) return definitions.error();
  const auto tree = Expand(*definitions, "s", variant, [](std::string_view name) {
    return name.size() == 1 && name[0] <= 'c' ? std::optional(SetOf(name[0] - 'a')) : std::nullopt;
  });
  if (!tree) return tree.error();
  const Automaton automaton(*tree);
  std::vector<std::pair<std::string, Automaton::State>> words = {{"", Automaton::kStart}};
  std::string accepted;
  for (size_t i = 0; i < words.size(); ++i) {
    const auto [word, state] = words[i];
    if (automaton.Accepts(state)) accepted += (word.empty() ? "-" : word) + " ";
    for (Symbol letter = 0; letter < 3 && word.size() < 3; ++letter) {
      words.emplace_back(word + static_cast<char>('a' + letter), automaton.Next(state, letter));
    }
  }
  return accepted;
}

TEST(Notation, OfRfc5511) {
  EXPECT_EQ(Language("<s> ::= <a> <b> | <c>"), "c ab ");
  EXPECT_EQ(Language("<s> ::= <a> (<b> | <c>)"), "ab ac ");
  EXPECT_EQ(Language("<s> ::= [<a> [<b>]] -- comment\n [<c>]"), "- a c ab ac abc ");
  EXPECT_EQ(Language("<s> ::= <t>... <c>\n<t> ::= <a> | <b>"), "ac bc aac abc bac bbc ");
}

TEST(Notation, OfTheDraft) {
  EXPECT_EQ(Language("<s> ::= <a> || <b> || <c>"), "a b c ab ac bc abc ");
  EXPECT_EQ(Language("<s> ::= { <a> | <b> | <c> }"), "a b c ab ac bc abc ");
  EXPECT_EQ(Language("<s> ::= { <a> <b> }"), "a b aa ab bb aaa aab abb bbb ");
}

TEST(Notation, VariantsReplaceARule) {
  const char* text = "<s> ::= <t> <c>\n<t> ::= <a>\n<t in draft> ::= <b>";
  EXPECT_EQ(Language(text), "ac ");
  EXPECT_EQ(Language(text, "draft"), "bc ");
}

TEST(Notation, MistakesAreNamed) {
  EXPECT_EQ(Language("<s> ::= <a>\n<t> ::= [<a>"), "line 2: expected ']'");
  EXPECT_EQ(Language("<s> ::= <a>\n<s> ::= <b>"), "line 2: <s> is defined twice");
  EXPECT_EQ(Language("<s> ::= <a> |"), "line 1: expected a name or an opening bracket");
  EXPECT_EQ(Language("<s> ::= <t>"), "<t> is not defined");
  EXPECT_EQ(Language("<s> ::= <a> [<s>]"), "<s> refers to itself");
  EXPECT_FALSE(ParseTerminal("RP with Q=1"));
}

}  // namespace
}  // namespace pcep::rbnf
