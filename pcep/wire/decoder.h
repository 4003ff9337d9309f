#pragma once

#include <algorithm>
#include <bit>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "pcep/wire/layout.h"
#include "pcep/wire/subobjects.h"
#include "pcep/wire/tlvs.h"

namespace pcep::layout {

// Fills a value from the bytes of one object's body. See layout.h.
class Decoder {
 public:
  static constexpr bool kFills = true;

  explicit Decoder(Reader reader) : reader_(reader) {}

  size_t remaining() const { return reader_.remaining(); }
  bool too_short() const { return !reader_.ok(); }
  // The first error that makes the message malformed, and the gravest one that does not.
  std::optional<Error>& malformed() { return malformed_; }
  std::optional<Error>& fault() { return fault_; }

  template <Number T>
  void Field(const char* /*name*/, T& value) {
    value = std::bit_cast<T>(reader_.Read<WordOf<T>>());
  }
  template <typename Word, typename... T>
  void Packed(BitField<T>... fields) {
    const uint32_t word = reader_.Read<Word>();
    ((fields.value = static_cast<T>((word & fields.mask) >> fields.shift)), ...);
  }
  void Label24(const char* /*name*/, uint32_t& label) {
    label = uint32_t{reader_.Read<uint16_t>()} << 4;
    label |= reader_.Read<uint8_t>() >> 4;
  }
  void Reserved(size_t count) { reader_.Take(count); }
  void Ip(const char* /*name*/, Address& address, Family family) {
    address = Address::FromBytes(reader_.Take(family == Family::kIpv6 ? 16 : 4));
  }
  template <typename T>
  void Tail(const char* /*name*/, T& value) {
    const ByteView bytes = reader_.TakeRest();
    value.assign(bytes.begin(), bytes.end());
  }
  template <typename T>
  void List(const char* /*name*/, std::vector<T>& list, const auto& format) {
    while (!reader_.empty()) format(*this, list.emplace_back());
  }
  template <typename Word, typename T>
  void Count(std::vector<T>& list) {
    // One more than can fit is enough to make Items() fail.
    const size_t count = reader_.Read<Word>();
    list.resize(std::min(count, remaining() + 1));
  }
  template <typename T>
  void Items(const char* name, std::vector<T>& list) {
    for (T& item : list) Field(name, item);
  }
  void Require(bool condition, const char* reason) {
    if (!condition && reader_.ok()) unmet_ = reason;
  }
  void CheckStructure(const SidStructure& structure);
  void Route(std::vector<Subobject>& subobjects, RouteKind kind);

  void Tlvs(UnknownTlvs& unknown, const auto&... rows) {
    while (const std::optional<RawTlv> tlv = NextTlv()) {
      // Only the first instance counts (RFC 8408 section 3, and likewise elsewhere).
      if ((IsRepeat(*tlv, rows) || ...) || !(Accept(*tlv, rows) || ...)) {
        unknown.push_back({tlv->type, Bytes(tlv->value.begin(), tlv->value.end())});
      }
    }
  }

 private:
  struct RawTlv {
    uint16_t type;
    ByteView value;
    size_t offset;  // Of its header.
  };

  std::optional<RawTlv> NextTlv();
  void OnBadTlv(const RawTlv& tlv, const char* name, IfBad if_bad, const Decoder& value);
  void OnRepeatedTlv(const RawTlv& tlv, const char* name);
  void SetMalformed(size_t offset, std::string reason);
  void SetFault(Error error);

  template <typename Row>
  bool IsRepeat(const RawTlv& tlv, const Row& row) {
    if constexpr (!Row::kRepeats) {
      if (row.type == tlv.type && row.member) {
        if (row.rules.if_bad == IfBad::kInvalidOpen) OnRepeatedTlv(tlv, row.name);
        return true;
      }
    }
    return false;
  }

  template <typename Row>
  bool Accept(const RawTlv& tlv, const Row& row) {
    if (row.type != tlv.type || !row.rules.receive) return false;
    Decoder inner(Reader(tlv.value, tlv.offset + kHeaderSize));
    typename std::remove_reference_t<decltype(row.member)>::value_type value{};
    row.format(inner, value);
    if (inner.too_short() || inner.unmet_ != nullptr || inner.malformed_) {
      OnBadTlv(tlv, row.name, row.rules.if_bad, inner);
      return false;
    }
    if (inner.fault_) SetFault(*std::move(inner.fault_));
    if constexpr (Row::kRepeats) {
      row.member.push_back(std::move(value));
    } else {
      row.member = std::move(value);
    }
    return true;
  }

  // In route_codec.cc.
  Subobject ReadSubobject(uint8_t first_byte, Reader body, RouteKind kind);

  Reader reader_;
  const char* unmet_ = nullptr;
  std::optional<Error> malformed_;
  std::optional<Error> fault_;
};

}  // namespace pcep::layout
