// Properties of the codec and grammar over generated messages.
#include <gtest/gtest.h>

#include <set>

#include "pcep/grammar/grammar.h"
#include "pcep/wire/codec.h"
#include "pcep/wire/text.h"
#include "tests/pcep/generator/generator.h"

namespace pcep::testing {
namespace {

constexpr int kRounds = 2000;

// A matcher that shares no code with the automata: where can `node` end, given where it can start?
std::set<size_t> Ends(const rbnf::Node& node, const Message& message, std::set<size_t> starts) {
  using enum rbnf::Node::Kind;
  std::set<size_t> ends;
  if (starts.empty()) return ends;
  if (node.kind == kTerminal) {
    for (const size_t i : starts) {
      if (i < message.objects.size() &&
          rbnf::Contains(node.symbols, rbnf::SymbolOf(message.objects[i]))) {
        ends.insert(i + 1);
      }
    }
    return ends;
  }
  if (node.kind == kSequence || node.kind == kRule) {
    for (const rbnf::Node& child : node.children) starts = Ends(child, message, starts);
    return starts;
  }
  if (node.kind == kOptional) ends = starts;
  for (const rbnf::Node& child : node.children) {
    ends.merge(Ends(child, message, starts));
    if (node.kind == kSomeOf) starts.insert(ends.begin(), ends.end());
  }
  if (node.kind == kRepeat) ends.merge(Ends(node, message, ends));
  return ends;
}

bool Matches(const Message& message, Order order) {
  return Ends(MessageTree(message.type, order), message, {0}).contains(message.objects.size());
}

std::string Classes(const Message& message) {
  std::string text(Name(message.type));
  for (const Object& object : message.objects) (text += ' ') += Name(object.object_class());
  return text;
}

TEST(Properties, ValidMessagesSurviveTheWireAndConform) {
  Generator generator(1);
  Message decoded;
  std::set<size_t> structs;
  for (int round = 0; round < kRounds; ++round) {
    const Message message = generator.Valid();
    const Bytes bytes = Encode(message).value();
    ASSERT_TRUE(Decode(bytes, decoded)) << ToHex(bytes);
    ASSERT_TRUE(decoded == message) << ToHex(bytes);
    ASSERT_EQ(FirstFault(decoded.objects), nullptr) << ToHex(bytes);
    ASSERT_TRUE(Check(decoded).conforming()) << Classes(message) << Check(decoded).ToString();
    for (const Object& object : message.objects) structs.insert(object.body.index());
  }
  EXPECT_EQ(structs.size(), std::variant_size_v<ObjectBody> - 1);  // All but UnknownObject.
}

TEST(Properties, NearMissesGetTheVerdictOfAnIndependentMatcher) {
  Generator generator(2);
  int departures = 0;
  for (int round = 0; round < kRounds; ++round) {
    const Message message = generator.NearMiss();
    const bool matches = Matches(message, Order::kPublished) || Matches(message, Order::kDraft);
    const bool conforms = Check(message).conforming();
    ASSERT_EQ(Check(message, GrammarMode::kStrict).refused(), !conforms) << Classes(message);
    // Each unit may be in either order, which the matcher of whole messages does not allow for.
    if (Split(message).size() == 1 || (matches && message.type != MessageType::kPcErr)) {
      ASSERT_EQ(conforms, matches) << Classes(message);
    }
    departures += conforms ? 0 : 1;
  }
  EXPECT_GT(departures, kRounds / 3);
}

TEST(Properties, UnitsCoverTheMessageAndAcceptedOnesAreComplete) {
  Generator generator(3);
  for (int round = 0; round < kRounds; ++round) {
    const Message message = generator.NearMiss();
    SCOPED_TRACE(Classes(message));
    const Object* next = message.objects.data();
    for (const Unit& unit : Split(message)) {
      ASSERT_EQ(unit.objects.data(), next);
      next += unit.objects.size();
      if (unit.verdict.refused()) continue;
      const bool from_pce = unit.kind == UnitKind::kUpdate || unit.kind == UnitKind::kInitiate;
      ASSERT_TRUE(!from_pce || (unit.First<Srp>() && unit.First<Lsp>()));
      ASSERT_TRUE(unit.kind != UnitKind::kUpdate || unit.First<Ero>() || unit.First<Lsp>()->p2mp);
      ASSERT_TRUE(unit.kind != UnitKind::kResponse || unit.First<Rp>());
      ASSERT_TRUE(unit.kind != UnitKind::kError || unit.First<PcepError>());
    }
    ASSERT_EQ(next, message.objects.data() + message.objects.size());
  }
}

TEST(Properties, ArrangeRestoresAShuffledRequest) {
  Generator generator(4);
  for (int round = 0; round < kRounds / 4; ++round) {
    Message message = generator.Valid(MessageType::kPcReq, Order::kPublished);
    // Position gives these their meaning, so no order can be recovered from a shuffle.
    std::erase_if(message.objects, [](const Object& object) {
      return object.As<PathAttrib>() || object.As<Rro>() || object.As<Srro>() ||
             object.As<GeneralizedBandwidth>() || object.As<VendorInformation>() ||
             (object.As<Bandwidth>() && object.As<Bandwidth>()->existing);
    });
    auto first = message.objects.begin();
    for (const Unit& unit : Split(message)) {
      const auto last = first + std::ssize(unit.objects);
      std::shuffle(first + 1, last, generator.random());
      first = last;
    }
    for (const Order order : {Order::kPublished, Order::kDraft}) {
      Message arranged = message;
      Arrange(arranged, order);
      ASSERT_TRUE(Matches(arranged, order)) << Classes(message) << "\n" << Classes(arranged);
    }
  }
}

TEST(Properties, DamagedBytesFailOrEncodeAgain) {
  Generator generator(5);
  int failures = 0;
  for (int round = 0; round < kRounds; ++round) {
    const Bytes bytes = generator.Damaged();
    const auto message = Decode(bytes);
    if (!message) {
      ++failures;
      ASSERT_LE(message.error().offset, bytes.size());
    } else if (FirstFault(message->objects) == nullptr) {
      const Bytes again = Encode(*message).value();
      ASSERT_EQ(Encode(Decode(again).value()).value(), again) << ToHex(bytes);
    }
  }
  EXPECT_GT(failures, kRounds / 10);
}

}  // namespace
}  // namespace pcep::testing
