#include "pcep/wire/decoder.h"

#include <fmt/format.h>

namespace pcep::layout {

void Decoder::CheckStructure(const SidStructure& structure) {
  if (structure.valid()) return;
  SetFault({errors::kInvalidSrv6SidStructure, Reach::kRefuseRequest, reader_.offset() - 4,
            "the parts of the SID add up to more than 128 bits"});
}

std::optional<Decoder::RawTlv> Decoder::NextTlv() {
  // The last sub-TLV may lack its padding (RFC 8408 section 3).
  reader_.Take(std::min(remaining(), (0 - reader_.offset()) % 4));
  if (reader_.empty() || malformed_) return std::nullopt;
  const size_t offset = reader_.offset();
  if (remaining() < kHeaderSize) {
    SetMalformed(offset, "a TLV header is cut short");
    return std::nullopt;
  }
  const auto type = reader_.Read<uint16_t>();
  const auto length = reader_.Read<uint16_t>();
  if (length > remaining()) {
    SetMalformed(offset, fmt::format("TLV {} has length {}, but only {} bytes are left", type,
                                     length, remaining()));
    return std::nullopt;
  }
  return RawTlv{type, reader_.Take(length), offset};
}

void Decoder::OnBadTlv(const RawTlv& tlv, const char* name, IfBad if_bad, const Decoder& value) {
  std::string reason = fmt::format("TLV {} ({}) ", tlv.type, name);
  if (value.malformed_) {
    reason += "is malformed: " + value.malformed_->reason;
  } else if (value.unmet_ != nullptr) {
    reason += value.unmet_;
  } else {
    reason += fmt::format("has length {}, which is too short for its fields", tlv.value.size());
  }
  switch (if_bad) {
    case IfBad::kMalformed:
      return SetMalformed(tlv.offset, std::move(reason));
    case IfBad::kTreatAsUnknown:
      return;
    case IfBad::kRefuseRequest:
      return SetFault({errors::kMalformedObject, Reach::kRefuseRequest, tlv.offset, reason});
    case IfBad::kCloseSession:
      return SetFault({errors::kMalformedObject, Reach::kCloseSession, tlv.offset, reason});
    case IfBad::kInvalidOpen:
      return SetFault({errors::kInvalidOpen, Reach::kCloseSession, tlv.offset, reason});
  }
}

void Decoder::OnRepeatedTlv(const RawTlv& tlv, const char* name) {
  SetFault({errors::kInvalidOpen, Reach::kCloseSession, tlv.offset,
            fmt::format("TLV {} ({}) is repeated", tlv.type, name)});
}

void Decoder::SetMalformed(size_t offset, std::string reason) {
  if (malformed_) return;
  malformed_ = Error{errors::kMalformedObject, Reach::kCloseSession, offset, std::move(reason)};
}

void Decoder::SetFault(Error error) {
  if (!fault_ || error.reach > fault_->reach) fault_ = std::move(error);
}

}  // namespace pcep::layout
