#include <fmt/format.h>

#include <algorithm>

#include "pcep/wire/codec.h"
#include "pcep/wire/encoder.h"
#include "pcep/wire/object_layouts.h"

namespace pcep {
namespace {

// RFC 5440 section 7.2. An object too long for its length field makes its message too long too.
size_t BeginObject(Writer& writer, ObjectClass object_class, uint8_t type, ObjectFlags flags) {
  const size_t start = writer.size();
  writer.Put<uint32_t>(uint32_t{std::to_underlying(object_class)} << 24 | (type & 0xF) << 20 |
                       (flags.processing ? 0x20000 : 0) | (flags.ignored ? 0x10000 : 0));
  if (type > 0xF) writer.Fail();
  return start;
}

void EndObject(Writer& writer, size_t start) {
  writer.PadFrom(start);
  writer.Patch<uint16_t>(start + 2, writer.size() - start);
}

}  // namespace

void Writer::BeginMessage(MessageType type) {
  message_start_ = size();
  failed_at_ = SIZE_MAX;
  Put<uint32_t>(kVersion << 29 | std::to_underlying(type) << 16);
}

bool Writer::EndMessage() {
  if (size() < message_start_ + kHeaderSize) return false;  // Truncate() has taken it back.
  if (!ok() || message_size() > kMaxMessageSize) {
    Truncate(message_start_);
    return false;
  }
  Patch<uint16_t>(message_start_ + 2, message_size());
  Flush();
  return true;
}

void Writer::Truncate(size_t new_size) {
  out_.resize(std::min(new_size, size()));
  spare_ = 0;
  if (failed_at_ > new_size) failed_at_ = SIZE_MAX;
}

void Writer::Grow(size_t count) {
  // Small enough that zero-filling it for one short message costs next to nothing.
  constexpr size_t kStep = 256;
  const size_t unused = out_.capacity() - out_.size();
  const size_t missing = count - spare_;
  const size_t added = std::max(missing, unused >= missing ? std::min(unused, kStep) : kStep);
  out_.resize(out_.size() + added);
  spare_ += added;
}

template <ObjectStruct T>
void Write(Writer& writer, const T& object, ObjectFlags flags) {
  const uint8_t type = layout::TypeOf(object);
  const size_t start = BeginObject(writer, layout::ClassOf(object), type, flags);
  layout::Encoder encoder(writer);
  layout::LayoutAs(encoder, layout::ForReading(object), type);
  EndObject(writer, start);
}

template void Write(Writer&, const UnknownObject&, ObjectFlags);
template void Write(Writer&, const Open&, ObjectFlags);
template void Write(Writer&, const Rp&, ObjectFlags);
template void Write(Writer&, const NoPath&, ObjectFlags);
template void Write(Writer&, const EndPoints&, ObjectFlags);
template void Write(Writer&, const P2mpEndPoints&, ObjectFlags);
template void Write(Writer&, const GeneralizedEndPoints&, ObjectFlags);
template void Write(Writer&, const Bandwidth&, ObjectFlags);
template void Write(Writer&, const GeneralizedBandwidth&, ObjectFlags);
template void Write(Writer&, const Metric&, ObjectFlags);
template void Write(Writer&, const Ero&, ObjectFlags);
template void Write(Writer&, const Rro&, ObjectFlags);
template void Write(Writer&, const Lspa&, ObjectFlags);
template void Write(Writer&, const Iro&, ObjectFlags);
template void Write(Writer&, const Svec&, ObjectFlags);
template void Write(Writer&, const Notification&, ObjectFlags);
template void Write(Writer&, const PcepError&, ObjectFlags);
template void Write(Writer&, const LoadBalancing&, ObjectFlags);
template void Write(Writer&, const GeneralizedLoadBalancing&, ObjectFlags);
template void Write(Writer&, const Close&, ObjectFlags);
template void Write(Writer&, const PathKey&, ObjectFlags);
template void Write(Writer&, const Xro&, ObjectFlags);
template void Write(Writer&, const Monitoring&, ObjectFlags);
template void Write(Writer&, const PccIdReq&, ObjectFlags);
template void Write(Writer&, const ObjectiveFunction&, ObjectFlags);
template void Write(Writer&, const ClassType&, ObjectFlags);
template void Write(Writer&, const GlobalConstraints&, ObjectFlags);
template void Write(Writer&, const PceId&, ObjectFlags);
template void Write(Writer&, const ProcTime&, ObjectFlags);
template void Write(Writer&, const Overload&, ObjectFlags);
template void Write(Writer&, const UnreachDestination&, ObjectFlags);
template void Write(Writer&, const Sero&, ObjectFlags);
template void Write(Writer&, const Srro&, ObjectFlags);
template void Write(Writer&, const Bnc&, ObjectFlags);
template void Write(Writer&, const Lsp&, ObjectFlags);
template void Write(Writer&, const Srp&, ObjectFlags);
template void Write(Writer&, const VendorInformation&, ObjectFlags);
template void Write(Writer&, const BandwidthUtilization&, ObjectFlags);
template void Write(Writer&, const InterLayer&, ObjectFlags);
template void Write(Writer&, const SwitchLayer&, ObjectFlags);
template void Write(Writer&, const ReqAdapCap&, ObjectFlags);
template void Write(Writer&, const ServerIndication&, ObjectFlags);
template void Write(Writer&, const Association&, ObjectFlags);
template void Write(Writer&, const S2ls&, ObjectFlags);
template void Write(Writer&, const PathAttrib&, ObjectFlags);

void Write(Writer& writer, const Object& object) {
  std::visit([&](const auto& body) { Write(writer, body, object.flags()); }, object.body);
}

void WriteRaw(Writer& writer, ObjectClass object_class, uint8_t object_type, ObjectFlags flags,
              ByteView body) {
  const size_t start = BeginObject(writer, object_class, object_type, flags);
  writer.PutBytes(body);
  EndObject(writer, start);
}

std::expected<Bytes, Error> Encode(const Message& message) {
  Bytes bytes;
  Writer writer(bytes);
  writer.BeginMessage(message.type);
  for (const Object& object : message.objects) {
    const size_t offset = writer.size();
    Write(writer, object);
    if (writer.ok()) continue;
    return std::unexpected(Error{
        errors::kMalformedObject, Reach::kRefuseRequest, offset,
        fmt::format("the {} object has a field that is out of range or of the wrong address family",
                    Name(object.object_class()))});
  }
  const size_t size = writer.size();
  if (!writer.EndMessage()) {
    return std::unexpected(Error{errors::kMalformedObject, Reach::kRefuseRequest, 0,
                                 fmt::format("the message would take {} bytes, and the limit is {}",
                                             size, kMaxMessageSize)});
  }
  return bytes;
}

}  // namespace pcep
