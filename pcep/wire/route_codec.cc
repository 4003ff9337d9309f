// Subobjects in both directions, and the rules for SR and SRv6 hops.
#include <fmt/format.h>

#include <array>

#include "pcep/wire/codec.h"
#include "pcep/wire/decoder.h"
#include "pcep/wire/encoder.h"
#include "pcep/wire/object_layouts.h"

namespace pcep {
namespace layout {
namespace {

constexpr size_t kSubobjectHeaderSize = 2;
constexpr uint8_t kLooseBit = 0x80;
constexpr uint8_t kSrType = 36;
constexpr uint8_t kSrv6Type = 40;
constexpr std::array<uint8_t, 7> kNaiSizes = {0, 4, 16, 8, 32, 16, 40};

// RFC 8664 section 4.3.1 and RFC 9933.
constexpr uint16_t kSrLabel = 0x1;
constexpr uint16_t kSrLabelFields = 0x2;
constexpr uint16_t kSrNoSid = 0x4;
constexpr uint16_t kSrNoNai = 0x8;
constexpr uint16_t kHasAlgorithm = 0x10;
constexpr uint16_t kUnassignedSrFlags = 0xFE0;
// RFC 9603 section 4.3.1.
constexpr uint16_t kSrv6NoSid = 0x1;
constexpr uint16_t kSrv6NoNai = 0x2;
constexpr uint16_t kSrv6Structure = 0x4;
constexpr uint16_t kSrv6Verify = 0x8;

std::unexpected<Error> BadHop(ErrorCode code, std::string reason) {
  return std::unexpected(Error{code, Reach::kRefuseRequest, 0, std::move(reason)});
}

std::unexpected<Error> BadHopLength(size_t found, size_t expected) {
  return BadHop(
      errors::kMalformedObject,
      fmt::format("its length is {}, but its NAI type and flags call for {}", found, expected));
}

// RFC 8664 section 5.2.1.
std::expected<SrSubobject, Error> ReadSr(Decoder& in, bool loose, RouteKind kind) {
  const size_t length = in.remaining() + kSubobjectHeaderSize;
  uint16_t flags = 0;
  in.Field("", flags);
  const size_t nai_type = flags >> 12;
  const bool has_sid = (flags & kSrNoSid) == 0;
  const bool has_nai = (flags & kSrNoNai) == 0;
  const bool has_algorithm = (flags & kHasAlgorithm) != 0;
  SrSubobject hop{.loose = loose,
                  .is_label = (flags & kSrLabel) != 0,
                  .has_label_fields = (flags & kSrLabelFields) != 0,
                  .nai = {.type = static_cast<NaiType>(nai_type)}};
  if (!has_sid && !has_nai) {
    return BadHop(
        kind == RouteKind::kRro ? errors::kSrRroSidAndNaiAbsent : errors::kSrEroSidAndNaiAbsent,
        "it has neither SID nor NAI");
  }
  if (nai_type >= kNaiSizes.size()) {
    return BadHop(errors::kUnsupportedSrNaiType, fmt::format("NAI type {} is unknown", nai_type));
  }
  if (has_nai != (nai_type != 0)) {
    return BadHop(errors::kMalformedObject,
                  fmt::format("flag F contradicts NAI type {}", nai_type));
  }
  // Flags yet to be assigned may lengthen the extension block (RFC 9933).
  const size_t expected = 4 + (has_sid ? 4 : 0) + kNaiSizes[nai_type] + (has_algorithm ? 4 : 0);
  const bool may_be_longer = (flags & kUnassignedSrFlags) != 0 && length % 4 == 0;
  if (length < expected || (length > expected && !may_be_longer)) {
    return BadHopLength(length, expected);
  }
  if (!has_sid && hop.is_label)
    return BadHop(errors::kMalformedObject, "flag M is set with no SID");
  if (hop.has_label_fields && !hop.is_label) {
    return BadHop(errors::kMalformedObject, "flag C is set without flag M");
  }
  if (loose && has_sid && !hop.is_label && hop.nai.type >= NaiType::kIpv4Adjacency) {
    return BadHop(errors::kMalformedObject, "an adjacency SID index cannot be a loose hop");
  }
  if (has_sid) in.Field("", hop.sid.emplace());
  Layout(in, hop.nai);
  if (has_algorithm) kLastByteOfWord(in, hop.algorithm.emplace());
  return hop;
}

// RFC 9603 section 5.2.1.
std::expected<Srv6Subobject, Error> ReadSrv6(Decoder& in, bool loose, RouteKind kind) {
  const size_t length = in.remaining() + kSubobjectHeaderSize;
  uint16_t flags = 0;
  in.Field("", flags);
  const size_t nai_type = flags >> 12;
  const bool has_sid = (flags & kSrv6NoSid) == 0;
  const bool has_nai = (flags & kSrv6NoNai) == 0;
  const bool has_structure = (flags & kSrv6Structure) != 0;
  if (!has_sid && !has_nai) {
    return BadHop(
        kind == RouteKind::kRro ? errors::kSrv6RroSidAndNaiAbsent : errors::kSrv6EroSidAndNaiAbsent,
        "it has neither SID nor NAI");
  }
  if (nai_type >= kNaiSizes.size() || nai_type % 2 != 0) {
    return BadHop(errors::kUnsupportedSrv6NaiType,
                  fmt::format("NAI type {} is not one of SRv6's", nai_type));
  }
  if (has_nai != (nai_type != 0)) {
    return BadHop(errors::kMalformedObject,
                  fmt::format("flag F contradicts NAI type {}", nai_type));
  }
  if (has_structure && !has_sid) {
    return BadHop(errors::kMalformedObject, "flag T is set with no SID");
  }
  const size_t expected = 8 + (has_sid ? 16 : 0) + kNaiSizes[nai_type] + (has_structure ? 8 : 0);
  if (length != expected) return BadHopLength(length, expected);

  Srv6Subobject hop{.loose = loose,
                    .verify = (flags & kSrv6Verify) != 0,
                    .nai = {.type = static_cast<NaiType>(nai_type)}};
  uint8_t algorithm = 0;
  in.Reserved(1);
  in.Field("", algorithm);
  if ((flags & kHasAlgorithm) != 0) hop.algorithm = algorithm;
  in.Field("", hop.behavior);
  if (has_sid) in.Ip("", hop.sid, Family::kIpv6);
  Layout(in, hop.nai);
  if (has_structure) {
    Layout(in, hop.structure.emplace());
    in.CheckStructure(*hop.structure);
  }
  return hop;
}

constexpr uint16_t FlagIf(bool condition, uint16_t flag) { return condition ? flag : 0; }

void WriteHopBody(Encoder& out, SrSubobject& hop) {
  out.Field<uint16_t>("", std::to_underlying(hop.nai.type) << 12 | FlagIf(hop.is_label, kSrLabel) |
                              FlagIf(hop.has_label_fields, kSrLabelFields) |
                              FlagIf(!hop.sid, kSrNoSid) |
                              FlagIf(hop.nai.type == NaiType::kAbsent, kSrNoNai) |
                              FlagIf(hop.algorithm.has_value(), kHasAlgorithm));
  if (hop.sid) out.Field("", *hop.sid);
  Layout(out, hop.nai);
  if (hop.algorithm) kLastByteOfWord(out, *hop.algorithm);
}

void WriteHopBody(Encoder& out, Srv6Subobject& hop) {
  out.Field<uint16_t>(
      "", std::to_underlying(hop.nai.type) << 12 | FlagIf(!hop.sid.is_set(), kSrv6NoSid) |
              FlagIf(hop.nai.type == NaiType::kAbsent, kSrv6NoNai) |
              FlagIf(hop.structure.has_value(), kSrv6Structure) | FlagIf(hop.verify, kSrv6Verify) |
              FlagIf(hop.algorithm.has_value(), kHasAlgorithm));
  out.Field<uint16_t>("", hop.algorithm.value_or(0));
  out.Field("", hop.behavior);
  if (hop.sid.is_set()) out.Ip("", hop.sid, Family::kIpv6);
  Layout(out, hop.nai);
  if (hop.structure) {
    Layout(out, *hop.structure);
    out.Reserved(4);
  }
}

template <typename T>
void WriteHopBody(Encoder& out, T& hop) {
  LayoutAs(out, hop, TypeOf(hop));
}

}  // namespace

Subobject Decoder::ReadSubobject(uint8_t first_byte, Reader body, RouteKind kind) {
  const size_t offset = body.offset() - kSubobjectHeaderSize;
  const size_t length = body.remaining() + kSubobjectHeaderSize;
  const bool loose = (first_byte & kLooseBit) != 0;
  const uint8_t type = first_byte & ~kLooseBit;
  Decoder in(body);

  const auto unknown = [&]() -> Subobject {
    const ByteView bytes = body.TakeRest();
    return UnknownSubobject{loose, type, Bytes(bytes.begin(), bytes.end())};
  };
  const auto fixed = [&](auto hop) -> Subobject {
    hop.loose = loose;
    LayoutAs(in, hop, type);
    if (in.too_short() || in.remaining() != 0) {
      SetMalformed(offset,
                   fmt::format("a subobject of type {} cannot have length {}", type, length));
    }
    return hop;
  };
  const auto segment = [&](auto hop, const char* name) -> Subobject {
    if (in.fault_) SetFault(*std::move(in.fault_));
    if (hop) return *hop;
    SetFault({hop.error().code, Reach::kRefuseRequest, offset,
              fmt::format("bad {} subobject: {}", name, hop.error().reason)});
    return unknown();
  };

  // A recorded route has no L bit: its types use all eight (RFC 3209 section 4.4.1).
  if (loose && kind == RouteKind::kRro) return unknown();
  switch (type) {
    case 1:
    case 2:
      return fixed(PrefixSubobject{});
    case 3:
      return length == 8 && kind != RouteKind::kXro ? fixed(LabelSubobject{}) : unknown();
    case 4:
      return fixed(UnnumberedSubobject{});
    case 32:
      return kind != RouteKind::kRro ? fixed(AsNumberSubobject{}) : unknown();
    case 33:
      return kind == RouteKind::kIro || kind == RouteKind::kEro ? fixed(ExrsSubobject{})
                                                                : unknown();
    case 34:
      return kind == RouteKind::kXro ? fixed(SrlgSubobject{}) : unknown();
    case kSrType:
      return segment(ReadSr(in, loose, kind), "SR");
    case kSrv6Type:
      return segment(ReadSrv6(in, loose, kind), "SRv6");
    case 64:
    case 65:
      return fixed(PathKeySubobject{});
    default:
      return unknown();
  }
}

void Decoder::Route(std::vector<Subobject>& subobjects, RouteKind kind) {
  while (!reader_.empty() && !malformed_) {
    const size_t offset = reader_.offset();
    const size_t left = remaining();
    const auto first_byte = reader_.Read<uint8_t>();
    const auto length = reader_.Read<uint8_t>();
    if (length < 4 || length > left) {  // RFC 3209 section 4.3.3
      return SetMalformed(
          offset, fmt::format("a subobject has length {}, with {} bytes left", length, left));
    }
    subobjects.push_back(
        ReadSubobject(first_byte, reader_.Sub(length - kSubobjectHeaderSize), kind));
    if (length % 4 != 0) {
      // An SR hop has its own error for this. What follows cannot be framed either way.
      if (!fault_)
        SetMalformed(offset, fmt::format("subobject length {} is not a multiple of 4", length));
      reader_.TakeRest();
    }
  }
}

void Encoder::Route(std::span<const Subobject> subobjects, RouteKind /*kind*/) {
  for (const Subobject& subobject : subobjects) {
    const size_t start = writer_.size();
    std::visit(
        [this](const auto& hop) {
          writer_.Put<uint16_t>((TypeOf(hop) | FlagIf(hop.loose, kLooseBit)) << 8);
          WriteHopBody(*this, ForReading(hop));
        },
        subobject);
    const size_t length = writer_.size() - start;
    if (length > UINT8_MAX) writer_.Fail();
    writer_.Patch<uint8_t>(start + 1, length);
  }
}

}  // namespace layout

void WriteSubobjects(Writer& writer, std::span<const Subobject> subobjects) {
  layout::Encoder(writer).Route(subobjects, RouteKind::kEro);
}

Bytes EncodeSubobjects(std::span<const Subobject> subobjects) {
  // Callers keep the result, so it is copied out at its exact size.
  thread_local Bytes scratch;
  scratch.clear();
  Writer writer(scratch);
  WriteSubobjects(writer, subobjects);
  writer.Flush();
  return writer.ok() ? scratch : Bytes();
}

std::expected<std::vector<Subobject>, Error> DecodeSubobjects(ByteView bytes, RouteKind kind) {
  std::vector<Subobject> subobjects;
  layout::Decoder decoder{Reader(bytes)};
  decoder.Route(subobjects, kind);
  if (decoder.malformed()) return std::unexpected(*std::move(decoder.malformed()));
  if (decoder.fault()) return std::unexpected(*std::move(decoder.fault()));
  return subobjects;
}

// RFC 8664 section 5.2.1 and RFC 9603 section 5.2.1.
std::expected<void, Error> CheckEro(std::span<const Subobject> subobjects) {
  constexpr uint32_t kImplicitNull = 3;
  constexpr uint32_t kBottomOfStack = 0x100;
  const auto refuse = [](ErrorCode code, size_t index, const char* what) {
    return layout::BadHop(code, fmt::format("hop {} {}", index + 1, what));
  };
  const auto first_segment = std::ranges::find_if(subobjects, [](const Subobject& hop) {
    return std::holds_alternative<SrSubobject>(hop) || std::holds_alternative<Srv6Subobject>(hop);
  });
  if (first_segment == subobjects.end()) return {};
  const auto* first_sr = std::get_if<SrSubobject>(&*first_segment);

  for (size_t i = 0; i < subobjects.size(); ++i) {
    if (subobjects[i].index() == first_segment->index()) continue;
    return first_sr != nullptr ? refuse(errors::kEroMixesSr, i, "is not SR, but others are")
                               : refuse(errors::kEroMixesSrv6, i, "is not SRv6, but others are");
  }
  for (size_t i = 0; first_sr != nullptr && i < subobjects.size(); ++i) {
    const auto& hop = std::get<SrSubobject>(subobjects[i]);
    if (hop.sid.has_value() != first_sr->sid.has_value() || hop.is_label != first_sr->is_label) {
      return refuse(errors::kInconsistentSids, i, "has another kind of SID than the first");
    }
    if (hop.label() == kImplicitNull) {
      return refuse(errors::kBadLabelValue, i, "is the implicit null label");
    }
    if (hop.has_label_fields && (hop.sid.value_or(0) & kBottomOfStack) != 0 &&
        i + 1 < subobjects.size()) {
      return refuse(errors::kBadLabelFormat, i, "is marked bottom of stack, but is not the last");
    }
  }
  return {};
}

}  // namespace pcep
