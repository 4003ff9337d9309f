// Object order and presence, from the rules in pcep.rbnf. Time is linear in the number of objects.
// Every function is thread-safe.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pcep/grammar/unit_kind.h"
#include "pcep/wire/errors.h"
#include "pcep/wire/message.h"

namespace pcep {

enum class GrammarMode : uint8_t {
  kTolerant,  // Accepts a harmless departure.
  kStrict,    // Refuses every departure.
};

// Both orders conform on receipt.
enum class Order : uint8_t {
  kPublished,  // The RFCs'.
  kDraft,      // That of draft-cmfg-pce-pcep-grammar.
};

enum class Conformance : uint8_t {
  kConforming,
  // Misordered or extra objects, or a clear P flag on an RP or END-POINTS object that needs it.
  kTolerated,
  // A mandatory object is missing or a combination is forbidden; in strict mode, any departure.
  kRefused,
};

struct Verdict {
  Conformance conformance = Conformance::kConforming;

  // The rest is set unless the message conforms.
  ErrorCode code;           // The PCErr owed on refusal: 10/11 if there is no more specific one.
  std::string_view rule;    // As in pcep.rbnf, such as "update-request". Never dangles.
  size_t object_index = 0;  // In the message; the number of objects if it ended too soon.
  size_t offset = 0;        // In bytes, if the message came from Decode().
  std::string found;        // "RRO", "end of message"
  std::string expected;     // "ASSOCIATION, ERO or PATH-ATTRIB"

  bool conforming() const { return conformance == Conformance::kConforming; }
  bool tolerated() const { return conformance == Conformance::kTolerated; }
  bool refused() const { return conformance == Conformance::kRefused; }
  // "<update-request>: found ERO at byte 16, expected LSP".
  std::string ToString() const;
  Error ToError() const;
};

// A part of a message that is accepted or refused by itself. If it is not refused, it holds every
// object that its rule makes mandatory; if it is only tolerated, they may be in any order.
struct Unit {
  UnitKind kind = UnitKind::kWholeMessage;
  std::span<const Object> objects;  // Points into the message.
  Verdict verdict;                  // Takes no account of Object::fault: see fault().

  template <ObjectStruct T>
  const T* First() const {
    return pcep::First<T>(objects);
  }
  const Error* fault() const { return FirstFault(objects); }
};

// Replaces the contents of `units`. They cover all objects, in order, and there is at least one:
// a PCUpd with no objects gives one empty, refused unit. A message of unknown type is refused, 2/0.
void Split(const Message& message, GrammarMode mode, std::vector<Unit>& units);
std::vector<Unit> Split(const Message& message, GrammarMode mode = GrammarMode::kTolerant);

// Split() in slices, since a message can hold thousands of departures and each is slow to explain.
// The message and `units` must stay where they are until Continue() has returned true.
class Splitting {
 public:
  Splitting(const Message& message, GrammarMode mode, std::vector<Unit>& units);

  // Judges units until `allowance` of them have not conformed, and lowers it by as many. Returns
  // whether `units` is complete, after which it is not to be called again.
  bool Continue(size_t& allowance);

 private:
  const Message* message_;
  GrammarMode mode_;
  std::vector<Unit>* units_;
  size_t judged_ = 0;
};

// The first of the worst verdicts on the message's units.
Verdict Check(const Message& message, GrammarMode mode = GrammarMode::kTolerant);

// Puts the objects of one outgoing unit in the grammar's order.
// Objects of one class keep their relative order. Where a group repeats (END-POINTS with its RROs,
// an RRO with its `existing` BANDWIDTH, an ERO with its attributes), the groups move as one block.
void Arrange(UnitKind kind, std::span<Object> objects, Order order);
// The same for each unit of a message. Each must begin with its RP, SRP, SVEC or MONITORING.
void Arrange(Message& message, Order order);

}  // namespace pcep
