#pragma once

#include <bit>
#include <limits>
#include <span>
#include <vector>

#include "pcep/wire/layout.h"
#include "pcep/wire/subobjects.h"
#include "pcep/wire/tlvs.h"

namespace pcep::layout {

// Writes a value as the body of one object. See layout.h.
class Encoder {
 public:
  static constexpr bool kFills = false;

  explicit Encoder(Writer& writer) : writer_(writer), start_(writer.size()) {}

  template <Number T>
  void Field(const char* /*name*/, T value) {
    writer_.Put(std::bit_cast<WordOf<T>>(value));
  }
  template <typename Word, typename... T>
  void Packed(BitField<T>... fields) {
    if (((Shifted(fields) & ~uint64_t{fields.mask}) | ...)) writer_.Fail();
    writer_.Put(static_cast<Word>((Shifted(fields) | ...)));
  }
  void Label24(const char* /*name*/, uint32_t label) {
    if (label > kMaxLabel) writer_.Fail();
    writer_.Put<uint16_t>(label >> 4);
    writer_.Put<uint8_t>(label << 4);
  }
  void Reserved(size_t count) { writer_.PutBytes(ByteView(kZeros).first(count)); }
  void Ip(const char* /*name*/, const Address& address, Family family) {
    if (address.family() == family) return writer_.PutBytes(address.bytes());
    if (address.is_set()) writer_.Fail();
    Reserved(family == Family::kIpv6 ? 16 : 4);
  }
  void Tail(const char* /*name*/, const auto& value) {
    writer_.PutBytes({reinterpret_cast<const uint8_t*>(value.data()), value.size()});
  }
  template <typename T>
  void List(const char* /*name*/, std::vector<T>& list, const auto& format) {
    for (T& item : list) format(*this, item);
  }
  template <typename Word, typename T>
  void Count(const std::vector<T>& list) {
    if (list.size() > std::numeric_limits<Word>::max()) writer_.Fail();
    writer_.Put(static_cast<Word>(list.size()));
  }
  template <typename T>
  void Items(const char* name, const std::vector<T>& list) {
    for (const T& item : list) Field(name, item);
  }
  // What a receiver must refuse can still be sent, which is how receivers are tested.
  void Require(bool /*condition*/, const char* /*reason*/) {}
  // In route_codec.cc.
  void Route(std::span<const Subobject> subobjects, RouteKind kind);

  void Tlvs(UnknownTlvs& unknown, const auto&... rows) {
    (PutRow(rows), ...);
    for (UnknownTlv& tlv : unknown) PutTlv(tlv.type, tlv.value, Natural{});
  }

 private:
  static constexpr uint8_t kZeros[16] = {};

  template <typename T>
  static uint64_t Shifted(const BitField<T>& field) {
    return static_cast<uint64_t>(field.value) << field.shift;
  }

  template <typename Row>
  void PutRow(const Row& row) {
    if constexpr (Row::kRepeats) {
      for (auto& value : row.member) PutTlv(row.type, value, row.format);
    } else if (row.member && row.rules.send) {
      PutTlv(row.type, *row.member, row.format);
    }
  }

  // Pads before a TLV rather than after it, so that the length of a TLV leaves out the padding of
  // its last sub-TLV (RFC 8408 section 3). The end of the object is padded by its writer.
  void PutTlv(uint16_t type, auto& value, const auto& format) {
    writer_.PadFrom(start_);
    const size_t header = writer_.size();
    writer_.Put(uint32_t{type} << 16);
    format(*this, value);
    writer_.Patch<uint16_t>(header + 2, writer_.size() - header - kHeaderSize);
  }

  Writer& writer_;
  size_t start_;
};

}  // namespace pcep::layout
