// The vocabulary in which wire formats are described.
//
// Each object, TLV and subobject has one Layout(io, value) function that lists its fields in wire
// order. What happens then depends on `io`: Decoder fills the value from bytes, Encoder writes it,
// and pcep/inspect names it. So the three cannot disagree, and a new TLV is one row. An `io` has:
//
//   Field(name, number)        an unsigned integer, enumeration or float of its natural width
//   Packed<Word>(Bits...)      several fields in one word
//   Label24(name, label)       an MPLS label in the top 20 of 24 bits
//   Reserved(bytes)
//   Ip(name, address, family)
//   Tail(name, bytes or text)  the rest of the input
//   List(name, vector, layout) elements until the input ends
//   Count<Word>(vector), then Items(name, vector): a list whose length is a field
//   Route(subobjects, kind)
//   Tlvs(unknown, Tlv...)
//   Require(condition, reason)
//
// An empty name stands for the value of the enclosing TLV or list element. Only an `io` whose
// kFills is true may change the value; it also has remaining() and CheckStructure().
#pragma once

#include <bit>
#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "pcep/wire/address.h"
#include "pcep/wire/bytes.h"
#include "pcep/wire/errors.h"

namespace pcep::layout {

using Family = Address::Family;

template <typename T>
concept Number = std::is_arithmetic_v<T> || std::is_enum_v<T>;

// The unsigned integer that a number travels as.
template <Number T>
using WordOf =
    std::conditional_t<sizeof(T) == 1, uint8_t,
                       std::conditional_t<sizeof(T) == 2, uint16_t,
                                          std::conditional_t<sizeof(T) == 4, uint32_t, uint64_t>>>;

template <typename T>
struct BitField {
  const char* name;
  T& value;
  uint32_t mask;
  int shift;
};

template <typename T>
constexpr BitField<T> Bits(const char* name, T& value, uint32_t mask) {
  return {name, value, mask, std::countr_zero(mask)};
}

// Flags without a member of their own, kept in place.
constexpr BitField<uint32_t> OtherFlags(uint32_t& value, uint32_t mask) {
  return {"other_flags", value, mask, 0};
}

// Lays a value out in the way that its type implies.
struct Natural {
  template <typename Io, typename T>
  void operator()(Io& io, T& value) const {
    if constexpr (Number<T>) {
      io.Field("", value);
    } else if constexpr (std::same_as<T, Bytes> || std::same_as<T, std::string>) {
      io.Tail("", value);
    } else if constexpr (requires { typename T::value_type; }) {
      io.List("", value, Natural{});
    } else {
      Layout(io, value);  // Found through the namespace of Io.
    }
  }
};

// What a TLV whose value cannot be decoded leads to.
enum class IfBad : uint8_t {
  kMalformed,       // The message fails to decode.
  kTreatAsUnknown,  // For numbers that others may use for something else.
  kRefuseRequest,   // 10/11
  kCloseSession,    // 10/11, then close
  kInvalidOpen,     // 1/1, then close; a repeat has the same effect
};

struct TlvRules {
  IfBad if_bad = IfBad::kMalformed;
  bool receive = true;
  bool send = true;
};

// A row of a TLV table. `member` is a std::optional, or a std::vector if the TLV may repeat.
template <typename Member, typename Format = Natural>
struct Tlv {
  uint16_t type;
  const char* name;
  Member& member;
  Format format = {};
  TlvRules rules = {};

  static constexpr bool kRepeats = requires(Member m) { m.size(); };
};
template <typename Member>
Tlv(int, const char*, Member&) -> Tlv<Member>;
template <typename Member, typename Format>
Tlv(int, const char*, Member&, Format, TlvRules = {}) -> Tlv<Member, Format>;

constexpr Family FamilyOf(bool ipv6) { return ipv6 ? Family::kIpv6 : Family::kIpv4; }

// Layouts take mutable references so that one function serves both directions.
template <typename T>
T& ForReading(const T& value) {
  return const_cast<T&>(value);
}

}  // namespace pcep::layout
