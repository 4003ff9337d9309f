#include "pcep/session/counters.h"

#include "pcep/wire/objects.h"

namespace pcep {
namespace {

// Messages and objects alike have their kind in the first two bytes and their length in the next.
template <typename Visit>
void ForEachFramed(ByteView bytes, Visit visit) {
  Reader reader(bytes);
  while (!reader.empty()) {
    const auto first = reader.Read<uint8_t>();
    const auto second = reader.Read<uint8_t>();
    const ByteView body = reader.Take(reader.Read<uint16_t>() - kHeaderSize);
    if (reader.ok()) visit(first, second, body);
  }
}

}  // namespace

// Reading the bytes rather than a Message also covers what was written with a Writer.
void Counters::Direction::Count(ByteView stream) {
  bytes += stream.size();
  ForEachFramed(stream, [this](uint8_t, uint8_t type, ByteView objects) {
    ++messages[Index(MessageType{type})];
    if (MessageType{type} != MessageType::kPcErr) return;
    ForEachFramed(objects, [this](uint8_t object_class, uint8_t, ByteView body) {
      if (ObjectClass{object_class} != ObjectClass::kPcepError || body.size() < 4) return;
      const ErrorCode code{body[2], body[3]};
      ++errors[errors.size() < kMaxErrorCodes || errors.contains(code) ? code : ErrorCode{}];
    });
  });
}

}  // namespace pcep
